"""Hosts on threads of this process. Kernels release the GIL, so they run in parallel."""

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from threading import Event

from cluster.hosts import Host, Lost, Report, Task
from cluster.search import Search
from cluster.teamwork import play


class ThreadPool:
    def __init__(self, search: Search, size: int) -> None:
        self.size = size
        self._play = partial(play, search.problem, search.colony)
        self._idle = [Host(search.problem, search.colony) for _ in range(size)]
        self._running: dict[Future[list[Report]], list[Host]] = {}
        self._threads = ThreadPoolExecutor(size, "island")
        self._hurry = Event()

    @property
    def idle(self) -> int:
        return len(self._idle)

    def submit(self, task: Task) -> None:
        host = self._idle.pop()
        self._running[self._threads.submit(self._wave, [host], [task])] = [host]

    def submit_team(self, tasks: Sequence[Task]) -> None:
        crew = [self._idle.pop() for _ in tasks[: self.idle]]
        wave = partial(self._wave, crew)
        self._running[self._threads.submit(self._play, tasks, len(crew), wave, self._hurry.is_set)] = crew

    def _wave(self, crew: Sequence[Host], tasks: Sequence[Task]) -> list[Report]:
        pairs = zip(crew[1:], tasks[1:], strict=False)
        others = [self._threads.submit(host.run, task, self._hurry.is_set) for host, task in pairs]
        return [crew[0].run(tasks[0], self._hurry.is_set), *(future.result() for future in others)]

    def collect(self, timeout: float) -> list[Report | Lost]:
        done, _ = wait(self._running, timeout, FIRST_COMPLETED)
        self._idle += [host for future in done for host in self._running.pop(future)]
        return [report for future in done for report in future.result()]

    def hurry(self) -> None:
        self._hurry.set()

    def close(self) -> None:
        self.hurry()
        wait(self._running)  # a team may still hand out a wave
        self._threads.shutdown()
