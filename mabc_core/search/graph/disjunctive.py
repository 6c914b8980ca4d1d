"""A schedule as a disjunctive graph on keys, with heads and tails that update incrementally.

Nodes are the operations, then a sentinel per holder, then one per job. Each machine and each job is
a ring through its sentinel, whose `end` is the ready or release time, so no loop tests for "first" or "last".

With closures a key says too little, so the graph follows one *scenario*: one component of every time, on the real
calendars. A tail is then minus the latest start that meets the deadlines on the sentinels.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill, sort_by
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.arithmetic import get, put
from mabc_core.model.calendars import latest_start, open_time
from mabc_core.model.changeovers import entry_between
from mabc_core.model.crews import Crews
from mabc_core.model.needs import NOBODY
from mabc_core.model.network import Network, Times
from mabc_core.model.timing import arrival, done_at, end_of
from mabc_core.search.problem import Problem

CYCLE = -1
MOST_LIKELY = 1  # among the components of a triangle


# Indices into Window.span.
FIRST, STOP, EXITS, JOBS = range(4)


@by_reference
class Window(NamedTuple):
    """The part of a large shop that may move; see `windows.py`. A graph that has just been built is all free."""

    span: Array  # its ranks, and how many exits and jobs it has
    free: Array  # per node
    terminal: Array  # per machine: the first node after the window
    exits: Array  # its operations for which a node outside waits, other than on their machine
    jobs: Array  # that end in it


@by_reference
class Rings(NamedTuple):
    """Each resource's *duties* are a ring too. They count by operation and slot; a sentinel per holder follows."""

    slots: int
    holder: Array  # per duty; NOBODY's are in no ring
    node: Array  # per duty: its operation, or for a sentinel a node that is none
    prev: Array
    next: Array
    terminal: Array  # per holder: the first duty after the window


@by_reference
class Graph(NamedTuple):
    """One schedule, in the form in which tabu search and annealing change it."""

    network: Network
    keys: Times  # its times
    window: Window | None
    rings: Rings | None
    job_prev: Array
    job_next: Array
    machine_prev: Array
    machine_next: Array
    mode: Array  # per operation, then each machine's state for changeovers
    machine: Array
    duration: Array
    setup: Array  # the changeover before it
    end: Array  # head plus duration
    tail: Array  # the longest path from the operation's start, its own duration included
    order: Array  # topological
    rank: Array  # position in `order`
    load: Array  # in the arithmetic of the problem's scores
    cursor: Array  # per machine: the node that the last look-up found
    marked: Array  # all False between calls
    buffer: Array
    priority: Array


def new_graph(problem: Problem, in_windows: bool = False) -> Graph:
    """Scratch space for a graph. With closures, it follows the most likely times until another scenario is chosen."""
    network = problem.by_keys
    operations = len(problem.order)
    machines = len(problem.price)
    jobs = len(problem.share)
    nodes = len(network.times.lag)
    if problem.hours:
        shift = problem.layout.sum_shift + 2
        likely = Times(*(table[:, 1] << shift for table in problem.network.times))
        network = network._replace(times=likely, given=problem.network.given[:, 1] << shift)
    job_prev = np.concatenate([network.job_prev, np.arange(operations, nodes - jobs), network.last_node])
    window = Window(
        span=np.zeros(4, np.int64),
        free=np.zeros(nodes, bool),
        terminal=np.zeros(machines, np.uint32),
        exits=np.zeros(operations + 1, np.uint32),
        jobs=np.zeros(jobs + 1, np.uint32),
    )
    return Graph(
        network=network,
        keys=network.times,
        window=window if in_windows else None,
        rings=_new_rings(operations, problem.crews) if problem.crews else None,
        job_prev=job_prev.astype(np.uint32),
        job_next=np.argsort(job_prev).astype(np.uint32),
        machine_prev=np.zeros(nodes, np.uint32),
        machine_next=np.zeros(nodes, np.uint32),
        mode=np.concatenate([np.zeros(operations), len(problem.mode_job) + np.arange(machines)]).astype(np.uint32),
        machine=np.zeros(operations, np.uint32),
        duration=np.zeros(operations, np.int64),
        setup=np.zeros(nodes, np.int64),
        end=np.concatenate([np.zeros(operations, np.int64), network.given]),
        tail=np.zeros(nodes, np.int64),
        order=np.zeros(operations, np.uint32),
        rank=np.zeros(operations, np.int64),
        load=np.zeros_like(problem.fixed_load),
        cursor=np.zeros(machines, np.uint32),
        marked=np.zeros(nodes, bool),
        buffer=np.zeros(operations, np.uint32),
        priority=np.zeros(operations, np.int64),
    )


