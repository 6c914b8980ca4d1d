"""What the jobs that are still to end make of each operation's end: one pass back through the schedule.

Its *urgency* is what a tick of delay costs. The weight of late jobs flows back along whatever holds them up, and splits
where a machine and a part come free at about the same time. Its *latest* end is where its slack runs out.
"""

from typing import NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import (
    Lanes,
    if_below,
    larger,
    load,
    mean,
    new_table,
    smaller,
    store,
)
from mabc_core.compiling.reference import by_reference
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import arrival, clock_at, delivered, instant_at, lag_time, run_time, setup_entry, setup_time
from mabc_core.search.graph.disjunctive import Graph
from mabc_core.search.operators.week_annealing.times import Costs, WeekTimes
from mabc_core.search.problem import Problem
from mabc_core.search.weeks import Weeks

NO_LIMIT = 1e30


@by_reference
class Pressure(NamedTuple):
    """Scratch space for the pass back through the schedule."""

    flow: Array  # lanes per node
    deadline: Array  # likewise: the latest instant at which it may be done, for what waits for its part
    pace: Array  # per machine: the elapsed time in which its clock goes on by a tick, over a week
    softness: float  # in ticks: two times that are this close both count


def new_pressure(problem: Problem, weeks: Weeks, typical: float) -> Pressure:
    nodes = len(weeks.likely_lag)
    lanes = weeks.network.given.dtype
    pace = (problem.hours.week / problem.hours.weekly)[problem.hours.line] if problem.hours else 0 * problem.price + 1.0
    return Pressure(
        new_table((nodes,), lanes),
        new_table((nodes,), lanes),
        pace,
        problem.tuning.softness * typical,
    )


@inlined
def _share_of(lead: Lanes, softness: float) -> Lanes:
    """A soft step: 0 well below a lead of 0, and 1 well above."""
    return smaller(larger(lead * (0.5 / softness) + 0.5, 0), 1)


@kernel
def press(
    problem: Problem, weeks: Weeks, graph: Graph, times: WeekTimes, pressure: Pressure, costs: Costs, first: int
) -> None:
    """Set `urgency` and `latest` from rank `first` on. All times must be up to date."""
    fill(times.urgency, 0.0)
    for block in range(len(times.drawn)):
        for node in range(len(pressure.flow)):
            store(pressure.flow, node, 0)
            store(pressure.deadline, node, NO_LIMIT)
            store(times.latest[block], node, NO_LIMIT)
        for rank in range(len(graph.order) - 1, first - 1, -1):
            _pass_back(problem, weeks, graph, times, pressure, costs, block, graph.order[rank])


@inlined
def _pass_back(
    problem: Problem,
    weeks: Weeks,
    graph: Graph,
    times: WeekTimes,
    pressure: Pressure,
    costs: Costs,
    block: int,
    operation: int,
) -> None:
    mode = graph.mode[operation]
    machine = graph.machine[operation]
    previous = graph.machine_prev[operation]
    network = weeks.network
    week = times.drawn[block]
    end = times.end[block]
    flow = load(pressure.flow, operation)
    deadline = load(pressure.deadline, operation)
    lag = lag_time(network, week, operation)
    done = load(end, operation) + lag
    if weeks.weight[operation] > 0:
        is_late = _share_of(done - weeks.due[operation], pressure.softness)
        flow = flow + is_late * (costs.late * weeks.weight[operation])
        deadline = smaller(deadline, larger(done, weeks.due[operation]))
    if weeks.ends_job[operation] and costs.long > 0:
        flow = flow + _share_of(done - costs.target, pressure.softness) * costs.long
        deadline = smaller(deadline, larger(done, costs.target))
    latest = smaller(load(times.latest[block], operation), clock_at(network, machine, deadline - lag))
    store(times.latest[block], operation, latest)
    times.urgency[operation] += mean(flow) * pressure.pace[machine] / len(times.drawn)

    begins = latest - run_time(network, week, mode)
    setup = setup_time(network, week, mode, setup_entry(network, graph.mode[previous], mode))
    ready = arrival(network, week, end, graph.machine, operation, mode)
    if problem.crews and graph.rings:
        rings = graph.rings
        waited = larger(ready, load(end, previous))
        for duty in range(operation * rings.slots, operation * rings.slots + problem.crews.run_slots):
            other = rings.node[rings.prev[duty]]
            if rings.holder[duty] != NOBODY and other < len(graph.order) and other != operation and other != previous:
                by_crew = flow * _share_of(load(end, other) - waited, pressure.softness)
                flow = flow - by_crew
                store(pressure.flow, other, load(pressure.flow, other) + by_crew)
                limit = clock_at(network, graph.machine[other], instant_at(network, machine, begins))
                store(times.latest[block], other, smaller(load(times.latest[block], other), limit))
    lead = load(times.clock[block], previous) + setup - clock_at(network, machine, ready)
    by_machine = flow * _share_of(lead, pressure.softness)
    store(times.latest[block], previous, smaller(load(times.latest[block], previous), begins - setup))
    store(pressure.flow, previous, load(pressure.flow, previous) + by_machine)
    # A hair later, so that it is when the machine opens, and not when it closed.
    begins = instant_at(network, machine, begins + 0.01 * pressure.softness)
    for place in range(weeks.arcs.first_before[operation], weeks.arcs.first_before[operation + 1]):
        part = weeks.arcs.before[place]
        store(pressure.deadline, part, smaller(load(pressure.deadline, part), begins))
        by_part = if_below(delivered(network, week, end, graph.machine, part, mode), ready, 0, flow - by_machine)
        store(pressure.flow, part, load(pressure.flow, part) + by_part)
