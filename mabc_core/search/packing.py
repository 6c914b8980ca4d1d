"""From the exact model to a `Problem`."""

from collections.abc import Callable, Collection
from fractions import Fraction
from math import gcd
from typing import Any

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.bounds import Bounds
from mabc_core.model.calendars import Hours, build_hours
from mabc_core.model.crews import crews_of
from mabc_core.model.exact import SAFE_HORIZON, meaning
from mabc_core.model.floor.simulation import DrawnFloor
from mabc_core.model.fuzzy import expected_times_four
from mabc_core.model.instance import Instance
from mabc_core.model.loads import kind_of
from mabc_core.model.network import Times, is_bare, runs_whole, without_questions
from mabc_core.model.objectives import (
    AGREEMENT,
    CHANGES,
    FINISH,
    FULL_AGREEMENT,
    LATENESS,
    MAKESPAN,
    OBJECTIVES,
    TARDINESS,
    WORKLOAD,
    Scale,
    columns_of,
    drawn_aim,
)
from mabc_core.model.pending import Pending, network_of
from mabc_core.model.progress import FIRST, NOT_COUNTED
from mabc_core.model.rota import build_rota
from mabc_core.model.sampler import SEARCH
from mabc_core.model.timetable import NO_WAIT, Timetabler
from mabc_core.model.waiting import best_wait
from mabc_core.search.drawing import drawn_weeks
from mabc_core.search.lists.vectors import ListSpace
from mabc_core.search.problem import (
    AGREEMENT_UNIT,
    Baseline,
    Holds,
    KeyLayout,
    Problem,
    Reading,
    Riders,
    Tardiness,
    optional,
)
from mabc_core.tuning import Tuning

# Move estimates add a head, a duration and a tail, which needs two spare bits below the sign.
KEY_BITS = 61
MOST_POINTS = 2.0**52  # of a score from drawn weeks
NOTHING_BEATS = int(np.iinfo(np.int64).min)
NOT_DUE = Tardiness(np.zeros(0), KeyLayout(0, 0, 0, 0), 0.0, 0.0)