def _new_rings(operations: int, crews: Crews) -> Rings:
    slots = crews.pool.shape[1]
    holders = crews.serves.shape[1]
    holder = np.concatenate([np.full(operations * slots, NOBODY), np.arange(holders)]).astype(np.uint32)
    node = np.concatenate([np.repeat(np.arange(operations), slots), np.full(holders, operations)]).astype(np.uint32)
    return Rings(slots, holder, node, np.zeros_like(node), np.zeros_like(node), np.zeros(holders, np.uint32))


@kernel
def _take_corner(triangles: Array, corner: int, shift: int, keys: Array) -> None:
    for index in range(len(triangles)):
        keys[index] = triangles[index, corner] << shift


@inlined
def choose_scenario(problem: Problem, graph: Graph, corner: int) -> None:
    """Follow one component of every time, from when the graph is next built. It matters only with closures."""
    if problem.hours:
        times = problem.network.times
        shift = _key_shift(problem)
        _take_corner(times.mode, corner, shift, graph.keys.mode)
        _take_corner(times.lag, corner, shift, graph.keys.lag)
        _take_corner(times.setup, corner, shift, graph.keys.setup)
        _take_corner(times.earliest, corner, shift, graph.keys.earliest)
        _take_corner(problem.network.given, corner, shift, graph.end[len(graph.order) :])


@inlined
def _key_shift(problem: Problem) -> int:
    """The bits by which a scenario's keys exceed the ticks that calendars count in. Other keys add up as they are."""
    if problem.hours:
        return problem.layout.sum_shift + 2
    return 0


@inlined
def is_operation(graph: Graph, node: int) -> bool:
    """Whether a node is an operation that may move."""
    if graph.window:
        return graph.window.free[node]
    return node < len(graph.order)


@inlined
def free_ranks(graph: Graph) -> tuple[int, int]:
    if graph.window:
        return graph.window.span[FIRST], graph.window.span[STOP]
    return 0, len(graph.order)


@inlined
def head(graph: Graph, operation: int) -> int:
    """An operation's start or, if it pauses over a closure, a later instant that still sorts as its start does."""
    return graph.end[operation] - graph.duration[operation]


@inlined
def job_sentinel(graph: Graph, job: int) -> int:
    return len(graph.order) + graph.network.holders + job


@inlined
def done(graph: Graph, node: int) -> int:
    """When a node's lag is over."""
    return done_at(graph.network, 0, graph.end, node)


@inlined
def completion(graph: Graph, job: int) -> int:
    return done(graph, graph.network.last_node[job])


@inlined
def part_ready(graph: Graph, operation: int, mode: int) -> int:
    """When all that the operation waits for, other than its machine and its crew, is there."""
    return arrival(graph.network, 0, graph.end, graph.machine, operation, mode)


@inlined
def part_tail(problem: Problem, graph: Graph, operation: int) -> int:
    """The longest path from the operation's end through what waits for its part."""
    tail = graph.tail[graph.job_next[operation]]
    if problem.links:
        for place in range(problem.links.first_after[operation], problem.links.first_after[operation + 1]):
            tail = max(tail, graph.tail[problem.links.after[place]])
    if graph.network.has_lags:
        return tail + graph.keys.lag[operation]
    return tail


@inlined
def setup_between(problem: Problem, graph: Graph, before: int, after: int) -> int:
    """The changeover between two modes, or states, on one machine."""
    if problem.changeovers:
        return graph.keys.setup[entry_between(problem.changeovers, before, after)]
    return 0


