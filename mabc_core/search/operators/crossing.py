"""Making a child of two schedules, job by job. It works with any rule."""

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry
from mabc_core.search.hive import Hive
from mabc_core.search.operators.operator import Operator
from mabc_core.search.problem import Problem
from mabc_core.search.sequences import SequenceScratch, ipox, split_jobs


@entry
def _cross_jobs(problem: Problem, buffers: SequenceScratch, rng: Array, own: Array, other: Array, child: Array) -> None:
    split_jobs(buffers, rng)
    ipox(problem, buffers, True, own, other, child)


class JobCrossover(Operator):
    """The child has each job, with its machines and its people, from one parent or the other."""

    def builds(self) -> list[Build]:
        workspace = self.workspace
        sequence = workspace.new_sequence()
        return [_cross_jobs.build(workspace.fuzzy_problem, workspace.buffers, workspace.blank.rng, *[sequence] * 3)]

    def __call__(self, hive: Hive, own: Array, other: Array) -> Array:
        child = self.workspace.new_sequence()
        _cross_jobs(self.workspace.fuzzy_problem, self.workspace.buffers, hive.rng, own, other, child)
        return child