def build_problem(
    timetabler: Timetabler,
    pending: Pending,
    bounds: Bounds,
    objectives: Collection[str],
    waiting: bool,
    tuning: Tuning,
    seed: int,
    dispatches: bool = False,
) -> Problem:
    """Pack the work that is left into the arrays that kernels read, for a choice of objectives."""
    instance = timetabler.instance
    exact = timetabler.exact
    wanted = columns_of(objectives)
    grain = gcd(exact.grain, *exact.due.ravel().tolist()) if waiting else exact.grain
    horizon = exact.horizon + int(max(0, exact.due.max())) * waiting
    tick = grain * (horizon // grain // SAFE_HORIZON + 1)

    def ticks(values: Array) -> Array:
        return ((values + tick // 2) // tick).astype(np.int64)

    def instant(value: float | Fraction) -> int:
        return round(meaning(value, exact.unit) * exact.scale / tick)

    # A job that ended before the start is moved up to it, due date and all, since no key is negative.
    lift = np.maximum(0, -pending.release[:, :1])
    due = np.asarray((exact.due + lift) / tick, float)
    machines = instance.num_machines
    hours = build_hours(instance, instant, 4 * instant(bounds.makespan)) if exact.hours else None
    modes, waits = _modes(pending, ticks, hours, due, waiting)
    modes, waits, rides = _with_riders(instance, pending, modes, waits)
    operation = pending.mode_operation[modes]
    machine = pending.mode_machine[modes]
    first_mode = np.searchsorted(operation, np.arange(len(pending.operations) + 1))
    given = pending.given.copy()
    given[len(instance.holders) :][: instance.num_jobs] += lift
    given = ticks(np.maximum(0, given))
    fixed_load = ticks(pending.load)
    times = Times(*map(ticks, pending.times))
    earliest = np.where(waits[:, None] != NO_WAIT, waits[:, None], times.earliest[modes])
    times = times._replace(mode=times.mode[modes], earliest=earliest)
    starts = np.concatenate([given, fixed_load, times.earliest])
    reach = np.full(3, horizon // tick + 1) if hours else _longest_chain(times, starts, first_mode)
    layout = _fit_layout(reach)
    keys = Times(*(pack_triangles(layout, part) for part in times))
    lossless = tick == grain and layout.mode_drop == layout.spread_drop == 0
    wide = timetabler.componentwise or not lossless

    prices = bounds.prices if WORKLOAD in wanted else bounds.open_prices
    key_per_tick = float(4 << layout.sum_shift)
    slots = _slots(wanted)
    typical_key = max(1.0, float(np.minimum.reduceat(keys.mode, first_mode[:-1]).mean())) if len(modes) else 1.0
    makespan_scale = max(1.0, bounds.makespan * key_per_tick * (exact.scale / tick))
    # The search for lateness leaves its other objectives to bees that go by tardiness.
    tardiness = _tardiness(timetabler, due, int(reach[0]), tick) if {TARDINESS, LATENESS} & set(wanted) else None
    time_per_key = tick / exact.scale / key_per_tick
    # No job is later than the horizon, unless it was due before the start.
    points = MOST_POINTS / (
        (float(instance.searched_weight.sum()) or 1.0) * (horizon / tick + 1 + max(0.0, -due[:, 2].min()))
    )
    finish_points = MOST_POINTS / (horizon / tick + 1)
    readings = _readings(layout, tick / exact.scale, tardiness, points)
    readings[FINISH] = Reading(0, tick / exact.scale / finish_points)
    is_drawn = drawn_aim(wanted) is not None
    scale = Scale(makespan_scale * time_per_key, typical_key * time_per_key / machines, instance.due_weight)
    about = list(OBJECTIVES.values())
    rates = {each: about[each].rate(scale) * _per_point(reading) / time_per_key for each, reading in readings.items()}
    crews = None
    if instance.has_crews:
        rota = build_rota(instance, instant, 4 * instant(bounds.makespan)) if hours else None
        crews = crews_of(timetabler, pending, modes, times.mode[:, 2], rota)
    staffing = crews and crews.staffing
    by_keys = network_of(timetabler, pending, modes, keys, pack_triangles(layout, given), hours, staffing, rides)
    if is_bare(by_keys) and not (wide or is_drawn or CHANGES in wanted):
        by_keys = without_questions(by_keys)
    fixed_load_keys = pack_triangles(layout, fixed_load)
    problem = Problem(
        network=by_keys._replace(times=times, given=given) if wide else by_keys,
        by_keys=by_keys,
        first_operation=pending.first_operation.astype(np.int64),
        first_mode=first_mode.astype(np.int64),
        mode_job=pending.operation_job[operation].astype(np.uint32),
        mode_cost=keys.mode * pending.least_share[modes] * prices[machine],
        price=prices,
        order=pending.order.astype(np.uint32),
        origin=pending.modes[modes].astype(np.uint32),
        fixed_load=fixed_load if wide else fixed_load_keys,
        fixed_load_keys=fixed_load_keys,
        due=due,
        share=instance.agreement_share,
        lead=leads_of_jobs(pending),
        holds=None,
        riders=_riders(modes, waits, rides) if instance.has_ovens else None,
        tardiness=None,
        baseline=None,
        crews=crews,
        weeks=None,
        lists=ListSpace(DrawnFloor(timetabler, pending, seed, SEARCH)) if dispatches and len(modes) else None,
        wide=wide,
        tuning=tuning,
        layout=layout,
        slots=slots,
        chosen=(slots[0] in wanted, slots[1] in wanted, slots[2] in wanted),
        agrees=int(AGREEMENT in wanted),
        readings=(readings[slots[0]], readings[slots[1]], readings[slots[2]]),
        weight_ranges=(about[slots[0]].weights, about[slots[1]].weights, about[slots[2]].weights),
        rates=(rates[slots[0]], rates[slots[1]], rates[slots[2]]),
        tick=tick / exact.scale,
        typical_key=typical_key,
        makespan_scale=makespan_scale,
        optimum=NOTHING_BEATS,
        mode_operation=by_keys.mode_operation,
        mode_machine=by_keys.mode_machine,
        keys=keys,
        links=by_keys.links,
        changeovers=by_keys.changeovers,
        hours=hours,
    )
    problem = problem._replace(
        holds=optional(problem, _holds(modes, waits, rides), by_keys.has_earliest),
        tardiness=optional(problem, tardiness._replace(rate=rates[TARDINESS]) if tardiness else NOT_DUE, tardiness),
        baseline=optional(problem, _baseline(timetabler, pending, operation, machine), CHANGES in wanted),
    )
    if is_drawn:
        weeks = drawn_weeks(problem, timetabler, seed)._replace(points=points, finish_points=finish_points)
        problem = problem._replace(weeks=weeks if tick == grain else weeks._replace(exact_until=0.0))
    if len(wanted) > 1:
        return problem
    is_crisp = all((part[:, 0] == part[:, 2]).all() for part in (*times, starts))
    return problem._replace(optimum=_optimum(problem, wanted[0], bounds, lossless, is_crisp))


def pack_triangles(layout: KeyLayout, triangles: Array) -> Array:
    """The keys of a table of triangles."""
    mode = triangles[..., 1]
    spread = triangles[..., 2] - triangles[..., 0]
    return (
        (expected_times_four(triangles) << layout.sum_shift)
        + (mode >> layout.mode_drop << layout.mode_shift)
        + (spread >> layout.spread_drop)
    )


def leads_of_jobs(pending: Pending) -> Array:
    """Palmer's slope index, for routes of any order. It is near 0 unless work flows one way through the shop."""
    operation = pending.mode_operation
    machine = pending.mode_machine
    lengths = np.diff(pending.first_operation)
    job = pending.operation_job[operation]
    time = pending.mode_time[:, 1].astype(float)
    along = (operation - pending.first_operation[job] + 0.5) / lengths[job] - 0.5
    stage = np.bincount(machine, along) / np.maximum(1, np.bincount(machine))
    work = np.bincount(job, time, len(lengths))
    return np.bincount(job, time * stage[machine], len(lengths)) / np.where(work > 0, work, 1.0)


def _readings(layout: KeyLayout, tick: float, tardiness: Tardiness | None, points: float) -> dict[int, Reading]:
    """How to read each objective's score. A key's leading field holds four times the expected value."""
    time = Reading(layout.sum_shift, tick / 4)
    readings = {MAKESPAN: time, WORKLOAD: time, AGREEMENT: Reading(0, -1 / AGREEMENT_UNIT), CHANGES: Reading(0, 1.0)}
    if tardiness:
        readings[TARDINESS] = Reading(tardiness.layout.sum_shift, tardiness.unit / 4)
        readings[LATENESS] = Reading(0, tick / points)
    return readings


def _per_point(reading: Reading) -> float:
    """What one point of a score is of the objective's value."""
    return abs(reading.unit) / 2**reading.shift


def _slots(wanted: list[int]) -> tuple[int, int, int]:
    slots = [MAKESPAN, WORKLOAD, AGREEMENT]
    spare = [slot for slot in (AGREEMENT, WORKLOAD, MAKESPAN) if slot not in wanted]
    for slot, objective in zip(spare, [objective for objective in wanted if objective not in slots], strict=False):
        slots[slot] = objective
    return slots[0], slots[1], slots[2]


def _modes(
    pending: Pending, ticks: Callable[[Array], Array], hours: Hours | None, due: Array, waiting: bool
) -> tuple[Array, Array]:
    """Each operation's modes and then its twins that wait, with the instant that each waits for."""
    modes = np.arange(len(pending.modes))
    twins: dict[int, int] = {}
    if waiting:
        operation = pending.mode_operation
        job = pending.operation_job[pending.mode_operation]
        time = ticks(pending.mode_time)
        lag = ticks(pending.lag)
        earliest = ticks(pending.mode_earliest)
        for mode in np.flatnonzero((operation + 1 == pending.first_operation[job + 1]) & (due[job, 1] > 0)).tolist():
            own = (time[mode].tolist(), lag[operation[mode]].tolist())
            wait = best_wait(hours, pending.mode_machine[mode], *own, due, job[mode])
            if wait > earliest[mode, 2]:
                twins[mode] = wait
    waits = np.concatenate([np.full(len(modes), NO_WAIT), np.fromiter(twins.values(), np.int64)])
    modes = np.concatenate([modes, np.fromiter(twins, np.int64)])
    order = np.argsort(pending.mode_operation[modes], kind="stable")
    return modes[order], waits[order]


def _with_riders(instance: Instance, pending: Pending, modes: Array, waits: Array) -> tuple[Array, Array, Array]:
    """With a twin that rides for each that can share a load, behind its operation's others. The third says which."""
    own = pending.modes[modes].tolist() if instance.has_ovens else []
    twins = np.flatnonzero([kind_of(instance, mode) is not None for mode in own])
    both = np.concatenate([np.arange(len(modes)), twins])
    order = np.argsort(pending.mode_operation[modes[both]], kind="stable")
    return modes[both[order]], waits[both[order]], order >= len(modes)


def _twins(family: Array, is_twin: Array) -> tuple[Array, Array]:
    """Per mode: the one of its `family` that is no twin, and the one that is, if there is one."""
    plain = np.zeros(family.max(initial=0) + 1, np.uint32)
    plain[family[~is_twin]] = np.flatnonzero(~is_twin)
    twin = plain.copy()
    twin[family[is_twin]] = np.flatnonzero(is_twin)
    return plain[family], twin[family]


def _holds(modes: Array, waits: Array, rides: Array) -> Holds:
    return Holds(*_twins(2 * modes + rides, waits != NO_WAIT), int((waits != NO_WAIT).sum()))


def _riders(modes: Array, waits: Array, rides: Array) -> Riders:
    return Riders(*_twins(2 * modes + (waits != NO_WAIT), rides))


def _criteria(triangles: Array) -> Array:
    return np.column_stack([expected_times_four(triangles), triangles[:, 1], triangles[:, 2] - triangles[:, 0]])


def _longest_chain(times: Times, starts: Array, first_mode: Array) -> Array:
    """The most that each of the three rank criteria can reach, the first as a time."""
    slowest = np.maximum.reduceat(_criteria(times.mode), first_mode[:-1]).sum(axis=0) if len(times.mode) else 0
    setups = (len(first_mode) - 1) * (_criteria(times.setup).max(axis=0) + _criteria(times.trip).max(axis=0))
    return (slowest + _criteria(starts).max(axis=0) + setups + _criteria(times.lag).sum(axis=0)) // [4, 1, 1]


def _fit_layout(reach: Any) -> KeyLayout:
    """Size each field for the longest chain there can be. The expected value is never cut."""
    sum_bits, mode_bits, spread_bits = (int(most).bit_length() for most in (4 * reach[0] + 3, reach[1], reach[2]))
    kept_mode = min(mode_bits, KEY_BITS - sum_bits)
    kept_spread = min(spread_bits, KEY_BITS - sum_bits - kept_mode)
    return KeyLayout(kept_mode + kept_spread, kept_spread, mode_bits - kept_mode, spread_bits - kept_spread)


def _tardiness(timetabler: Timetabler, due: Array, reach: int, tick: int) -> Tardiness:
    weight = timetabler.instance.searched_weight
    exact = timetabler.exact
    # A `high` is at most four times its expected value.
    most = float(weight @ (4.0 * (reach + 1) + np.maximum(0, -due[:, 2])))
    whole = timetabler.weight_scale * (tick // gcd(tick, *exact.due[:, 2].tolist()))
    scale = whole if whole < SAFE_HORIZON / most else SAFE_HORIZON / most
    return Tardiness(weight * scale, _fit_layout([int(most * scale) + 1] * 3), tick / exact.scale / scale, 0.0)


def _baseline(timetabler: Timetabler, pending: Pending, operation: Array, machine: Array) -> Baseline:
    instance = timetabler.instance
    progress = timetabler.progress
    if not progress:
        return Baseline(np.zeros(0, bool), np.zeros(0, bool), np.zeros(0, np.int64))
    old_machine = progress.old_machine[pending.operations]
    old_previous = progress.old_previous[pending.operations]
    # To come first among the operations that are left is to follow the machine's last frozen one.
    ahead = np.full(instance.num_machines, FIRST)
    for work in progress.frozen:
        ahead[instance.mode_machine[work.mode]] = instance.mode_operation[work.mode]
    number = np.full(instance.num_operations + 1, FIRST - 1)
    number[pending.operations] = np.arange(len(pending.operations))
    previous = np.where(old_previous == ahead[np.maximum(0, old_machine)], FIRST, number[old_previous])
    return Baseline(old_machine != NOT_COUNTED, machine != old_machine[operation], previous)


def _optimum(problem: Problem, objective: int, bounds: Bounds, lossless: bool, is_crisp: bool) -> int:
    """A bound on the whole rank: reaching the bound on the expected value leaves mode and spread open."""

    def crisp_key(layout: KeyLayout, time: float) -> int:
        return int(pack_triangles(layout, np.full(3, round(time))))

    if objective == AGREEMENT:
        return -round(FULL_AGREEMENT * AGREEMENT_UNIT)
    if objective == TARDINESS and problem.tardiness and is_crisp and lossless:
        return crisp_key(problem.tardiness.layout, (bounds.tardiness or 0.0) / problem.tardiness.unit)
    if objective in (TARDINESS, CHANGES, LATENESS, FINISH):
        return 0
    if not (lossless and len(problem.origin)):
        return NOTHING_BEATS
    bound = bounds.makespan if objective == MAKESPAN else bounds.workload
    if not runs_whole(problem.network):
        return crisp_key(problem.layout, bound / problem.tick) if is_crisp else NOTHING_BEATS
    keys = problem.keys
    starts = problem.first_mode[:-1]
    fastest = np.minimum.reduceat(keys.mode, starts)
    tied = starts[np.diff(problem.first_mode) == 1]
    tied_load = np.zeros_like(problem.fixed_load_keys)
    job_length = problem.by_keys.given[problem.network.holders :].copy()
    np.add.at(tied_load, problem.mode_machine[tied], keys.mode[tied])
    np.add.at(job_length, problem.mode_job[starts], fastest + keys.lag[: len(starts)])
    least = max(fastest.max(), tied_load.max(), -(-fastest.sum() // len(tied_load)))
    if objective == MAKESPAN:
        least = max(least, job_length.max())
    if is_crisp:
        least = max(least, crisp_key(problem.layout, bound / problem.tick))
    return int(least)
