"""A graph's times in a few blocks of drawn weeks. A move re-times only what it reaches, and can be taken back."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import (
    Lanes,
    any_differ,
    lanes_type,
    larger,
    load,
    mean,
    new_table,
    spread,
    store,
    width_of,
)
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import on_clock, ready_in_lanes
from mabc_core.model.weeks import LAG, Weeks, drawn, worst_row
from mabc_core.search.graph.disjunctive import FIRST, STOP, Graph, Window, is_operation
from mabc_core.search.lateness import run_in_lanes
from mabc_core.search.operators.week_annealing.duties import (
    CrewTimes,
    log_times,
    nearest_busy,
    new_crew_times,
    put_times,
    time_with_crew,
)
from mabc_core.search.problem import Problem


class Costs(NamedTuple):
    """What a tick costs."""

    late: float  # times its job's weight, past the due date
    long: float  # for any job, past the `target`
    target: float
    overrun: float  # for an operation beyond the window, past its latest end
    bend: float  # how fast the cost of a delay there grows with the delay


@by_reference
class WeekTimes(NamedTuple):
    """The first four are lanes by block and node."""

    clock: Array  # at its end
    done: Array  # the instant, with the lag
    reached: Array  # for an operation that waits for the window: its clock, given the window as it is now
    latest: Array  # the clock at which it would end at the latest, if no job is to be later than now
    urgency: Array  # per operation: what a tick on its clock costs the jobs behind it
    row: Array  # per operation: of the quantiles
    when: Array  # per node: its mean end in the first block, with the lag
    stale: Array  # per node; all False between calls
    outside: Array  # stale operations beyond the window
    changed: Array  # a log of (block, operation)
    old_clock: Array
    old_done: Array
    crew_times: CrewTimes | None


def new_week_times(problem: Problem, weeks: Weeks) -> WeekTimes:
    operations, width = len(problem.order), width_of(weeks.given)
    blocks, nodes = min(len(weeks.given), problem.tuning.blocks), operations + weeks.given.shape[1]
    return WeekTimes(
        *(new_table((blocks, nodes), lanes_type(width)) for _ in range(4)),  # type: ignore[arg-type]
        urgency=np.zeros(operations),
        row=np.zeros(operations, np.uint32),
        when=np.zeros(nodes),
        stale=np.zeros(nodes, bool),
        outside=np.zeros(operations, np.uint32),
        changed=np.zeros((blocks * operations, 2), np.uint32),
        old_clock=new_table((blocks * operations,), lanes_type(width)),
        old_done=new_table((blocks * operations,), lanes_type(width)),
        crew_times=new_crew_times(blocks, nodes, blocks * operations, width) if problem.crews else None,
    )  # type: ignore[misc]


@kernel
def redraw(problem: Problem, weeks: Weeks, times: WeekTimes, rng: Array, at_worst: bool) -> None:
    operations = len(times.row)
    for operation in range(operations):
        times.row[operation] = worst_row(weeks) if at_worst else below(rng, weeks.rows)
    first = below(rng, len(weeks.given))
    for block in range(len(times.done)):
        given = weeks.given[(first + block) % len(weeks.given)]
        for node in range(len(given)):
            store(times.done[block], operations + node, load(given, node))
            times.when[operations + node] = mean(load(given, node))
            if times.crew_times:
                store(times.crew_times.end[block], operations + node, load(given, node))
        for machine in range(len(problem.price)):
            store(times.clock[block], operations + machine, on_clock(weeks, machine, load(given, machine)))


@inlined
def fresh_times(
    problem: Problem, weeks: Weeks, graph: Graph, times: WeekTimes, block: int, operation: int
) -> tuple[Lanes, Lanes]:
    """An operation's clock and when it is done, from those that it waits for."""
    mode, previous, row = graph.mode[operation], graph.machine_prev[operation], times.row[operation]
    quantiles, done = weeks.quantiles[block], times.done[block]
    if problem.crews and graph.rings and times.crew_times:
        end = time_with_crew(
            problem, problem.crews, weeks, graph, graph.rings, times.crew_times, done, block, row, operation
        )
        clock = on_clock(weeks, graph.machine[operation], end)
    else:
        ready, clock = ready_in_lanes(weeks, done, operation, weeks.wait[mode]), load(times.clock[block], previous)
        clock, end = run_in_lanes(problem, weeks, quantiles, row, graph.mode[previous], mode, clock, ready)
    return clock, end + drawn(weeks, quantiles, row + LAG, weeks.lag, operation)


@kernel
def time_ranks(problem: Problem, weeks: Weeks, graph: Graph, times: WeekTimes, first: int, stop: int) -> None:
    for block in range(len(times.done)):
        for operation in graph.order[first:stop]:
            clock, done = fresh_times(problem, weeks, graph, times, block, operation)
            store(times.clock[block], operation, clock)
            store(times.done[block], operation, done)
            if times.crew_times:
                put_times(times.crew_times, block, operation, times.crew_times.fresh, 0)
            if block == 0:
                times.when[operation] = mean(done)


@kernel
def _reach(problem: Problem, weeks: Weeks, graph: Graph, times: WeekTimes, node: int) -> None:
    if node < len(graph.order) and not is_operation(graph, node):
        for block in range(len(times.done)):
            store(times.reached[block], node, fresh_times(problem, weeks, graph, times, block, node)[0])


