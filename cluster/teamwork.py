"""Islands that share one schedule of a large shop: each improves a stretch of it, and the stretches are joined.

A stretch is a run of the sequence. A team starts a round, which is one generation, from the same sequence, and each
island reorders only its own stretch, so the pieces always fit. A team plays its rounds without the driver.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil

from cluster.hosts import Report, Task
from cluster.search import Search
from mabc_core.algorithms.joining import Joiner, cuts_of, most_stretches
from mabc_core.compiling import Array
from mabc_core.island import WHOLE, Island
from mabc_core.search.problem import Problem

# Runs tasks side by side, at most one for each host of a team.
Wave = Callable[[Sequence[Task]], list[Report]]


def _most_stretches(problem: Problem) -> int:
    return max(2, int(len(problem.order) / problem.tactics.stretch))


def teams_of(search: Search, islands: int) -> list[range]:
    """The islands that go to hosts together: as many full teams as there can be, or each on its own."""
    count = islands
    if search.colony.algorithm == "mabc" and search.migration.connects(islands):
        if search.problem.tactics.late_stretch and islands >= search.problem.tuning.late_team:
            count = max(1, round(islands / most_stretches(search.problem)))
        elif search.problem.tactics.stretch and not search.problem.weeks:
            count = max(1, islands // _most_stretches(search.problem))
    return [range(*bounds) for bounds in pairwise(team * islands // count for team in range(count + 1))]


def exchanges(search: Search, teams: Sequence[range]) -> bool:
    """Teams that work on lateness keep to themselves: each is a start of its own."""
    return search.migration.connects(len(teams)) and not (search.problem.weeks and len(teams[-1]) > 1)


def _end_of_round(team: Sequence[Island]) -> int:
    """Islands from an older checkpoint can be generations apart. They catch up first."""
    return max(max(island.generation, island.migrated_at + 1) for island in team)


def _behind(problem: Problem, team: Sequence[Island], generation: int) -> list[int]:
    return [at for at, island in enumerate(team) if island.generation < generation and not island.is_optimal(problem)]


def is_done(problem: Problem, team: Sequence[Island], last_generation: int) -> bool:
    """A round is played out even if it finds an optimum, or the result would depend on who was quickest."""
    if any(island.is_optimal(problem) for island in team):
        last_generation = min(last_generation, _end_of_round(team))
    return not _behind(problem, team, last_generation)


def play(
    problem: Problem,
    tasks: Sequence[Task],
    hosts: int,
    wave: Wave,
    cancelled: Callable[[], bool] = lambda: False,
    clock: Callable[[], float] = time.perf_counter,
) -> list[Report]:
    """A team's epoch. It ends between two rounds if it can, since only there can it take in a migrant."""
    reports = [Report(task.index, task.island, 0.0, None, None) for task in tasks]
    began, joiner = clock(), Joiner(problem) if problem.weeks else None
    last_generation, deadline = tasks[0].last_generation, began + tasks[0].seconds
    while not is_done(problem, team := [report.island for report in reports], last_generation):
        started = clock()
        if not _behind(problem, team, _end_of_round(team)):
            if joiner:
                team = joiner(team, tasks[0].seconds_left - (started - began))
                team = [replace(island, migrated_at=island.generation) for island in team]
            else:
                team = next_round(problem, team, joined(problem, team))
        goal = min(_end_of_round(team), last_generation)
        waiting, seconds = _behind(problem, team, goal), (deadline - started) / ceil(len(team) / hosts)
        for first in range(0, len(waiting), hosts):
            left = tasks[0].seconds_left - (clock() - began)
            turns = [Task(at, team[at], goal, seconds, left, (at, len(team))) for at in waiting[first : first + hosts]]
            for report in wave(turns):
                spent = reports[report.index].kernel_seconds + report.kernel_seconds
                reports[report.index] = replace(report, index=tasks[report.index].index, kernel_seconds=spent)
        now = clock()
        last_round = now - started
        if now + last_round >= deadline or cancelled():
            break
    return reports


def migrate(search: Search, members: range, islands: Sequence[Island]) -> list[Island]:
    """A lone island gets its migrants. Between two rounds, a team that has stalled takes the best schedule of all."""
    if len(members) == 1:
        return [search.migration.receive(members[0], islands)]
    problem, team, slot = search.problem, list(islands[members.start : members.stop]), search.problem.chosen.index(True)
    if problem.weeks or min(island.generation for island in team) < _end_of_round(team):
        return team
    has_stalled = team[0].stalls[0] >= problem.tuning.stalls_before_yielding
    rivals = [island for island in islands if has_stalled and len(island.archive_scores)]
    best = min(*team, *rivals, key=lambda island: island.archive_scores[0, slot])
    is_own = any(island is best for island in team)
    return next_round(problem, team, joined(problem, team) if is_own else best.archive_sequences[0])


def next_round(problem: Problem, team: Sequence[Island], parent: Array) -> list[Island]:
    """Each island with the parent waiting, and its next stretch. Surplus islands double up."""
    generation, count = team[0].generation, min(len(team), _most_stretches(problem))
    cuts = cuts_of(len(parent), count, generation)
    return [
        replace(island, arrivals=parent[None], migrated_at=generation, stretch=cuts[(index + generation) % count])
        for index, island in enumerate(team)
    ]


def joined(problem: Problem, team: Sequence[Island]) -> Array:
    """Each stretch from the island that did best with it. After the first round, that is the best whole schedule."""
    slot = problem.chosen.index(True)
    sequence = team[0].sources[0].copy()
    for island in sorted(team, key=lambda island: -island.scores[0, slot]):
        part = slice(None) if island.stretch == WHOLE else slice(*island.stretch)
        sequence[part] = island.sources[0, part]
    return sequence
