"""The annealer's proposals: insert an operation near where it runs now, or exchange it across machines."""

from typing import NamedTuple

from mabc_core.compiling.jit import inlined, signed
from mabc_core.compiling.rng import below, uniform
from mabc_core.kernels.balance import mode_on
from mabc_core.kernels.graph import Graph, first_ending_after, head, is_operation
from mabc_core.kernels.problem import Problem
from mabc_core.model.instance import Array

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
def place(problem: Problem, graph: Graph, rng: Array, operation: int, mode: int, exchanges: bool) -> Move:
    """Draw a time at which the job leaves the operation free to run, and a place on the mode's machine there."""
    earliest, successor = graph.end[graph.job_prev[operation]], graph.job_next[operation]
    margin = int(FREE_MARGIN * problem.typical_key)
    latest = head(graph, successor) if is_operation(graph, successor) else graph.end[operation] + margin
    if not is_operation(graph, graph.job_prev[operation]):
        earliest = max(earliest, head(graph, operation) - margin)
    time = earliest + int(uniform(rng) * (latest - earliest))
    machine = problem.mode_machine[mode]
    other = signed(first_ending_after(graph, machine, time))
    own_prev, other_prev = signed(graph.machine_prev[operation]), signed(graph.machine_prev[other])

    if machine == graph.machine[operation]:
        if other == operation:
            other = own_prev if below(rng, 2) == 0 else signed(graph.machine_next[operation])
        elif not is_operation(graph, other):
            other = other_prev
        if other == operation or not is_operation(graph, other):
            return Move(operation, mode, -1, -1, -1, -1)
        after = other if graph.rank[other] > graph.rank[operation] else signed(graph.machine_prev[other])
        return Move(operation, mode, after, -1, -1, -1)

    if is_operation(graph, other):
        if exchanges and uniform(rng) < EXCHANGE_CHANCE:
            answer = mode_on(problem, other, graph.machine[operation])
            if answer >= 0:
                return Move(operation, mode, other_prev, other, answer, own_prev)
        if 2 * (graph.end[other] - time) < graph.duration[other]:
            return Move(operation, mode, other, -1, -1, -1)
    return Move(operation, mode, other_prev, -1, -1, -1)


@inlined
def _path_through(problem: Problem, graph: Graph, operation: int, mode: int, end_before: int, tail_after: int) -> int:
    ready = max(graph.end[graph.job_prev[operation]], end_before)
    return ready + problem.mode_key[mode] + max(graph.tail[graph.job_next[operation]], tail_after)


@inlined
def estimate_delay(problem: Problem, graph: Graph, move: Move) -> int:
    """The longest path through the moved operations, from the present heads and tails."""
    operation, after = move.operation, move.after
    before = graph.machine_next[after]
    end_before, tail_after = graph.end[after], graph.tail[before]
    if move.partner >= 0:
        partner_before = graph.machine_next[operation]
        return max(
            _path_through(problem, graph, operation, move.mode, end_before, graph.tail[graph.machine_next[before]]),
            _path_through(
                problem,
                graph,
                move.partner,
                move.partner_mode,
                graph.end[move.partner_after],
                graph.tail[partner_before],
            ),
        )
    if move.mode == graph.mode[operation]:
        # What it passes gains at most its duration, and no more than that operation's own job allows.
        if is_operation(graph, after) and graph.rank[after] > graph.rank[operation]:
            by_job = graph.end[graph.job_prev[after]] + graph.duration[after]
            end_before = max(end_before - graph.duration[operation], by_job)
        else:
            by_job = graph.tail[graph.job_next[before]] + graph.duration[before]
            tail_after = max(tail_after - graph.duration[operation], by_job)
    return _path_through(problem, graph, operation, move.mode, end_before, tail_after)
