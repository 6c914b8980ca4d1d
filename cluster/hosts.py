"""A host runs one island's epoch at a time. Hosts keep nothing, so any of them can take any island."""

from __future__ import annotations

import os
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Protocol

from cluster.compiling import load_all
from mabc_core.search.island import Island
from mabc_core.search.problem import Problem
from mabc_core.search.strategies import ColonySettings
from mabc_core.searcher import ALONE, Searcher

Notify = Callable[[str], None]


@dataclass(frozen=True)
class Task:
    """An island to search with, until a generation or for some seconds."""

    index: int
    island: Island
    last_generation: int
    seconds: float
    seconds_left: float = inf  # of the run's time limit
    place: tuple[int, int] = ALONE  # in its team, with the size of that


@dataclass(frozen=True)
class Report:
    """The island that a task has led to, and where it ran."""

    index: int
    island: Island
    kernel_seconds: float
    node: str | None  # None if the island had nothing to do
    pid: int | None


@dataclass(frozen=True)
class Lost:
    """The host died or froze, and the island's epoch with it."""

    index: int
    cause: str


class Pool(Protocol):
    """Hosts that take tasks. Threads and Ray actors are the two kinds."""

    @property
    def size(self) -> int: ...

    @property
    def idle(self) -> int: ...

    def submit(self, task: Task) -> None: ...

    def submit_team(self, tasks: Sequence[Task]) -> None:
        """To as many idle hosts as it has islands, or all. They are all reported, or all lost, at once."""

    def collect(self, timeout: float) -> list[Report | Lost]: ...

    def hurry(self) -> None:
        """Ask running tasks to report early, if the pool can."""

    def close(self) -> None: ...


class Host:
    """Searches with any island of one problem, on the thread that calls it."""

    def __init__(self, problem: Problem, settings: ColonySettings, node: str | None = None) -> None:
        self._node = node or socket.gethostname()
        self._searcher = Searcher(problem, settings)
        load_all(self._searcher.builds())

    def run(self, task: Task, cancelled: Callable[[], bool] = lambda: False) -> Report:
        island, kernel_seconds = self._searcher.run(
            task.island, task.last_generation, task.seconds, cancelled, task.seconds_left, task.place
        )
        return Report(task.index, island, kernel_seconds, self._node, os.getpid())


def cpu_count() -> int:
    """The CPUs that this process may use, within its container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as limits:
            quota, period = map(int, limits.read().split())
    except (OSError, ValueError):
        return count
    return max(1, min(count, quota // period))
