"""The annealer's moves: insert an operation near where it runs now, or exchange it across machines."""

from typing import NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.rng import below, uniform
from mabc_core.search.graph.disjunctive import (
    CYCLE,
    Graph,
    added_setup,
    cost_of,
    end_behind,
    first_ending_after,
    head,
    is_operation,
    part_ready,
    part_tail,
    path_length,
    relocate,
    tail_behind,
)
from mabc_core.search.problem import Baseline, Problem
from mabc_core.search.sequences import mode_on

EXCHANGE_CHANCE = 0.7
# How far a job's first operation may move earlier, and its last later, in typical operations.
FREE_MARGIN = 3


class Move(NamedTuple):
    """`operation` goes behind `after` (-1: no move). A `partner` (-1: none) then takes its old place."""

    operation: int
    mode: int
    after: int
    partner: int
    partner_mode: int
    partner_after: int


@inlined
def _free_span(problem: Problem, graph: Graph, operation: int, mode: int) -> tuple[int, int]:
    """The times between which its job and its links leave an operation free to run."""
    earliest = part_ready(graph, operation, mode)
    successor = graph.job_next[operation]
    margin = int(FREE_MARGIN * problem.typical_key)
    latest = head(graph, successor) if is_operation(graph, successor) else graph.end[operation] + margin
    if problem.links:
        for place in range(problem.links.first_after[operation], problem.links.first_after[operation + 1]):
            latest = min(latest, head(graph, problem.links.after[place]))
    if not is_operation(graph, graph.job_prev[operation]):
        earliest = max(earliest, head(graph, operation) - margin)
    if problem.holds:
        return earliest, max(earliest, latest)
    return earliest, latest


@inlined
def place(problem: Problem, graph: Graph, rng: Array, operation: int, mode: int, exchanges: bool) -> Move:
    """Draw a time at which the operation is free to run, and a place on the mode's machine there."""
    earliest, latest = _free_span(problem, graph, operation, mode)
    time = earliest + int(uniform(rng) * (latest - earliest))
    machine = problem.mode_machine[mode]
    other = first_ending_after(graph, machine, time)
    own_prev = graph.machine_prev[operation]
    other_prev = graph.machine_prev[other]

    if machine == graph.machine[operation]:
        if problem.holds and mode != graph.mode[operation] and (other == operation or other_prev == operation):
            return Move(operation, mode, own_prev, -1, -1, -1)
        if other == operation:
            other = own_prev if below(rng, 2) == 0 else graph.machine_next[operation]
        elif not is_operation(graph, other):
            other = other_prev
        if other == operation or not is_operation(graph, other):
            return Move(operation, mode, -1, -1, -1, -1)
        after = other if graph.rank[other] > graph.rank[operation] else graph.machine_prev[other]
        return Move(operation, mode, after, -1, -1, -1)

    if is_operation(graph, other):
        if exchanges and uniform(rng) < EXCHANGE_CHANCE:
            answer = mode_on(problem, other, graph.machine[operation])
            if problem.holds and answer >= 0 and problem.holds.prompt[graph.mode[other]] != graph.mode[other]:
                answer = problem.holds.waiting[answer]
            if answer >= 0:
                return Move(operation, mode, other_prev, other, answer, own_prev)
        if 2 * (graph.end[other] - time) < graph.duration[other]:
            return Move(operation, mode, other, -1, -1, -1)
    return Move(operation, mode, other_prev, -1, -1, -1)


@inlined
def _path_through(problem: Problem, graph: Graph, mode: int, after: int, before: int, shifts: tuple[int, int]) -> int:
    """With a mode between two nodes, whose end and tail are shorter by `shifts`."""
    operation = problem.mode_operation[mode]
    ready = part_ready(graph, operation, mode)
    tail = tail_behind(problem, graph, problem.mode_machine[mode], mode, before) - shifts[1]
    end = end_behind(problem, graph, after, graph.end[after] - shifts[0], mode, ready)
    return path_length(problem, problem.mode_machine[mode], end, max(part_tail(problem, graph, operation), tail))


