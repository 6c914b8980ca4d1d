"""Teams of islands on their hosts. A team plays its rounds without the driver."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil

from cluster.hosts import Report, Task
from cluster.search import Search
from mabc_core.search.island import Island
from mabc_core.search.problem import Problem
from mabc_core.search.strategies import ColonySettings

# Runs tasks side by side, at most one for each host of a team.
Wave = Callable[[Sequence[Task]], list[Report]]


def teams_of(search: Search, islands: int) -> list[range]:
    """The islands that go to hosts together: as many full teams as there can be, or each on its own."""
    team = search.colony.strategy.team
    count = team.count(search.problem, islands) if team and search.migration.connects(islands) else islands
    return [range(*bounds) for bounds in pairwise(number * islands // count for number in range(count + 1))]


def exchanges(search: Search, teams: Sequence[range]) -> bool:
    team = search.colony.strategy.team
    keep_apart = team and not team.exchanges and len(teams[-1]) > 1
    return search.migration.connects(len(teams)) and not keep_apart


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
    settings: ColonySettings,
    tasks: Sequence[Task],
    hosts: int,
    wave: Wave,
    cancelled: Callable[[], bool] = lambda: False,
    clock: Callable[[], float] = time.perf_counter,
) -> list[Report]:
    """A team's epoch. It ends between two rounds if it can, since only there can it take in a migrant."""
    reports = [Report(task.index, task.island, 0.0, None, None) for task in tasks]
    assert settings.strategy.team
    began = clock()
    join = settings.strategy.team.joiner(problem)
    last_generation = tasks[0].last_generation
    deadline = began + tasks[0].seconds
    while not is_done(problem, team := [report.island for report in reports], last_generation):
        started = clock()
        if not _behind(problem, team, _end_of_round(team)):
            team = join(team, tasks[0].seconds_left - (started - began))
        goal = min(_end_of_round(team), last_generation)
        waiting = _behind(problem, team, goal)
        seconds = (deadline - started) / ceil(len(team) / hosts)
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
    """A lone island gets its migrants. A team hears of others only between two rounds."""
    if len(members) == 1:
        return [search.migration.receive(members[0], islands)]
    team = list(islands[members.start : members.stop])
    sharing = search.colony.strategy.team
    assert sharing
    is_in_a_round = min(island.generation for island in team) < _end_of_round(team)
    return team if is_in_a_round else sharing.migrate(search.problem, team, islands)
