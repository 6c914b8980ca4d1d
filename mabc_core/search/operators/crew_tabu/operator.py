"""Tabu search with crews, as a bee uses it."""

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build
from mabc_core.compiling.rng import log_uniform
from mabc_core.model.objectives import MAKESPAN
from mabc_core.search.hive import EVALUATIONS, Hive
from mabc_core.search.operators.crew_tabu.search import new_crew_tabu_scratch, tabu_search
from mabc_core.search.operators.operator import CREWS, SIMPLE_RULES, Bee, Improver
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import objectives_of
from mabc_core.search.scoring import weight_of
from mabc_core.search.solutions import without_waits


class CrewTabuSearch(Improver):
    """Tabu search through machines, people and trips, for a bee that cares for the makespan alone."""

    knows = SIMPLE_RULES | CREWS
    part = "tabu"
    serves = ("makespan",)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        problem = workspace.fuzzy_problem
        assert problem.crews
        scratch = new_crew_tabu_scratch(problem, problem.crews)
        assert scratch.graph.rings
        self._shop = (problem, problem.crews, scratch.graph.rings, scratch)
        self.suits_all = objectives_of(workspace.problem) == [MAKESPAN]

    def builds(self) -> list[Build]:
        return [tabu_search.build(*self._shop, self.workspace.blank.rng, self.workspace.new_sequence(), 0, 0, 0.0, 0.0)]

    def suits(self, hive: Hive, bee: Bee) -> bool:
        return weight_of(self.workspace.problem, bee.weights, MAKESPAN) == 1

    def improve(self, hive: Hive, bee: Bee, sequence: Array) -> None:
        problem = self.workspace.problem
        tuning = self.workspace.tuning
        without_waits(problem, sequence)
        hive.counters[EVALUATIONS] += tabu_search(
            *self._shop,
            hive.rng,
            sequence,
            patience=tuning.patience * len(problem.order),
            most_work=tuning.crew_tabu_work,
            thrift=log_uniform(hive.rng, tuning.least_thrift, tuning.most_crew_thrift),
            rehiring=tuning.rehiring * self.workspace.tactics.has_pools,
        )