@inlined
def added_setup(problem: Problem, graph: Graph, after: int, mode: int, before: int) -> int:
    """What putting a mode between two nodes adds to their machine's changeovers."""
    first = graph.mode[after]
    second = graph.mode[before]
    return (
        setup_between(problem, graph, first, mode)
        + setup_between(problem, graph, mode, second)
        - setup_between(problem, graph, first, second)
    )


@inlined
def end_after(problem: Problem, mode: int, free: int, setup: int, ready: int, duration: int) -> int:
    """The timing rule on keys, for work on a mode's machine."""
    shift = _key_shift(problem)
    return (
        end_of(problem.network, mode, None, free >> shift, setup >> shift, ready >> shift, duration >> shift) << shift
    )


@inlined
def tail_before(problem: Problem, machine: int, tail: int, duration: int) -> int:
    """The tail from the start of some work on a machine, given the tail from its end."""
    if problem.hours:
        shift = _key_shift(problem)
        return -(latest_start(problem.hours, machine, -tail >> shift, duration >> shift) << shift)
    return tail + duration


@inlined
def path_length(problem: Problem, machine: int, end: int, tail: int) -> int:
    """The length of a path through an end on a machine. With closures: the open time by which it is too late.

    In elapsed time, a minute too late on Friday would count as much as a weekend's work.
    """
    if problem.hours:
        shift = _key_shift(problem)
        return (
            open_time(problem.hours, machine, end >> shift) - open_time(problem.hours, machine, -tail >> shift)
        ) << shift
    return end + tail


@inlined
def cost_of(problem: Problem, graph: Graph, mode: int) -> float:
    if problem.hours:
        return graph.keys.mode[mode] * problem.price[problem.mode_machine[mode]]
    return problem.mode_cost[mode]


@inlined
def tail_behind(problem: Problem, graph: Graph, machine: int, mode: int, node: int) -> int:
    """The tail from a mode's end through the node that would follow it on its machine."""
    if problem.changeovers:
        return tail_before(problem, machine, graph.tail[node], setup_between(problem, graph, mode, graph.mode[node]))
    return graph.tail[node]


@inlined
def end_behind(problem: Problem, graph: Graph, node: int, free: int, mode: int, ready: int) -> int:
    """A mode's end, if it follows a node that ends at `free`."""
    setup = setup_between(problem, graph, graph.mode[node], mode)
    return end_after(problem, mode, free, setup, ready, graph.keys.mode[mode])


@inlined
def fresh_end(problem: Problem, graph: Graph, operation: int) -> int:
    mode = graph.mode[operation]
    free = graph.end[graph.machine_prev[operation]]
    setup = graph.setup[operation] if problem.changeovers else 0
    return end_after(problem, mode, free, setup, part_ready(graph, operation, mode), graph.duration[operation])


@inlined
def fresh_tail(problem: Problem, graph: Graph, operation: int) -> int:
    machine = graph.machine[operation]
    following = graph.machine_next[operation]
    after = graph.tail[following]
    if problem.changeovers:
        after = tail_before(problem, machine, after, graph.setup[following])
    return tail_before(problem, machine, max(after, part_tail(problem, graph, operation)), graph.duration[operation])


@kernel
def update_heads(problem: Problem, graph: Graph, first_rank: int) -> None:
    for operation in graph.order[first_rank : free_ranks(graph)[1]]:
        graph.end[operation] = fresh_end(problem, graph, operation)


@kernel
def update_tails(problem: Problem, graph: Graph, last_rank: int) -> None:
    for rank in range(last_rank, free_ranks(graph)[0] - 1, -1):
        operation = graph.order[rank]
        graph.tail[operation] = fresh_tail(problem, graph, operation)


@inlined
def _add_load(problem: Problem, graph: Graph, machine: int, table: Array, index: int, sign: int) -> None:
    if problem.wide:
        for corner in range(3):
            graph.load[machine, corner] += sign * table[index, corner]
    else:
        graph.load[machine] += sign * table[index]


