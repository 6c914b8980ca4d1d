"""Building a problem's weeks."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.lanes import table_of
from mabc_core.model.cells import build_cells
from mabc_core.model.ordering import grouped
from mabc_core.model.pending import fixed_machines
from mabc_core.model.simulation import in_floats, kinds_of_draws, replay
from mabc_core.model.timetable import Solution, Timetabler
from mabc_core.model.weeks import NO_TRIP, SPARE_ROWS, Weeks
from mabc_core.search.keys import unpack
from mabc_core.search.problem import Problem, Times

WIDTH = 16  # two AVX2 registers, which hide each other's waits
ROWS = 2039  # of quantiles; 3 does not divide it, so operations that take three each seldom share them
CORNERS = [0, 1, 1, 2]
# Beside the seed, these set the weeks of a search, of its report and of a simulation apart.
SEARCH, REPORT = 1, 2
# In lower bounds of the makespan: a search looks calendars up at least this far, and some weeks more.
REACH, SPARE_WEEKS = 8, 3


class Given(NamedTuple):
    """What no plan can change, with a column per week."""

    ready: Array  # per holder
    release: Array  # per job: when it may go on, or has ended
    earliest: Array  # per operation: when pins and links allow it
    parts: Array  # when fixed work is done with a part that has yet to travel
    journeys: Array  # per part: the machine that it is at, and the operation that waits for it


def judging_weeks(problem: Problem, timetabler: Timetabler, seed: int) -> Weeks:
    tuning = problem.tuning
    draws = np.clip(tuning.judging_work // max(1, len(problem.order)), tuning.fewest_draws, tuning.most_draws)
    weight = timetabler.instance.searched_weight
    return drawn_weeks(problem, timetabler, weight, int(draws), (seed, SEARCH), _reach(problem))


def drawn_weeks(
    problem: Problem, timetabler: Timetabler, weight: Array, draws: int, seed: tuple[int, int], reach: int
) -> Weeks:
    """In a crisp shop one week is all there is. Calendars hold at least as far as `reach`."""
    rng, times = np.random.default_rng(seed), _triangles(problem)
    is_crisp = all((part[:, 0] == part[:, 2]).all() for part in times)
    blocks, width = (1, 1) if is_crisp else (-(-draws // WIDTH), WIDTH)
    # A search draws again and again from all rows; a report uses each operation's three once.
    rows = ROWS if seed[1] == SEARCH or problem.crews else min(ROWS, 3 * len(problem.order) + 1)

    # Each row of each block has one draw from every slice of the quantiles, in an order of its own.
    slices = rng.permuted(
        np.broadcast_to(np.arange(width, dtype=np.float32), (blocks, rows + SPARE_ROWS, width)), axis=2
    )
    quantiles = (slices + rng.random(slices.shape, np.float32)) / width
    quantiles[:, -3:] = 1.0

    tick = problem.tick * timetabler.exact.scale
    given = _after_fixed_work(timetabler, blocks * width, rng, tick)
    is_over, due = np.diff(problem.first_operation) == 0, timetabler.exact.due[:, 2:3].astype(float) / tick
    settled = float(weight[is_over] @ np.maximum(0, given.release - due)[is_over].mean(axis=1))
    return _weeks(problem, times, quantiles, given, weight, reach)._replace(settled=settled)


def corner_weeks(problem: Problem) -> Weeks:
    """Their mean is the expected value of a triangle."""
    times = _triangles(problem)
    quantiles = np.broadcast_to(np.divide(CORNERS, 2), (1, 1 + SPARE_ROWS, len(CORNERS)))
    earliest = np.minimum.reduceat(times.earliest, problem.first_mode[:-1])
    instants = (np.concatenate([times.ready, times.resource_ready]), times.release, earliest, earliest[:0])
    given = Given(*(part[:, CORNERS] for part in instants), journeys=np.zeros((0, 2), int))  # type: ignore[misc]
    weight = problem.tardiness.weight if problem.tardiness else problem.share
    return _weeks(problem, times, quantiles, given, weight, _reach(problem))._replace(corners=True)


def _triangles(problem: Problem) -> Times:
    if problem.wide:
        return problem.times
    return Times(*(np.column_stack(unpack(problem.layout, keys)) for keys in problem.times))  # type: ignore[arg-type]


def span_ahead(problem: Problem) -> tuple[float, float]:
    """In ticks: when the first machine is free, and how long the work takes from there at least."""
    key_per_tick, now = 4 << problem.layout.sum_shift, float(problem.keys.ready.min() >> problem.layout.sum_shift) / 4
    return now, max(problem.makespan_scale / key_per_tick - now, problem.typical_key / key_per_tick)


def _reach(problem: Problem) -> int:
    week = int(problem.hours.week.max()) if problem.hours else 0
    now, length = span_ahead(problem)
    return int(now) + REACH * int(length + 1) + SPARE_WEEKS * week


def _after_fixed_work(timetabler: Timetabler, draws: int, rng: np.random.Generator, tick: float) -> Given:
    instance, exact = timetabler.instance, timetabler.exact
    ready = np.maximum(np.concatenate([exact.ready, exact.resource_ready]), timetabler.at).astype(float)
    release = np.maximum(exact.release, timetabler.at).astype(float)
    free, done = np.tile(ready, (draws, 1)), np.zeros((draws, instance.num_operations))
    is_open = np.ones(instance.num_operations, bool)
    is_open[instance.mode_operation[timetabler.fixed]] = False
    if not is_open.all():
        steps, end = in_floats(timetabler.steps(Solution(timetabler.fixed[:0]))), np.zeros(instance.num_operations)
        for draw in range(draws):
            replay(steps, rng.random((kinds_of_draws(steps), instance.num_operations)), free[draw], end, done[draw])
    earlier, later = instance.precedences[~is_open[instance.precedences[:, 0]]].T
    earliest = np.repeat(exact.not_before.astype(float)[:, None], draws, axis=1)
    np.maximum.at(earliest, later, done.T[earlier])
    last = instance.first_operation[1:] - 1
    travels = is_open[later] & bool(instance.transport)
    journeys = np.column_stack([fixed_machines(timetabler)[earlier], np.cumsum(is_open)[later] - 1])[travels]
    release = np.where(is_open[last, None], release[:, None], done.T[last])
    return Given(free.T / tick, release / tick, earliest[is_open] / tick, done.T[earlier[travels]] / tick, journeys)


def _weeks(problem: Problem, times: Times, quantiles: Array, given: Given, weight: Array, reach: int) -> Weeks:
    (ready, release, earliest, parts, journeys), (blocks, _, width) = given, quantiles.shape
    operations, rota = len(problem.order), problem.crews and problem.crews.rota
    job = np.repeat(np.arange(len(release)), np.diff(problem.first_operation))
    begins_job, ends_job = np.diff(job, prepend=-1) != 0, np.diff(job, append=len(release)) != 0

    later = np.flatnonzero(~begins_job)
    earlier = later - 1
    if problem.links:
        later = np.concatenate([later, np.repeat(np.arange(operations), np.diff(problem.links.first_before))])
        earlier = np.concatenate([earlier, problem.links.before])
    held = np.flatnonzero(begins_job | earliest.any(axis=1))
    floors = np.concatenate([np.maximum(release[job[held]], earliest[held]), parts])
    nodes = np.concatenate([earlier, operations + len(ready) + np.arange(len(floors))])
    waiters = np.concatenate([later, held, journeys[:, 1]])
    source = np.concatenate([np.full(len(later) + len(held), NO_TRIP), journeys[:, 0]])

    wait = np.zeros(len(problem.mode_job))
    if problem.holds:
        wait = np.where(problem.holds.prompt != np.arange(len(wait)), times.earliest[:, 0], 0)
    first_before, before = grouped(waiters, nodes, operations)
    first_after, after = grouped(earlier, later, operations)
    return Weeks(
        quantiles=table_of(quantiles.astype(np.float32)),
        given=table_of(np.concatenate([ready, floors]).reshape(-1, blocks, width).swapaxes(0, 1).astype(np.float32)),
        time=np.ascontiguousarray(times.mode, np.float32),
        setup=np.ascontiguousarray(times.setup, np.float32),
        lag=np.ascontiguousarray(times.lag[:operations], np.float32),
        wait=wait.astype(np.float32),
        first_before=first_before,
        before=before,
        first_after=first_after,
        after=after,
        due=problem.due[job, 2].astype(np.float32),
        weight=(weight[job] * ends_job).astype(np.float32),
        ends_job=ends_job,
        settled=0.0,
        points=1.0,
        rows=quantiles.shape[1] - SPARE_ROWS,
        corners=False,
        hours=problem.hours and build_cells(problem.hours, reach),
        trip=np.ascontiguousarray(times.trip, np.float32),
        source=source[np.argsort(waiters, kind="stable")],
        rota=rota and rota._replace(hours=build_cells(rota.hours, reach)),
    )
