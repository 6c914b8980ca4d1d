"""A graph's times in a few blocks of drawn weeks. A move re-times only what it reaches, and can be taken back."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import (
    Lanes,
    any_differ,
    larger,
    load,
    mean,
    new_table,
    spread,
    store,
)
from mabc_core.compiling.reference import by_reference
from mabc_core.model.needs import NOBODY
from mabc_core.model.replay import slots_of, take_given
from mabc_core.model.sampler import WORST
from mabc_core.model.timing import (
    arrival,
    clock_at,
    done_at,
    lag_time,
    needs_setters,
    prepare,
    run,
    run_time,
    setup_entry,
    setup_time,
)
from mabc_core.search.graph.disjunctive import FIRST, STOP, Graph, Window, is_operation
from mabc_core.search.operators.week_annealing.duties import crew_free, nearest_busy
from mabc_core.search.problem import Problem
from mabc_core.search.weeks import Weeks, fresh_block

NO_CHANGEOVER = -1


class Costs(NamedTuple):
    """What a tick costs."""

    late: float  # times its job's weight, past the due date
    long: float  # for any job, past the `target`
    target: float
    overrun: float  # for an operation beyond the window, past its latest end
    bend: float  # how fast the cost of a delay there grows with the delay


@by_reference
class WeekTimes(NamedTuple):
    """A graph's times in the weeks at hand. The first five fields are lanes by block and node."""

    clock: Array  # its machine's, at its end
    end: Array
    prepared: Array  # with crews: the end of its changeover, or NO_CHANGEOVER
    reached: Array  # for an operation that waits for the window: its clock, given the window as it is now
    latest: Array  # the clock at which it would end at the latest, if no job is to be later than now
    drawn: Array  # per block: its number for the sampler
    urgency: Array  # per operation: what a tick on its clock costs the jobs behind it
    when: Array  # per node: its mean end in the first block
    stale: Array  # per node; all False between calls
    outside: Array  # stale operations beyond the window
    changed: Array  # a log of (block, operation), and what the first three tables held for each
    old_clock: Array
    old_end: Array
    old_prepared: Array


def new_week_times(problem: Problem, weeks: Weeks) -> WeekTimes:
    operations = len(problem.order)
    nodes = len(weeks.likely_lag)
    blocks = min(weeks.blocks, problem.tuning.blocks)
    with_crews = int(bool(problem.crews))

    def lanes(*shape: int) -> Array:
        return new_table(shape, weeks.network.given.dtype)

    return WeekTimes(
        clock=lanes(blocks, nodes),
        end=lanes(blocks, nodes),
        prepared=lanes(blocks, nodes * with_crews),
        reached=lanes(blocks, nodes),
        latest=lanes(blocks, nodes),
        drawn=np.zeros(blocks, np.int64),
        urgency=np.zeros(operations),
        when=np.zeros(nodes),
        stale=np.zeros(nodes, bool),
        outside=np.zeros(operations, np.uint32),
        changed=np.zeros((blocks * operations, 2), np.uint32),
        old_clock=lanes(blocks * operations),
        old_end=lanes(blocks * operations),
        old_prepared=lanes(blocks * operations * with_crews),
    )


@kernel
def redraw(problem: Problem, weeks: Weeks, times: WeekTimes, rng: Array, at_worst: bool) -> None:
    """Take new weeks, which the archive does not judge by."""
    operations = len(problem.order)
    first = fresh_block(weeks, rng)
    for block in range(len(times.drawn)):
        times.drawn[block] = WORST if at_worst else first + block
        take_given(weeks.network, times.drawn[block], times.end[block])
        for machine in range(len(problem.price)):
            free = load(times.end[block], operations + machine)
            store(times.clock[block], operations + machine, clock_at(weeks.network, machine, free))
    for node in range(operations, len(times.when)):
        times.when[node] = mean(load(times.end[0], node))