@inlined
def estimate_delay(problem: Problem, graph: Graph, move: Move) -> int:
    """The longest path through the moved operations, from the present heads and tails."""
    operation = move.operation
    after = move.after
    before = graph.machine_next[after]
    shifts = (0, 0)
    other_path = -(2**62)
    if move.partner >= 0:
        before = graph.machine_next[before]
        other_path = _path_through(
            problem, graph, move.partner_mode, move.partner_after, graph.machine_next[operation], shifts
        )
    elif before == operation:
        before = graph.machine_next[operation]
    elif problem.mode_machine[move.mode] == graph.machine[operation]:
        # What it passes gains at most its duration, and no more than that operation's own job allows.
        if is_operation(graph, after) and graph.rank[after] > graph.rank[operation]:
            slack = head(graph, after) - part_ready(graph, after, graph.mode[after])
            shifts = (min(graph.duration[operation], slack), 0)
        else:
            slack = graph.tail[before] - graph.duration[before] - part_tail(problem, graph, before)
            shifts = (0, min(graph.duration[operation], slack))
    return max(other_path, _path_through(problem, graph, move.mode, after, before, shifts))


@inlined
def added_cost(problem: Problem, graph: Graph, move: Move) -> float:
    """The change in priced machine time, changeovers included: this is what draws a family together."""
    own = graph.mode[move.operation]
    cost = cost_of(problem, graph, move.mode) - cost_of(problem, graph, own)
    if move.partner >= 0:
        cost += cost_of(problem, graph, move.partner_mode) - cost_of(problem, graph, graph.mode[move.partner])
    if problem.changeovers:
        previous = graph.machine_prev[move.operation]
        following = graph.machine_next[move.operation]
        after = move.after
        before = graph.machine_next[move.after]
        here = -added_setup(problem, graph, previous, own, following)
        there = 0
        if move.partner >= 0:
            before = graph.machine_next[before]
            here += added_setup(problem, graph, previous, move.partner_mode, following)
            there -= added_setup(problem, graph, after, graph.mode[move.partner], before)
        elif before == move.operation:
            before = following
        there += added_setup(problem, graph, after, move.mode, before)
        cost += (
            here * problem.price[graph.machine[move.operation]] + there * problem.price[problem.mode_machine[move.mode]]
        )
    return cost


@inlined
def inverse(graph: Graph, move: Move) -> Move:
    mode = graph.mode[move.operation]
    after = graph.machine_prev[move.operation]
    if move.partner < 0:
        return Move(move.operation, mode, after, -1, -1, -1)
    # The partner goes back behind the operation, which by then stands just before its old place.
    return Move(move.operation, mode, after, move.partner, graph.mode[move.partner], move.operation)


@inlined
def apply(problem: Problem, graph: Graph, move: Move, undo: Move) -> int:
    """Make the move and return the first stale rank, or change nothing and return CYCLE."""
    first = relocate(problem, graph, move.operation, move.mode, move.after)[0]
    if first == CYCLE or move.partner < 0:
        return first
    second = relocate(problem, graph, move.partner, move.partner_mode, move.partner_after)[0]
    if second == CYCLE:
        relocate(problem, graph, undo.operation, undo.mode, undo.after)
    return min(first, second)


@inlined
def revert(problem: Problem, graph: Graph, undo: Move) -> None:
    if undo.partner >= 0:
        relocate(problem, graph, undo.partner, undo.partner_mode, undo.partner_after)
    relocate(problem, graph, undo.operation, undo.mode, undo.after)


@kernel
def _nearest_counted(baseline: Baseline, neighbour: Array, node: int) -> int:
    """The next operation of the old plan along a machine, or -1."""
    node = neighbour[node]
    while node < len(baseline.counted) and not baseline.counted[node]:
        node = neighbour[node]
    return node if node < len(baseline.counted) else -1


@inlined
def touched_by(baseline: Baseline, graph: Graph, move: Move) -> tuple[int, int, int, int]:
    """The different operations, or -1, for which a move can decide whether they count as changed."""
    left = _nearest_counted(baseline, graph.machine_next, move.operation)
    joined = _nearest_counted(baseline, graph.machine_next, move.after if move.partner < 0 else move.partner)
    return move.operation, move.partner, left, -1 if joined in (move.operation, left) else joined


@kernel
def changes_among(baseline: Baseline, graph: Graph, operations: tuple[int, int, int, int]) -> int:
    changes = 0
    for operation in operations:
        if operation >= 0 and baseline.counted[operation]:
            previous = _nearest_counted(baseline, graph.machine_prev, operation)
            changes += baseline.moved[graph.mode[operation]] or previous != baseline.previous[operation]
    return changes