@kernel
def reach_border(problem: Problem, weeks: Weeks, graph: Graph, window: Window, times: WeekTimes) -> None:
    """Set `reached` for all that waits for a new window."""
    for node in window.terminal:
        _reach(problem, weeks, graph, times, node)
    for operation in graph.order[window.span[FIRST] : window.span[STOP]]:
        for place in range(weeks.first_after[operation], weeks.first_after[operation + 1]):
            _reach(problem, weeks, graph, times, weeks.after[place])
    if problem.crews and graph.rings:
        rings = graph.rings
        for terminal in rings.terminal:
            duty = nearest_busy(problem, problem.crews, weeks, graph, rings, rings.next, rings.prev[terminal])
            _reach(problem, weeks, graph, times, rings.node[duty])


@inlined
def job_cost(weeks: Weeks, costs: Costs, operation: int, done: Lanes) -> Lanes:
    """Of the job that the operation ends."""
    late = larger(done - weeks.due[operation], 0) * (costs.late * weeks.weight[operation])
    return late + larger(done - costs.target, 0) * costs.long


@inlined
def _border_cost(times: WeekTimes, costs: Costs, block: int, operation: int, clock: Lanes) -> Lanes:
    """Of an operation beyond the window, up to a constant: a slope for late jobs, and a kink where slack ends."""
    since = clock - load(times.clock[block], operation)
    bent = since + since * since * costs.bend
    return bent * times.urgency[operation] + larger(clock - load(times.latest[block], operation), 0) * costs.overrun


@inlined
def _mark(graph: Graph, times: WeekTimes, node: int, inside: int, outside: int) -> tuple[int, int]:
    """Have a node timed again. Returns how many wait for that, inside the window and beyond it."""
    if times.stale[node] or node >= len(graph.order):
        return inside, outside
    times.stale[node] = True
    if is_operation(graph, node):
        return inside + 1, outside
    times.outside[outside] = node
    return inside, outside + 1


@inlined
def _mark_next_duties(
    problem: Problem, weeks: Weeks, graph: Graph, times: WeekTimes, operation: int, inside: int, outside: int
) -> tuple[int, int]:
    if problem.crews and graph.rings:
        rings = graph.rings
        for duty in range(operation * rings.slots, (operation + 1) * rings.slots):
            if rings.holder[duty] != NOBODY:
                node = rings.node[nearest_busy(problem, problem.crews, weeks, graph, rings, rings.next, duty)]
                if node != operation:
                    inside, outside = _mark(graph, times, node, inside, outside)
    return inside, outside


@inlined
def _log(times: WeekTimes, logged: int, block: int, operation: int, clock: Lanes, done: Lanes) -> None:
    times.changed[logged, 0], times.changed[logged, 1] = block, operation
    store(times.old_clock, logged, clock)
    store(times.old_done, logged, done)


@kernel
def follow(
    problem: Problem,
    weeks: Weeks,
    graph: Graph,
    times: WeekTimes,
    costs: Costs,
    block: int,
    touched: Array,
    logged: int,
) -> tuple[float, int]:
    """Time some operations and all that their changes reach. Returns the mean loss, and the log's new length."""
    decoder, dones, reached = times.clock[block], times.done[block], times.reached[block]
    inside, outside, rank, loss = 0, 0, len(graph.order), spread(decoder, 0)
    for node in touched:
        inside, outside = _mark(graph, times, node, inside, outside)
        if is_operation(graph, node):
            rank = min(rank, graph.rank[node])
    while inside > 0:
        operation = graph.order[rank]
        rank += 1
        if not times.stale[operation]:
            continue
        times.stale[operation], inside = False, inside - 1
        clock, done = fresh_times(problem, weeks, graph, times, block, operation)
        old_clock, old_done = load(decoder, operation), load(dones, operation)
        differs = any_differ(clock, old_clock) or any_differ(done, old_done)
        if times.crew_times:
            differs |= any_differ(load(times.crew_times.fresh, 1), load(times.crew_times.prepared[block], operation))
        if differs:
            _log(times, logged, block, operation, old_clock, old_done)
            if times.crew_times:
                log_times(times.crew_times, block, operation, logged)
                put_times(times.crew_times, block, operation, times.crew_times.fresh, 0)
                inside, outside = _mark_next_duties(problem, weeks, graph, times, operation, inside, outside)
            logged += 1
            store(decoder, operation, clock)
            store(dones, operation, done)
            inside, outside = _mark(graph, times, graph.machine_next[operation], inside, outside)
            for place in range(weeks.first_after[operation], weeks.first_after[operation + 1]):
                inside, outside = _mark(graph, times, weeks.after[place], inside, outside)
            if weeks.ends_job[operation]:
                loss = loss + (job_cost(weeks, costs, operation, done) - job_cost(weeks, costs, operation, old_done))
    for operation in times.outside[:outside]:
        times.stale[operation] = False
        clock, old_clock = fresh_times(problem, weeks, graph, times, block, operation)[0], load(reached, operation)
        _log(times, logged, block, operation, old_clock, old_clock)
        logged += 1
        store(reached, operation, clock)
        loss = loss + _border_cost(times, costs, block, operation, clock)
        loss = loss - _border_cost(times, costs, block, operation, old_clock)
    return mean(loss), logged


@kernel
def take_back(graph: Graph, times: WeekTimes, logged: int) -> None:
    for entry in range(logged):
        block, operation = times.changed[entry, 0], times.changed[entry, 1]
        if is_operation(graph, operation):
            store(times.clock[block], operation, load(times.old_clock, entry))
            store(times.done[block], operation, load(times.old_done, entry))
            if times.crew_times:
                put_times(times.crew_times, block, operation, times.crew_times.old, entry)
        else:
            store(times.reached[block], operation, load(times.old_clock, entry))


@kernel
def keep(times: WeekTimes, logged: int) -> None:
    for entry in range(logged):
        if times.changed[entry, 0] > 0:
            break
        operation = times.changed[entry, 1]
        times.when[operation] = mean(load(times.done[0], operation))