@inlined
def fresh_times(
    problem: Problem, weeks: Weeks, graph: Graph, times: WeekTimes, block: int, operation: int
) -> tuple[Lanes, Lanes, Lanes]:
    """An operation's clock, its end and that of its changeover, from those that it waits for in the graph."""
    network = weeks.network
    week = times.drawn[block]
    end = times.end[block]
    mode = graph.mode[operation]
    machine = graph.machine[operation]
    previous = graph.machine_prev[operation]
    clock = load(times.clock[block], previous)
    free = load(end, previous)
    ready = arrival(network, week, end, graph.machine, operation, mode)
    entry = setup_entry(network, graph.mode[previous], mode)
    prepared = spread(end, NO_CHANGEOVER)
    if problem.crews and graph.rings:
        crews = problem.crews
        rings = graph.rings
        if needs_setters(network, entry):
            setters = slots_of(crews.staffing, operation, False)
            free = crew_free(crews, weeks, graph, rings, end, times.prepared[block], setters, free)
            setup = setup_time(network, week, mode, entry)
            clock, free = prepare(network, machine, rings.holder[setters], clock, free, setup)
            prepared = free
        runners = slots_of(crews.staffing, operation, True)
        ready = crew_free(crews, weeks, graph, rings, end, times.prepared[block], runners, ready)
        clock, free = run(network, mode, rings.holder[runners], clock, free, ready, run_time(network, week, mode))
    else:
        clock, free = prepare(network, machine, None, clock, free, setup_time(network, week, mode, entry))
        clock, free = run(network, mode, None, clock, free, ready, run_time(network, week, mode))
    return clock, free, prepared


@inlined
def _set_times(
    graph: Graph, times: WeekTimes, block: int, operation: int, clock: Lanes, end: Lanes, prepared: Lanes
) -> None:
    store(times.clock[block], operation, clock)
    store(times.end[block], operation, end)
    if graph.rings:
        store(times.prepared[block], operation, prepared)


@inlined
def done_in(weeks: Weeks, times: WeekTimes, block: int, node: int) -> Lanes:
    """When a node's lag is over."""
    return done_at(weeks.network, times.drawn[block], times.end[block], node)


@inlined
def mean_done(weeks: Weeks, times: WeekTimes, node: int) -> float:
    return times.when[node] + weeks.likely_lag[node]


@kernel
def time_ranks(problem: Problem, weeks: Weeks, graph: Graph, times: WeekTimes, first: int, stop: int) -> None:
    for block in range(len(times.drawn)):
        for operation in graph.order[first:stop]:
            clock, end, prepared = fresh_times(problem, weeks, graph, times, block, operation)
            _set_times(graph, times, block, operation, clock, end, prepared)
            if block == 0:
                times.when[operation] = mean(end)


@kernel
def _reach(problem: Problem, weeks: Weeks, graph: Graph, times: WeekTimes, node: int) -> None:
    if node < len(graph.order) and not is_operation(graph, node):
        for block in range(len(times.drawn)):
            store(times.reached[block], node, fresh_times(problem, weeks, graph, times, block, node)[0])


@kernel
def reach_border(problem: Problem, weeks: Weeks, graph: Graph, window: Window, times: WeekTimes) -> None:
    """Set `reached` for all that waits for a new window."""
    for node in window.terminal:
        _reach(problem, weeks, graph, times, node)
    for operation in graph.order[window.span[FIRST] : window.span[STOP]]:
        for place in range(weeks.arcs.first_after[operation], weeks.arcs.first_after[operation + 1]):
            _reach(problem, weeks, graph, times, weeks.arcs.after[place])
    if problem.crews and graph.rings:
        rings = graph.rings
        for terminal in rings.terminal:
            duty = nearest_busy(problem.crews, weeks, graph, rings, rings.next, rings.prev[terminal])
            _reach(problem, weeks, graph, times, rings.node[duty])


