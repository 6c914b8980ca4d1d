import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.operators.crossing import JobCrossover, cross_in_time, distance, splice
from tests.crews import crewed_shop
from tests.mabc_core.search.support import bare_hive, some_start, verified, workspace_for
from tests.support import ruled_shop

pytestmark = pytest.mark.parametrize("seed", range(4))


def parents(make, seed):
    instance = make(seed, lengths=(4, 3, 5, 2), machines=3)
    workspace = workspace_for(instance, objectives="makespan,workload,tardiness")
    return instance, workspace, some_start(instance, workspace, 1), some_start(instance, workspace, 2)


@pytest.mark.parametrize("make", [ruled_shop, crewed_shop])
def test_a_child_has_each_job_from_one_parent(make, seed):
    instance, workspace, own, other = parents(make, seed)
    problem = workspace.problem
    hive = bare_hive(workspace.problem, seed)
    sources = set()
    for _ in range(5):
        child = JobCrossover(workspace)(hive, own, other)
        for job in range(instance.num_jobs):
            mine, first, second = (
                [mode for mode in each[:14] if problem.mode_job[mode] == job] for each in (child, own, other)
            )
            assert mine in (first, second)
            sources.add(mine == first)
        assert len(verified(instance, problem, child).times) == 14
    assert sources == {True, False}


@pytest.mark.parametrize("make", [ruled_shop, crewed_shop])
def test_any_segment_fits_any_sequence(make, seed):
    instance, workspace, own, other = parents(make, seed)
    child = splice(workspace.problem, own, other, 4, 9)
    assert np.array_equal(child[4:9], other[4:9])
    for each in (child, cross_in_time(workspace.problem, seeded(seed), own, other)):
        assert len(verified(instance, workspace.problem, each).times) == 14


def test_the_distance_counts_operations_that_follow_something_else(seed):
    _, workspace, own, other = parents(ruled_shop, seed)
    problem = workspace.problem

    def predecessors(sequence):
        last = {}
        found = set()
        for mode in sequence.tolist():
            machine = int(problem.mode_machine[mode])
            found.add((problem.mode_operation[mode], last.get(machine, -1 - machine)))
            last[machine] = mode
        return found

    assert distance(problem, workspace.buffers, own, other) == len(predecessors(own) - predecessors(other)) > 0
    assert distance(problem, workspace.buffers, own, own) == 0
