"""Hosts on Ray actors: spread over the nodes, replaced when they die or freeze, moved when nodes join."""

from __future__ import annotations

import struct
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from cluster.errors import ClusterError
from cluster.hosts import COMPILING, Host, Lost, Notify, Report, Task, needs_compiling
from cluster.on_ray.runtime import FREE_CPU_SECONDS, node_cpus
from cluster.search import Search
from cluster.teamwork import play
from mabc_core.island import Island, variant_of
from mabc_core.kernels.problem import Problem
from mabc_core.settings import ColonySettings

SURVEY_SECONDS = 1.0
SCHEDULING_SECONDS = 60.0
COMPILING_SECONDS = 600.0
VACANCY_SECONDS = 300.0  # how long a run waits for nodes after losing all of them
FAILED_STARTS = 3  # per CPU, before the first actor is up
# What precedes an epoch's migrants. Ray passes bytes as they are, which costs the driver far less than objects.
NEWS = "<qqdd"


@ray.remote(num_cpus=1, enable_task_events=False)
class IslandActor:
    def needs_compiling(self, variant: str) -> bool:
        return needs_compiling(variant)

    def prepare(self, problem: Problem, settings: ColonySettings) -> None:
        self._problem, self._host = problem, Host(problem, settings, ray.get_runtime_context().get_node_id())

    def run(self, task: Task) -> Report:
        return self._host.run(task)

    def lead(self, tasks: Sequence[Task], mates: Sequence[Any]) -> list[Report]:
        def wave(turns: Sequence[Task]) -> list[Report]:
            calls = [mate.run.remote(task) for mate, task in zip(mates, turns[1:], strict=False)]
            return [self._host.run(turns[0]), *ray.get(calls)]

        return play(self._problem, tasks, 1 + len(mates), wave)

    def carry_on(self, last: Report, news: bytes) -> Report:
        migrated_at, last_generation, seconds, seconds_left = struct.unpack_from(NEWS, news)
        sources = last.island.sources
        arrivals = np.frombuffer(news, sources.dtype, offset=struct.calcsize(NEWS)).reshape(-1, sources.shape[1])
        island = replace(last.island, arrivals=arrivals, migrated_at=migrated_at)
        return self._host.run(Task(last.index, island, last_generation, seconds, seconds_left))


class Stage(Enum):
    SCHEDULING = auto()
    PREPARING = auto()
    READY = auto()


@dataclass(eq=False)
class Seat:
    """An actor and the call that it is working on."""

    actor: Any
    node: str
    stage: Stage = Stage.SCHEDULING
    deadline: float = 0.0
    islands: Sequence[int] = ()  # of its last call
    mates: list[Seat] = field(default_factory=list)  # that work for it, while it leads a team


def share_out(capacity: dict[str, int], occupied: Counter[str], wanted: int) -> Counter[str]:
    """Deal `wanted` actors round the nodes. Nodes that already have more are served first, so few need to move."""
    nodes = sorted(capacity, key=lambda node: (-occupied[node], node))
    slots = [node for level in range(max(capacity.values(), default=0)) for node in nodes if capacity[node] > level]
    return Counter(slots[:wanted])


