"""What a window's annealing does to the rest of the shop, judged from the ends at its border alone.

Each way out of the window has two limits: the end past which the makespan grows, and the end past which some later
job misses its deadline. Where later jobs are late already, every unit of time counts, in both directions.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.fuzzy import row
from mabc_core.search.graph.disjunctive import EXITS, STOP, Graph, Window, completion, job_sentinel, part_tail
from mabc_core.search.keys import pack, ticks_to_key
from mabc_core.search.operators.annealing.triangles import Triangles
from mabc_core.search.problem import Problem

NO_LIMIT = 2**61
# How much of the time that a late job gains inside a window it still has at its end.
OWN_SHARE = 0.5


@by_reference
class Border(NamedTuple):
    """Per way out: the window's exits, then its machines."""

    makespan_tail: Array  # per node: its tail to the makespan alone
    makespan_limit: Array
    due_limit: Array
    slope: Array
    triangles: Triangles | None


def new_border(problem: Problem, triangles: Triangles | None) -> Border:
    nodes = len(problem.keys.lag)
    return Border(*np.zeros((3, nodes), np.int64), np.zeros(nodes), triangles)  # type: ignore[call-arg]


@inlined
def _way_out(problem: Problem, graph: Graph, window: Window, border: Border, index: int) -> tuple[int, int, int]:
    """The last node inside, the first beyond it, and when the one lets the other begin."""
    if index < window.span[EXITS]:
        node = window.exits[index]
        beyond = graph.job_next[node]
        setup = 0
    else:
        beyond = window.terminal[index - window.span[EXITS]]
        node = graph.machine_prev[beyond]
        setup = graph.setup[beyond]
    if border.triangles:
        return node, beyond, pack(problem.layout, row(border.triangles.end, node)) + setup
    return node, beyond, graph.end[node] + setup


@kernel
def survey(problem: Problem, graph: Graph, window: Window, border: Border, late_rate: float) -> None:
    """Set the limits from the present heads and tails. `late_rate` is per unit of a late job's weight."""
    exits = window.span[EXITS]
    machines = len(window.terminal)
    late_weight = 0.0
    for job in range(len(problem.share)):
        late_weight += _late_weight(problem, graph, window, job)
    for index in range(exits + machines):
        node, beyond, end = _way_out(problem, graph, window, border, index)
        is_exit = index < exits
        own_end = graph.end[node] + (graph.keys.lag[node] if is_exit else graph.setup[beyond])
        due_slack = -(graph.end[node] + part_tail(problem, graph, node) if is_exit else own_end + graph.tail[beyond])
        border.makespan_limit[index] = end - own_end - border.makespan_tail[beyond]
        border.due_limit[index] = end + max(0, due_slack) if beyond < len(graph.order) else NO_LIMIT
        border.slope[index] = late_rate * late_weight / machines
        if is_exit:
            border.slope[index] = (
                OWN_SHARE * late_rate * _late_weight(problem, graph, window, problem.mode_job[graph.mode[node]])
            )


@inlined
def _late_weight(problem: Problem, graph: Graph, window: Window, job: int) -> float:
    if problem.tardiness:
        last = graph.job_prev[job_sentinel(graph, job)]
        is_later = last < len(graph.order) and graph.rank[last] >= window.span[STOP]
        if is_later and completion(graph, job) > ticks_to_key(problem, problem.due[job, 2]):
            return problem.tardiness.weight[job]
    return 0.0


@kernel
def border_cost(
    problem: Problem, graph: Graph, window: Window, border: Border, of_makespan: float, of_deadlines: float
) -> float:
    """Up to a constant."""
    longest = -NO_LIMIT
    overrun = 0
    drift = 0.0
    for index in range(window.span[EXITS] + len(window.terminal)):
        end = _way_out(problem, graph, window, border, index)[2]
        longest = max(longest, end - border.makespan_limit[index])
        overrun += max(0, end - border.due_limit[index])
        if problem.tardiness:
            drift += border.slope[index] * (end - border.makespan_limit[index])
    return of_makespan * longest + of_deadlines * overrun + drift
