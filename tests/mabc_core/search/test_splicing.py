import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.splicing import cross_in_time, distance, splice
from tests.crews import crewed_shop
from tests.mabc_core.search.support import parents, verified
from tests.support import ruled_shop

pytestmark = pytest.mark.parametrize("seed", range(4))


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
