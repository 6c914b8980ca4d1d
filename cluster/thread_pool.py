"""Hosts on threads of this process. Kernels release the GIL, so they run in parallel."""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from threading import Event

from cluster.hosts import COMPILING, Host, Lost, Notify, Report, Task, needs_compiling, variant_of
from cluster.search import Search


class ThreadPool:
    def __init__(self, search: Search, size: int, notify: Notify) -> None:
        if needs_compiling(variant_of(search.problem, search.colony)):
            notify(COMPILING)
        self.size = size
        self._idle = [Host(search.problem, search.colony) for _ in range(size)]
        self._running: dict[Future[Report], Host] = {}
        self._threads = ThreadPoolExecutor(size, "island")
        self._hurry = Event()

    @property
    def idle(self) -> int:
        return len(self._idle)

    def submit(self, task: Task) -> None:
        host = self._idle.pop()
        self._running[self._threads.submit(host.run, task, self._hurry.is_set)] = host

    def collect(self, timeout: float) -> list[Report | Lost]:
        done, _ = wait(self._running, timeout, FIRST_COMPLETED)
        self._idle += [self._running.pop(future) for future in done]
        return [future.result() for future in done]

    def hurry(self) -> None:
        self._hurry.set()

    def close(self) -> None:
        self.hurry()
        self._threads.shutdown()