@kernel
def _count_setups(problem: Problem, graph: Graph, operation: int, sign: int) -> None:
    """Enter the changeovers around an operation that is linked in (1), or take them out (-1)."""
    if problem.changeovers:
        after = graph.machine_prev[operation]
        before = graph.machine_next[operation]
        machine = graph.machine[operation]
        into = entry_between(problem.changeovers, graph.mode[after], graph.mode[operation])
        out = entry_between(problem.changeovers, graph.mode[operation], graph.mode[before])
        past = entry_between(problem.changeovers, graph.mode[after], graph.mode[before])
        _add_load(problem, graph, machine, problem.network.times.setup, into, sign)
        _add_load(problem, graph, machine, problem.network.times.setup, out, sign)
        _add_load(problem, graph, machine, problem.network.times.setup, past, -sign)
        graph.setup[operation] = graph.keys.setup[into]
        graph.setup[before] = graph.keys.setup[out if sign > 0 else past]


@inlined
def link(problem: Problem, graph: Graph, operation: int, mode: int, after: int) -> None:
    """Put an operation behind a node on its mode's machine. Heads, tails and `order` are left as they are."""
    before = graph.machine_next[after]
    graph.machine_prev[operation] = after
    graph.machine_next[operation] = before
    graph.machine_next[after] = graph.machine_prev[before] = operation
    graph.mode[operation] = mode
    graph.machine[operation] = problem.mode_machine[mode]
    graph.duration[operation] = graph.keys.mode[mode]
    _add_load(problem, graph, problem.mode_machine[mode], problem.network.times.mode, mode, 1)
    if problem.changeovers:
        _count_setups(problem, graph, operation, 1)


@inlined
def unlink(problem: Problem, graph: Graph, operation: int) -> None:
    """Take an operation off its machine."""
    after = graph.machine_prev[operation]
    before = graph.machine_next[operation]
    graph.machine_next[after] = before
    graph.machine_prev[before] = after
    _add_load(problem, graph, graph.machine[operation], problem.network.times.mode, graph.mode[operation], -1)
    graph.cursor[graph.machine[operation]] = before
    if problem.changeovers:
        _count_setups(problem, graph, operation, -1)


@kernel
def clear(problem: Problem, graph: Graph) -> None:
    """Take all operations off their machines."""
    fill(graph.tail, 0)
    if graph.window:
        graph.window.span[FIRST], graph.window.span[STOP] = 0, len(graph.order)
        fill(graph.window.free[: len(graph.order)], True)
    for machine in range(len(graph.load)):
        sentinel = len(graph.order) + machine
        graph.machine_prev[sentinel] = graph.machine_next[sentinel] = graph.cursor[machine] = sentinel
        put(graph.load, machine, get(problem.fixed_load, machine))


@kernel
def link_all(problem: Problem, graph: Graph, sequence: Array) -> None:
    """Link every operation as a sequence has it, and take `order` from there."""
    clear(problem, graph)
    for position in range(len(graph.order)):
        mode = sequence[position]
        graph.order[position] = problem.mode_operation[mode]
        graph.rank[problem.mode_operation[mode]] = position
        last = graph.machine_prev[len(graph.order) + problem.mode_machine[mode]]
        link(problem, graph, problem.mode_operation[mode], mode, last)


@inlined
def build(problem: Problem, graph: Graph, sequence: Array) -> None:
    """Link a sequence's operations, and work out their heads."""
    link_all(problem, graph, sequence)
    update_heads(problem, graph, 0)


@kernel
def sort_order(graph: Graph, first: int, stop: int, delay: float) -> None:
    """Sort some ranks by a point between the earliest start (0) and the latest (1), which needs the tails."""
    for operation in graph.order[first:stop]:
        graph.priority[operation] = head(graph, operation)
        if delay > 0:
            graph.priority[operation] = int((1 - delay) * head(graph, operation)) - int(delay * graph.tail[operation])
    sort_by(graph.order[first:stop], graph.priority, graph.buffer)
    for rank in range(first, stop):
        graph.rank[graph.order[rank]] = rank