class RayPool:
    def __init__(self, search: Search, wanted: int, notify: Notify, actor_timeout: float) -> None:
        # One object for all actors: it crosses the network once per node.
        self._problem = ray.put(search.problem)
        self._settings, self._wanted, self._notify, self._actor_timeout = search.colony, wanted, notify, actor_timeout
        self._variant = variant_of(search.problem, search.colony)
        self._calls: dict[Any, Seat] = {}
        self._idle: dict[Seat, None] = {}
        self._seat_of: dict[int, Seat] = {}
        self._reports: dict[int, tuple[Island, Any]] = {}  # by island: its last state, and Ray's reference to it
        self._occupied: Counter[str] = Counter()
        self._planned: Counter[str] = Counter()
        self._starting = self._failed_starts = 0
        self._start_failure = "no node had a free CPU"
        self._said_compiling = False
        self._next_survey, self._last_manned = 0.0, time.monotonic()
        try:
            self._wait_for_first_actors()
        except BaseException:
            self.close()
            raise

    def _wait_for_first_actors(self) -> None:
        self._survey()
        # The CPUs of a run that has just ended take a moment to show as free.
        deadline = time.monotonic() + FREE_CPU_SECONDS
        while self._starting or not self._idle:
            tried_enough = self._failed_starts >= FAILED_STARTS * self._planned.total()
            if not self._idle and (tried_enough if self._planned else time.monotonic() > deadline):
                raise ClusterError(f"No island could start: {self._start_failure}")
            self.collect(0.2)

    @property
    def size(self) -> int:
        return self._occupied.total() - self._starting

    @property
    def idle(self) -> int:
        return len(self._idle)

    def submit(self, task: Task) -> None:
        seat = self._seat_of.get(task.index)
        if seat is None or seat not in self._idle:
            seat = next(iter(self._idle))
        del self._idle[seat]
        seat.islands, self._seat_of[task.index] = [task.index], seat
        # Taken out, so that an epoch that is lost is repeated from the driver's own copy.
        island, (reported, reference) = task.island, self._reports.pop(task.index, (None, None))
        if reported is not None and reported.counters is island.counters:
            # The state is still where it was made, so only the migrants need to travel.
            numbers = (island.migrated_at, task.last_generation, task.seconds, task.seconds_left)
            news = struct.pack(NEWS, *numbers) + island.arrivals.tobytes()
            call = seat.actor.carry_on.remote(reference, news)
        else:
            call = seat.actor.run.remote(task)
        self._expect(seat, call, task.seconds + self._actor_timeout)

    def submit_team(self, tasks: Sequence[Task]) -> None:
        # Sorted by node, so that most joins stay off the network.
        captain, *mates = sorted(self._idle, key=lambda seat: seat.node)[: len(tasks)]
        for seat in (captain, *mates):
            del self._idle[seat]
        captain.islands, captain.mates = [task.index for task in tasks], mates
        call = captain.actor.lead.remote(tasks, [mate.actor for mate in mates])
        self._expect(captain, call, tasks[0].seconds + self._actor_timeout)

    def collect(self, timeout: float) -> list[Report | Lost]:
        outcomes = [outcome for call in self._finished_calls(timeout) for outcome in self._receive(call)]
        if time.monotonic() >= self._next_survey:
            outcomes += self._survey()
        return outcomes

    def hurry(self) -> None:
        """An actor cannot be reached in the middle of a call."""

    def close(self) -> None:
        for seat in [*self._idle, *self._calls.values()]:
            self._dismiss(seat)

    def _finished_calls(self, timeout: float) -> list[Any]:
        calls = list(self._calls)
        if not calls:
            time.sleep(timeout)
            return []
        finished, others = ray.wait(calls, timeout=timeout)
        if finished and len(others) > 4:
            # Each wait costs time in proportion to the calls, so large pools gather their reports in batches.
            finished += ray.wait(others, num_returns=len(others), timeout=len(others) * 1e-4)[0]
        return finished

    def _expect(self, seat: Seat, call: Any, seconds: float) -> None:
        seat.deadline = time.monotonic() + seconds
        self._calls[call] = seat

    def _receive(self, call: Any) -> Sequence[Report | Lost]:
        seat = self._calls.pop(call)
        try:
            answer = ray.get(call)
        except RayTaskError as error:
            if isinstance(error.cause, RayError):
                cause = "an actor of its team died" if seat.mates else "its last state went down with a node"
                return self._lose(seat, cause, str(error))
            self._dismiss(seat)
            raise ClusterError(f"An island failed on node {seat.node[:8]}: {error.cause!r}") from error
        except RayError as error:
            return self._lose(seat, "its actor or node died", str(error))
        if seat.stage is Stage.SCHEDULING:
            if answer and not self._said_compiling:
                self._said_compiling = True
                self._notify(COMPILING)
            seat.stage = Stage.PREPARING
            self._expect(seat, seat.actor.prepare.remote(self._problem, self._settings), COMPILING_SECONDS)
            return []
        if seat.stage is Stage.PREPARING:
            seat.stage = Stage.READY
            self._starting -= 1
        elif isinstance(answer, Report):
            self._reports[answer.index] = answer.island, call
        crew, seat.mates = [seat, *seat.mates], []
        for each in crew:
            self._release(each)
        return [answer] if isinstance(answer, Report) else answer or []

    def _release(self, seat: Seat) -> None:
        if not self._starting and self._occupied[seat.node] > self._planned[seat.node] and self.size > self._wanted:
            self._dismiss(seat)
        else:
            self._idle[seat] = None

    def _lose(self, seat: Seat, cause: str, detail: str) -> list[Lost]:
        self._dismiss(seat)
        if seat.islands:
            return [Lost(island, cause) for island in seat.islands]
        self._failed_starts += 1
        self._start_failure = detail
        return []

    def _dismiss(self, seat: Seat) -> None:
        """With its mates: the driver cannot tell which of a silent team has frozen."""
        for each in (seat, *seat.mates):
            ray.kill(each.actor)
            self._occupied[each.node] -= 1
            self._starting -= each.stage is not Stage.READY

    def _survey(self) -> list[Lost]:
        """Give up on overdue calls, and start actors where the nodes have room."""
        now = time.monotonic()
        self._next_survey = now + SURVEY_SECONDS * max(1.0, self._wanted / 100)
        overdue = [call for call, seat in self._calls.items() if seat.deadline < now]
        # The driver itself may have been held up, so look once more before blaming the actor.
        silent = ray.wait(overdue, num_returns=len(overdue), timeout=0.05)[1] if overdue else []
        lost = [
            each
            for call in silent
            for each in self._lose(self._calls.pop(call), "its actor stopped answering", "it timed out")
        ]
        # Free CPUs are reported with a delay, so plan only while no actor is waiting for one.
        if not any(seat.stage is Stage.SCHEDULING for seat in self._calls.values()):
            capacity = {node: min(total, free + self._occupied[node]) for node, (total, free) in node_cpus().items()}
            self._planned = share_out(capacity, self._occupied, self._wanted)
            for node in (self._planned - self._occupied).elements():
                self._start_actor(node)
        if self.size:
            self._last_manned = now
        elif not self._starting and now - self._last_manned > VACANCY_SECONDS:
            raise ClusterError(f"The cluster has had no free CPU for {VACANCY_SECONDS:.0f} s.")
        return lost

    def _start_actor(self, node: str) -> None:
        pinned = NodeAffinitySchedulingStrategy(node, soft=False)
        seat = Seat(IslandActor.options(scheduling_strategy=pinned).remote(), node)  # type: ignore[attr-defined]
        self._occupied[node] += 1
        self._starting += 1
        self._expect(seat, seat.actor.needs_compiling.remote(self._variant), SCHEDULING_SECONDS)
