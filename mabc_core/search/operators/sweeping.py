"""How a bee goes through a large shop, window by window. Tabu search and annealing each bring their own search."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.rng import below, uniform
from mabc_core.search.graph.disjunctive import STOP, Graph, Window, build, sort_by_start, sort_order, store_sequence
from mabc_core.search.graph.windows import aim_at_makespan, begin_sweep, next_window, restore_window
from mabc_core.search.hive import Hive
from mabc_core.search.notes import WHOLE
from mabc_core.search.operators.operator import Bee
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import Problem

SETUP_WORK = 20  # in decodes, to set a sweep up


class Sweep(NamedTuple):
    """Which part of a sequence a bee goes through, in windows of which size, and for how long."""

    first: int  # the ranks that it may move
    stop: int
    size: int  # of a window
    window_work: int  # operations to visit in a whole one
    work: int  # in all
    is_strict: bool  # it ends when the work is done, and not with the run of windows


def plan_sweep(workspace: Workspace, bee: Bee, size: int, work_for: Callable[[int], int]) -> Sweep:
    """Windows begin at a `size`, and grow while bees stall. `work_for` gives the work for one of some size."""
    tuning = workspace.tuning
    operations = len(workspace.problem.order)
    if workspace.tactics.window == 0:
        return Sweep(0, operations, operations, bee.work, bee.work, is_strict=False)
    in_team = bee.segment != WHOLE
    first, stop = bee.segment if in_team else (0, operations)
    size = max(1, int(min(size * tuning.window_growth**bee.stalls, stop - first)))
    work = bee.work
    if workspace.tactics.sweep_decodes > 0:
        work = workspace.tactics.sweep_decodes * operations
    elif bee.is_brief:
        work = min(work, max(tuning.team_work * operations, tuning.least_team_work, work_for(size)))
    return Sweep(first, stop, size, work_for(size), work, is_strict=in_team)


@inlined
def sweep_windows(
    problem: Problem,
    hive: Hive,
    graph: Graph,
    window: Window,
    sweep: Sweep,
    scratch: Any,
    settings: Any,
    sequence: Array,
    prepare: Callable[[Problem, Graph, Any, Any], None],
    search: Callable[[Problem, Hive, Graph, Any, Any, int, Array], None],
) -> None:
    """Run a `search` in window after window, until the sweep's work is done.

    Both functions are given the `scratch` and the `settings`. `search` leaves its result in the sequence.
    """
    rng = hive.rng
    first = sweep.first
    stop = sweep.stop
    size = sweep.size
    left = sweep.work
    while left > 0:
        build(problem, graph, sequence)
        aim_at_makespan(problem, graph)
        sort_order(graph, first, stop, uniform(rng))
        store_sequence(graph, sequence)
        prepare(problem, graph, scratch, settings)
        reach = max(1, left // sweep.window_work) * size
        covers_all = reach >= stop - first
        cut = first - below(rng, size) if covers_all else first - reach + below(rng, stop - first + reach)
        begin_sweep(graph, window, max(first, cut))
        end = min(stop, cut + reach + size * covers_all)
        while cut < end and (left > 0 or not sweep.is_strict):
            cut = min(cut + size, stop)
            count = cut - window.span[STOP]
            if count > 0:
                next_window(problem, graph, window, cut)
                work = int(sweep.window_work * (count / size) * (count / size)) + 1
                if sweep.is_strict:
                    work = min(work, left)
                search(problem, hive, graph, scratch, settings, work, sequence)
                restore_window(problem, graph, window, sequence)
                left -= work
        left -= SETUP_WORK * len(sequence)
    if not sweep.is_strict:  # a team's segments must stay where they are
        sort_by_start(problem, graph, sequence)
