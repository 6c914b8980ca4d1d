import pytest

from mabc_core.search.operators.crossing import JobCrossover
from tests.crews import crewed_shop
from tests.mabc_core.search.support import bare_hive, parents, verified
from tests.support import ruled_shop

pytestmark = pytest.mark.parametrize("seed", range(4))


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
