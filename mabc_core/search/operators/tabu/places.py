"""The best place for an operation of a critical path, judged by the longest path through it. Nothing is decoded."""

from typing import NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.search.graph.disjunctive import (
    Graph,
    added_setup,
    end_after,
    end_behind,
    first_ending_after,
    is_operation,
    part_ready,
    part_tail,
    setup_between,
    tail_behind,
)
from mabc_core.search.problem import Problem

NO_PLACE = 2**63 - 1
# Orders are hashed into a table this small. A collision only forbids one more move for a while.
ORDER_SLOTS = 2**14
# With changeovers an earlier place can be better although the operation must wait there. This many are tried.
EARLIER_PLACES = 8

Place = tuple[int, int, float]  # the path, the node that the operation follows, and the price of added changeovers


class Bars(NamedTuple):
    """What a move has to clear."""

    iteration: int  # against which tabus expire
    record: int  # a path below this lifts a tabu
    rival: int  # a path above this loses to a move already found; NO_PLACE if there is none


@inlined
def order_slot(first: int, second: int) -> int:
    return (first * 7919 + second) & (ORDER_SLOTS - 1)


@inlined
def _setup_price(problem: Problem, graph: Graph, after: int, mode: int, before: int, thrift: float) -> float:
    if problem.changeovers:
        return thrift * problem.price[problem.mode_machine[mode]] * added_setup(problem, graph, after, mode, before)
    return 0.0


@inlined
def _beats(problem: Problem, path: int, price: float, best: Place) -> bool:
    if problem.changeovers:
        return path + price < best[0] + best[2]
    return path < best[0]


@inlined
def best_place_elsewhere(problem: Problem, graph: Graph, mode: int, ready: int, remaining: int, thrift: float) -> Place:
    """On another machine.

    Only places between the last operation that ends before the part is ready and the first whose tail
    is within the part's need trying, and those are the ones that cannot close a cycle.
    """
    machine = problem.mode_machine[mode]
    first = before = first_ending_after(graph, machine, ready)
    after = graph.machine_prev[before]
    if problem.changeovers:
        for _ in range(EARLIER_PLACES):
            if is_operation(graph, after) and graph.tail[after] <= remaining:
                after, before = graph.machine_prev[after], after
    best = (NO_PLACE, -1, 0.0)
    reached = False
    while True:
        end = end_behind(problem, graph, after, graph.end[after], mode, ready)
        path = end + max(remaining, tail_behind(problem, graph, machine, mode, before))
        price = _setup_price(problem, graph, after, mode, before, thrift)
        if _beats(problem, path, price, best):
            best = (path, after, price)
        reached |= before == first
        if reached and not (is_operation(graph, before) and graph.tail[before] > remaining):
            return best
        after = before
        before = graph.machine_next[before]


@inlined
def _may_pass(problem: Problem, own_side: int, limit: int, passed: int, job_neighbour: int) -> bool:
    """Whether the heads or tails show that an operation does not depend on the one that passes it."""
    if problem.links:
        return own_side > limit
    return own_side >= limit and passed != job_neighbour


@inlined
def _is_hopeless(problem: Problem, least_path: int, reverses: bool, bars: Bars) -> bool:
    """`least_path` only grows as an operation goes further, unless it saves changeovers."""
    if problem.changeovers:
        return False
    return least_path > bars.rival or (reverses and least_path >= bars.record and bars.rival < NO_PLACE)


@inlined
def best_place_on_own_machine(
    problem: Problem,
    graph: Graph,
    order_until: Array,
    part: tuple[int, int],
    block: Array,
    index: int,
    bars: Bars,
    thrift: float,
) -> tuple[Place, bool]:
    """Where those that it passes close the gap; and whether that place is tabu.

    The operation is at `index` in `block`, its run on the path, which has the last one first. Reordering the inside of
    a block cannot shorten the path, so an inner operation must go at least to the block's edge, and one at an edge
    must go inward. With changeovers that is not so.
    """
    ready, remaining = part
    iteration, record, _ = bars
    operation = block[index]
    ahead = index
    behind = len(block) - 1 - index
    mode = graph.mode[operation]
    machine = graph.machine[operation]
    duration = graph.duration[operation]
    inner = ahead > 0 and behind > 0
    goes_later = ahead > 0
    goes_earlier = behind > 0
    if problem.changeovers:
        inner = False
        goes_later = True
        goes_earlier = True
    elif inner:  # the block still ends no sooner, and has no shorter tail
        last = block[0]
        first = block[len(block) - 1]
        goes_later = graph.tail[last] >= remaining and graph.end[last] + remaining <= bars.rival
        goes_earlier = graph.end[first] >= ready and ready + graph.tail[first] <= bars.rival
    best = (NO_PLACE, -1, 0.0)
    tabu_after = -1

    previous = graph.machine_prev[operation]
    passed = graph.machine_next[operation]
    end = graph.end[previous]
    longest = -NO_PLACE
    count = 0
    reverses = False
    while goes_later and is_operation(graph, passed):
        if not _may_pass(problem, graph.tail[passed], remaining, passed, graph.job_next[operation]):
            break
        setup = setup_between(problem, graph, graph.mode[previous], graph.mode[passed])
        its_ready = part_ready(graph, passed, graph.mode[passed])
        end = end_after(problem, mode, end, setup, its_ready, graph.duration[passed])
        longest = max(longest, end + part_tail(problem, graph, passed))
        count += 1
        reverses |= order_until[order_slot(passed, operation)] > iteration
        if _is_hopeless(problem, max(longest, end + duration + remaining), reverses, bars):
            break
        previous = passed
        passed = graph.machine_next[passed]
        if inner and count < ahead:
            continue
        tail = max(remaining, tail_behind(problem, graph, machine, mode, passed))
        path = max(longest, end_behind(problem, graph, previous, end, mode, ready) + tail)
        price = _setup_price(problem, graph, previous, mode, passed, thrift)
        if _beats(problem, path, price, best):
            if reverses and path >= record:
                tabu_after = previous
            else:
                best = (path, previous, price)

    passed = graph.machine_prev[operation]
    following = graph.machine_next[operation]
    tail = graph.tail[following]
    longest = -NO_PLACE
    count = 0
    reverses = False
    while goes_earlier and is_operation(graph, passed):
        if not _may_pass(problem, graph.end[passed], ready, passed, graph.job_prev[operation]):
            break
        tail += setup_between(problem, graph, graph.mode[passed], graph.mode[following])
        tail = max(tail, part_tail(problem, graph, passed)) + graph.duration[passed]
        its_ready = part_ready(graph, passed, graph.mode[passed])
        longest = max(longest, its_ready + tail)
        count += 1
        reverses |= order_until[order_slot(operation, passed)] > iteration
        if _is_hopeless(problem, max(longest, ready + duration + tail), reverses, bars):
            break
        passed, following = graph.machine_prev[passed], passed
        if inner and count < behind:
            continue
        own_tail = tail + setup_between(problem, graph, mode, graph.mode[following])
        own_end = end_behind(problem, graph, passed, graph.end[passed], mode, ready)
        path = max(longest, own_end + max(remaining, own_tail))
        price = _setup_price(problem, graph, passed, mode, following, thrift)
        if _beats(problem, path, price, best):
            if reverses and path >= record:
                tabu_after = passed
            else:
                best = (path, passed, price)

    if best[1] < 0 <= tabu_after:
        return (record, tabu_after, 0.0), True
    return best, False