@kernel
def load_sequence(problem: Problem, graph: Graph, sequence: Array) -> None:
    """Build the graph, with `order` sorted by start: moves then disturb only a short part of it."""
    build(problem, graph, sequence)
    sort_order(graph, 0, len(sequence), 0.0)
    update_tails(problem, graph, len(sequence) - 1)


@kernel
def store_sequence(graph: Graph, sequence: Array) -> None:
    first, stop = free_ranks(graph)
    for rank in range(first, stop):
        sequence[rank] = graph.mode[graph.order[rank]]


@inlined
def first_ending_after(graph: Graph, machine: int, time: int) -> int:
    """The machine's first operation that ends after `time`, or its sentinel."""
    node = graph.cursor[machine]
    while is_operation(graph, node) and graph.end[node] <= time:
        node = graph.machine_next[node]
    while is_operation(graph, graph.machine_prev[node]) and graph.end[graph.machine_prev[node]] > time:
        node = graph.machine_prev[node]
    graph.cursor[machine] = node
    return node


@kernel
def relocate(problem: Problem, graph: Graph, operation: int, mode: int, after: int) -> tuple[int, int]:
    """Put an operation behind `after`, in `mode`, and mend `order`.

    Returns the ranks from which heads, and down from which tails, are stale. If the move would close a
    cycle, nothing changes and the first is CYCLE.
    """
    old_mode = graph.mode[operation]
    old_after = graph.machine_prev[operation]
    unlink(problem, graph, operation)
    link(problem, graph, operation, mode, after)
    first, last = mend_order(problem, graph, operation, after, graph.machine_next[operation])
    if first == CYCLE:
        unlink(problem, graph, operation)
        link(problem, graph, operation, old_mode, old_after)
    return first, last


@inlined
def mend_order(problem: Problem, graph: Graph, operation: int, after: int, before: int) -> tuple[int, int]:
    """Make `order` topological again after an operation was linked in. Returns what `relocate` does."""
    own = graph.rank[operation]
    if is_operation(graph, after) and graph.rank[after] > own:
        far = graph.rank[after]
    elif is_operation(graph, before) and graph.rank[before] < own:
        far = graph.rank[before]
    else:
        return own, own
    if _carry_past(problem, graph, own, far):
        return min(own, far), max(own, far)
    return CYCLE, CYCLE


@kernel
def _carry_past(problem: Problem, graph: Graph, own: int, far: int) -> bool:
    """Move the operation at rank `own`, with all that hangs on it, past rank `far`. False if `far` hangs on it."""
    order = graph.order
    rank = graph.rank
    marked = graph.marked
    step = 1 if far > own else -1
    job_link, machine_link = (graph.job_prev, graph.machine_prev) if far > own else (graph.job_next, graph.machine_next)
    marked[order[own]] = True
    for place in range(own + step, far + step, step):
        node = order[place]
        marked[node] = marked[job_link[node]] | marked[machine_link[node]]
        if problem.links:
            links = problem.links
            first, others = (links.first_before, links.before) if far > own else (links.first_after, links.after)
            for index in range(first[node], first[node + 1]):
                marked[node] |= marked[others[index]]
        if graph.rings:
            rings = graph.rings
            duty_link = rings.prev if far > own else rings.next
            for duty in range(node * rings.slots, (node + 1) * rings.slots):
                if rings.holder[duty] != NOBODY:
                    marked[node] |= marked[rings.node[duty_link[duty]]]
    acyclic = not marked[order[far]]
    carried = 0
    free = own
    for place in range(own, far + step, step):
        node = order[place]
        if marked[node]:
            marked[node] = False
            graph.buffer[carried] = node
            carried += 1
        elif acyclic:
            order[free] = node
            rank[node] = free
            free += step
    if acyclic:
        for node in graph.buffer[:carried]:
            order[free] = node
            rank[node] = free
            free += step
    return acyclic


@inlined
def sort_by_start(problem: Problem, graph: Graph, sequence: Array) -> None:
    build(problem, graph, sequence)
    sort_order(graph, 0, len(sequence), 0.0)
    store_sequence(graph, sequence)
