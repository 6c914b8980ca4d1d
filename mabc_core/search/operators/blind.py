"""Operators that look at no time: a random start, a shake, and short walks. They work with any rule."""

from collections.abc import Iterator

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import Build, entry
from mabc_core.compiling.rng import below
from mabc_core.search.hive import Hive, judge
from mabc_core.search.operators.operator import Operator, Start
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import Weights
from mabc_core.search.sequences import AT_RANDOM, SequenceScratch, random_sequence, reassign_one, shift_one


@entry
def _shuffle(problem: Problem, buffers: SequenceScratch, rng: Array, sequence: Array) -> None:
    random_sequence(problem, buffers, rng, AT_RANDOM, sequence)


class RandomStart(Start):
    """Random machines in a random order. It serves where no better start knows the shop's rules."""

    def builds(self) -> list[Build]:
        workspace = self.workspace
        return [
            _shuffle.build(workspace.fuzzy_problem, workspace.buffers, workspace.blank.rng, workspace.new_sequence())
        ]

    def schedules(self, hive: Hive, weights: Weights) -> Iterator[Array]:
        sequence = self.workspace.new_sequence()
        _shuffle(self.workspace.fuzzy_problem, self.workspace.buffers, hive.rng, sequence)
        yield sequence


@entry
def _shake(problem: Problem, rng: Array, sequence: Array) -> None:
    for _ in range(2 + min(len(problem.order) // 10, 50)):
        shift_one(problem, rng, sequence)
        reassign_one(problem, rng, sequence)


class Shake(Operator):
    """What a scout does to the best schedule that it knows, to get away from it."""

    def builds(self) -> list[Build]:
        return [_shake.build(self.workspace.fuzzy_problem, self.workspace.blank.rng, self.workspace.new_sequence())]

    def __call__(self, hive: Hive, sequence: Array) -> None:
        _shake(self.workspace.fuzzy_problem, hive.rng, sequence)
        self.workspace.mend_crews(sequence)


@entry
def _wander(problem: Problem, hive: Hive, buffers: SequenceScratch) -> None:
    rng = hive.rng
    sequence = buffers.trial
    for step in range(problem.tuning.wandering_work // len(problem.order)):
        if step % problem.tuning.wandering_steps == 0:
            copy(hive.archive.sequences[below(rng, hive.archive.size[0])], sequence)
        shift_one(problem, rng, sequence)
        if below(rng, 3) == 0:
            reassign_one(problem, rng, sequence)
        judge(problem, hive, buffers.decoder, sequence)


class Wandering(Operator):
    """Short walks from the archive. They find the points in the front's dents, which no direction favours."""

    def builds(self) -> list[Build]:
        return [_wander.build(self.workspace.problem, self.workspace.blank, self.workspace.buffers)]

    def __call__(self, hive: Hive) -> None:
        _wander(self.workspace.problem, hive, self.workspace.buffers)