@inlined
def job_cost(weeks: Weeks, costs: Costs, operation: int, done: Lanes) -> Lanes:
    """What the job that an operation ends costs, if it is `done` then."""
    late = larger(done - weeks.due[operation], 0) * (costs.late * weeks.weight[operation])
    return late + larger(done - costs.target, 0) * costs.long


@inlined
def _border_cost(times: WeekTimes, costs: Costs, block: int, operation: int, clock: Lanes) -> Lanes:
    """What an operation beyond the window costs, up to a constant: a slope, and a kink where slack ends."""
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
                node = rings.node[nearest_busy(problem.crews, weeks, graph, rings, rings.next, duty)]
                if node != operation:
                    inside, outside = _mark(graph, times, node, inside, outside)
    return inside, outside


@inlined
def _log(times: WeekTimes, logged: int, block: int, operation: int, clock: Lanes) -> None:
    times.changed[logged, 0] = block
    times.changed[logged, 1] = operation
    store(times.old_clock, logged, clock)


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
    clocks = times.clock[block]
    ends = times.end[block]
    reached = times.reached[block]
    inside = 0
    outside = 0
    rank = len(graph.order)
    loss = spread(clocks, 0)
    for node in touched:
        inside, outside = _mark(graph, times, node, inside, outside)
        if is_operation(graph, node):
            rank = min(rank, graph.rank[node])
    while inside > 0:
        operation = graph.order[rank]
        rank += 1
        if not times.stale[operation]:
            continue
        times.stale[operation] = False
        inside -= 1
        clock, end, prepared = fresh_times(problem, weeks, graph, times, block, operation)
        old_clock = load(clocks, operation)
        old_end = load(ends, operation)
        differs = any_differ(clock, old_clock) or any_differ(end, old_end)
        if graph.rings:
            differs |= any_differ(prepared, load(times.prepared[block], operation))
        if not differs:
            continue
        _log(times, logged, block, operation, old_clock)
        store(times.old_end, logged, old_end)
        if graph.rings:
            store(times.old_prepared, logged, load(times.prepared[block], operation))
            inside, outside = _mark_next_duties(problem, weeks, graph, times, operation, inside, outside)
        logged += 1
        _set_times(graph, times, block, operation, clock, end, prepared)
        inside, outside = _mark(graph, times, graph.machine_next[operation], inside, outside)
        for place in range(weeks.arcs.first_after[operation], weeks.arcs.first_after[operation + 1]):
            inside, outside = _mark(graph, times, weeks.arcs.after[place], inside, outside)
        if weeks.ends_job[operation]:
            lag = lag_time(weeks.network, times.drawn[block], operation)
            loss = loss + (
                job_cost(weeks, costs, operation, end + lag) - job_cost(weeks, costs, operation, old_end + lag)
            )
    for operation in times.outside[:outside]:
        times.stale[operation] = False
        clock = fresh_times(problem, weeks, graph, times, block, operation)[0]
        old_clock = load(reached, operation)
        _log(times, logged, block, operation, old_clock)
        logged += 1
        store(reached, operation, clock)
        loss = loss + _border_cost(times, costs, block, operation, clock)
        loss = loss - _border_cost(times, costs, block, operation, old_clock)
    return mean(loss), logged


@kernel
def take_back(graph: Graph, times: WeekTimes, logged: int) -> None:
    """Restore the times that a move has changed, from the log."""
    for entry in range(logged):
        block = times.changed[entry, 0]
        operation = times.changed[entry, 1]
        if is_operation(graph, operation):
            store(times.clock[block], operation, load(times.old_clock, entry))
            store(times.end[block], operation, load(times.old_end, entry))
            if graph.rings:
                store(times.prepared[block], operation, load(times.old_prepared, entry))
        else:
            store(times.reached[block], operation, load(times.old_clock, entry))


@kernel
def keep(times: WeekTimes, logged: int) -> None:
    """Accept the times that a move has changed."""
    for entry in range(logged):
        if times.changed[entry, 0] > 0:
            break
        operation = times.changed[entry, 1]
        times.when[operation] = mean(load(times.end[0], operation))
