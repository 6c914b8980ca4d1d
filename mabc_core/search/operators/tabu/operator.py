"""Tabu search as a bee uses it: on the whole schedule, or in windows."""

from typing import Any

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry, inlined, kernel
from mabc_core.compiling.rng import below, log_uniform
from mabc_core.model.objectives import MAKESPAN
from mabc_core.search.graph.disjunctive import Graph, free_ranks, load_sequence, sort_by_start
from mabc_core.search.hive import EVALUATIONS, Hive
from mabc_core.search.operators.operator import IDLE_BEE, SIMPLE_RULES, Bee, Improver
from mabc_core.search.operators.sweeping import Sweep, plan_sweep, sweep_windows
from mabc_core.search.operators.tabu.search import TabuLists, new_tabu_lists, tabu_search
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import Problem, objectives_of
from mabc_core.search.scoring import weight_of
from mabc_core.search.solutions import without_waits


@kernel
def _search(
    problem: Problem, hive: Hive, graph: Graph, tabu: TabuLists, stalls: int, work: int, sequence: Array
) -> None:
    """On all that is free in the graph, visiting about `work` operations."""
    tuning = problem.tuning
    first, stop = free_ranks(graph)
    thrift = log_uniform(hive.rng, tuning.least_thrift, tuning.most_thrift)
    drift = below(hive.rng, 1 + tuning.drift * max(0, stalls - tuning.stalls_before_drift))
    patience = tuning.patience * (stop - first)
    iterations = tabu_search(problem, graph, tabu, hive.rng, sequence, patience, 2 * work, thrift, drift)
    hive.counters[EVALUATIONS] += iterations


@inlined
def _unprepared(problem: Problem, graph: Graph, tabu: TabuLists, stalls: int) -> None:
    """Heads and tails are all that it needs."""


@entry
def _descend(
    problem: Problem, hive: Hive, graph: Graph, tabu: TabuLists, sweep: Sweep, stalls: int, sequence: Array
) -> None:
    if graph.window:
        sweep_windows(problem, hive, graph, graph.window, sweep, tabu, stalls, sequence, _unprepared, _search)
    else:
        load_sequence(problem, graph, sequence)
        _search(problem, hive, graph, tabu, stalls, sweep.work, sequence)
        sort_by_start(problem, graph, sequence)


class TabuSearch(Improver):
    """Tabu search on a critical path, for a bee that cares for the makespan alone.

    It does not know closures, which would pull the three components of a time apart.
    """

    knows = SIMPLE_RULES
    part = "tabu"
    serves = ("makespan",)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._lists = new_tabu_lists(workspace.problem)
        self.finishes = not workspace.problem.network.componentwise  # it sees keys alone
        self.suits_all = objectives_of(workspace.problem) == [MAKESPAN]

    def builds(self) -> list[Build]:
        return [_descend.build(*self._arguments(self.workspace.blank, IDLE_BEE, self.workspace.new_sequence()))]

    def suits(self, hive: Hive, bee: Bee) -> bool:
        return weight_of(self.workspace.problem, bee.weights, MAKESPAN) == 1

    def improve(self, hive: Hive, bee: Bee, sequence: Array) -> None:
        without_waits(self.workspace.problem, sequence)
        _descend(*self._arguments(hive, bee, sequence))

    def _arguments(self, hive: Hive, bee: Bee, sequence: Array) -> tuple[Any, ...]:
        workspace = self.workspace
        tactics = workspace.tactics
        sweep = plan_sweep(workspace, bee, tactics.window, lambda size: size * tactics.window_iterations)
        return workspace.fuzzy_problem, hive, workspace.graph, self._lists, sweep, bee.stalls, sequence
