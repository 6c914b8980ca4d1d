"""What the operators of one host share: the problem, the strategy's numbers, scratch space, and judging."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build
from mabc_core.model.objectives import FINISH, LATENESS, STAND_INS, drawn_aim
from mabc_core.search.archive import new_archive, offer
from mabc_core.search.decoder import evaluate, new_decoder
from mabc_core.search.drawing import corner_weeks
from mabc_core.search.graph.disjunctive import Graph, new_graph
from mabc_core.search.hive import Hive, blank_hive, judge
from mabc_core.search.problem import Problem, Score, sequence_length
from mabc_core.search.sequences import new_sequence_scratch
from mabc_core.search.splicing import cross_in_time, distance
from mabc_core.search.weeks import Weeks

Scratch = TypeVar("Scratch")
# With drawn weeks: operations in the archive of fuzzy finds, and the fewest and most schedules that this may come to.
NOTED_OPERATIONS = 4000
FEWEST_NOTED = 4
MOST_NOTED = 50


class Tactics(NamedTuple):
    """What a strategy tells its operators."""

    paces_jobs: bool = False  # a start spreads each job evenly over the time that it has
    staggers_jobs: bool = True  # a start puts ahead the jobs whose work leans to the machines that come late
    dispatches: bool = True  # a start tries dispatching rules; if not, other orders of the jobs
    window: int = 0  # operations in one, to begin with; 0 where bees move the whole schedule
    window_iterations: int = 0  # of tabu search
    sweep_decodes: int = 0  # a bee's work in windows; 0 leaves it to the bee
    first_heat: float = 0.0  # of the longest cooling in weeks
    has_pools: bool = False  # most work can be served by any of several people


class Workspace:
    """Each operator is made with one, and finds there what it shares with the others."""

    def __init__(self, problem: Problem, tactics: Tactics, disabled: Collection[str] = ()) -> None:
        self.problem = problem
        self.tuning = problem.tuning
        self.tactics = tactics
        self.disabled = disabled
        self.drawn_aim = drawn_aim(problem.slots)
        # Operators on fuzzy times know nothing of drawn weeks. They go by tardiness and the makespan instead.
        self.fuzzy_problem = _with_stand_ins(problem) if problem.weeks else problem
        self.decoder = new_decoder(problem)
        self.buffers = new_sequence_scratch(self.fuzzy_problem)
        self.blank = blank_hive(problem)
        self._finds = new_archive(
            int(np.clip(NOTED_OPERATIONS // len(problem.order), FEWEST_NOTED, MOST_NOTED)), sequence_length(problem)
        )
        self._fuzzy_hives = (self.blank, self.blank)
        self._shared: dict[Any, Any] = {}

    def uses(self, part: str) -> bool:
        return part not in self.disabled

    def new_sequence(self) -> Array:
        return np.zeros(sequence_length(self.problem), np.uint32)

    def shared(self, make: Callable[["Workspace"], Scratch]) -> Scratch:
        """Made once, for all operators that ask for it."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    @cached_property
    def graph(self) -> Graph:
        return new_graph(self.fuzzy_problem, in_windows=self.tactics.window > 0)

    @cached_property
    def weeks(self) -> Weeks:
        return self.problem.weeks or corner_weeks(self.problem)

    def score(self, sequence: Array) -> Score:
        return evaluate(self.problem, self.decoder, sequence)

    def are_twins(self, first: Array, second: Array) -> bool:
        return distance(self.fuzzy_problem, self.buffers, first, second) <= len(self.problem.order) * self.tuning.twins

    def cross(self, hive: Hive, spare: Array, incumbent: Array) -> Array:
        return cross_in_time(self.problem, hive.rng, spare, incumbent)

    def judge(self, hive: Hive, sequence: Array) -> Score:
        return judge(self.problem, hive, self.decoder, sequence)

    def fuzzy_hive(self, hive: Hive) -> Hive:
        """The hive for an operator on fuzzy times. With drawn weeks, its finds wait apart for `judge_finds`."""
        if not self.problem.weeks:
            return hive
        if self._fuzzy_hives[0] is not hive:
            self._fuzzy_hives = (hive, hive._replace(archive=self._finds))
        return self._fuzzy_hives[1]

    def judge_fuzzily(self, hive: Hive, sequence: Array) -> Score:
        return judge(self.fuzzy_problem, self.fuzzy_hive(hive), self.buffers.decoder, sequence)

    def judge_finds(self, hive: Hive) -> None:
        for sequence in self._finds.sequences[: self._finds.size[0]]:
            self.judge(hive, sequence)
        self._finds.size[0] = 0

    def mend_crews(self, sequence: Array) -> None:
        if self.problem.crews:
            evaluate(self.fuzzy_problem, self.buffers.decoder, sequence)

    def builds(self) -> list[Build]:
        sequence = self.new_sequence()
        score = (0, 0, 0)
        return [
            evaluate.build(self.problem, self.decoder, sequence),
            evaluate.build(self.fuzzy_problem, self.buffers.decoder, sequence),
            offer.build(self._finds, sequence, score, self.problem.chosen),
            distance.build(self.fuzzy_problem, self.buffers, sequence, sequence),
        ]


def _with_stand_ins(problem: Problem) -> Problem:
    rate_of = {LATENESS: problem.tardiness.rate if problem.tardiness else 0.0, FINISH: 1.0}  # a makespan is a key
    slots = [STAND_INS.get(objective, objective) for objective in problem.slots]
    rates = [rate_of.get(objective, rate) for objective, rate in zip(problem.slots, problem.rates, strict=True)]
    return problem._replace(slots=(slots[0], slots[1], slots[2]), rates=(rates[0], rates[1], rates[2]))
