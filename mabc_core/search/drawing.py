"""Building a problem's weeks."""

from typing import Any

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.lanes import table_of
from mabc_core.model.cells import build_cells
from mabc_core.model.given import Fixed, Given, fixed_in_weeks, given_after
from mabc_core.model.network import Times, all_arcs, padded, recast
from mabc_core.model.roughness import roughness_of
from mabc_core.model.sampler import CORNERS, SEARCH, WIDTH, Sampler, corner_sampler, new_sampler
from mabc_core.model.timetable import Timetabler
from mabc_core.search.keys import ticks_per_key, triangles_of, typical_ticks
from mabc_core.search.problem import Problem
from mabc_core.search.weeks import Weeks

# In lower bounds of the makespan: a search looks calendars up at least this far, and some weeks more.
REACH = 8
SPARE_WEEKS = 3
# Lanes of 32 bits hold whole ticks up to the first number. Past the second, in typical operations, they are too coarse.
WHOLE_IN_32_BITS = 2**24
FINE_IN_32_BITS = 2**16


def drawn_weeks(problem: Problem, timetabler: Timetabler, seed: int) -> Weeks:
    """The random weeks on which a search scores lateness and the finish. In a crisp shop one week is all there is."""
    tuning = problem.tuning
    instance = timetabler.instance
    draws = np.clip(tuning.judging_work // max(1, len(problem.order)), tuning.fewest_draws, tuning.most_draws)
    blocks, width = (1, len(CORNERS)) if timetabler.is_crisp else (-(-int(draws) // WIDTH), WIDTH)
    fixed = fixed_in_weeks(timetabler, seed, SEARCH, 0, blocks, 1 / problem.tick)
    given = given_after(timetabler, Fixed(*(table[:, : blocks * width] for table in fixed)))
    identities = instance.mode_operation[problem.origin[problem.first_mode[:-1]]]

    def sampler(nodes: int, precision: Any) -> Sampler:
        if timetabler.is_crisp:
            return corner_sampler(nodes, precision)
        jobs = instance.operation_job[identities]
        roughness = roughness_of(instance, timetabler.progress, jobs, 1 / problem.tick, precision)
        return new_sampler(seed, SEARCH, padded(identities, nodes), precision, roughness)

    weight = instance.searched_weight
    is_over = np.diff(problem.first_operation) == 0
    due = timetabler.exact.to_float(timetabler.exact.due[:, 2:3]) / problem.tick
    settled = float(weight[is_over] @ np.maximum(0, given.release - due)[is_over].mean(axis=1))
    settled_finish = float(given.release[is_over].max(axis=0, initial=0).mean())
    weeks = _weeks(problem, given, width, sampler, weight)
    weeks = weeks._replace(blocks=blocks, settled=settled, settled_finish=settled_finish)
    return weeks._replace(exact_until=0.0) if instance.is_rough else weeks


def corner_weeks(problem: Problem) -> Weeks:
    """Weeks of the lowest, most likely and highest times, whose mean is the expected value of a triangle."""
    network = problem.network
    ends = triangles_of(problem, network.given)[:, CORNERS]
    nodes = np.split(ends, [network.holders, network.holders + len(problem.share)])
    earliest = np.minimum.reduceat(triangles_of(problem, network.times.earliest), problem.first_mode[:-1])[:, CORNERS]
    given = Given._make([*nodes, earliest, earliest[:0], np.zeros((0, 2), int)])
    weight = problem.tardiness.weight if problem.tardiness else problem.share
    return _weeks(problem, given, len(CORNERS), corner_sampler, weight)


def span_ahead(problem: Problem) -> tuple[float, float]:
    """When the first work can begin, and how long all of it takes from there at least, in ticks."""
    given = problem.by_keys.given
    holders = problem.network.holders
    releases = given[holders : holders + len(problem.share)][np.diff(problem.first_operation) > 0]
    first = max(given[: len(problem.price)].min(), releases.min() if len(releases) else 0)
    now = float(first >> problem.layout.sum_shift) / 4
    return now, max(problem.makespan_scale * ticks_per_key(problem) - now, typical_ticks(problem))


def _weeks(problem: Problem, given: Given, width: int, new_sampler: Any, weight: Array) -> Weeks:
    operations = len(problem.order)
    fuzzy = problem.network
    now, length = span_ahead(problem)
    is_far = now + 2 * length > FINE_IN_32_BITS * typical_ticks(problem)
    precision = np.float64 if is_far else np.float32

    ends, links, origins = given.as_nodes()
    nodes = operations + len(ends)
    times = Times(*(np.ascontiguousarray(triangles_of(problem, table), precision) for table in fuzzy.times))
    waits = np.zeros(len(problem.mode_job), precision)
    if problem.holds:
        waits = times.earliest[:, 0] * (problem.holds.prompt != np.arange(len(waits)))
    hours = fuzzy.hours
    staffing = fuzzy.staffing
    exact_until = np.inf if is_far else WHOLE_IN_32_BITS
    if hours and not is_far:
        reach = int(now) + REACH * int(length + 1) + SPARE_WEEKS * int(hours.week.max())
        hours = build_cells(hours, reach)
        exact_until = min(exact_until, reach) * hours.is_exact
        if staffing and staffing.rota:
            joint_hours = build_cells(staffing.rota.hours, reach)
            staffing = staffing._replace(rota=staffing.rota._replace(hours=joint_hours))
            exact_until *= joint_hours.is_exact
    lanes = table_of(ends.reshape(len(ends), -1, width).swapaxes(0, 1).reshape(-1, width).astype(precision))
    sampler = new_sampler(nodes, precision)
    network = recast(fuzzy, times._replace(earliest=waits), lanes, sampler, hours, staffing, links, origins)
    job = problem.mode_job[problem.first_mode[:-1]]
    ends_job = np.arange(operations) + 1 == problem.first_operation[job + 1]
    return Weeks(
        network=network,
        arcs=all_arcs(network),
        blocks=1,
        likely=times.mode[:, 1].copy(),
        likely_lag=network.times.lag[:, 1].copy(),
        due=problem.due[job, 2].astype(precision),
        weight=(weight[job] * ends_job).astype(precision),
        ends_job=ends_job,
        last_operations=np.flatnonzero(ends_job),
        exact_until=float(exact_until),
    )
