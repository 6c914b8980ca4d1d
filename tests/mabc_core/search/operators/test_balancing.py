import pytest

from mabc_core.model.objectives import MAKESPAN, WORKLOAD
from mabc_core.search.operators.balancing import Balancing
from tests.mabc_core.search.support import bare_hive, bee_for, some_start, verified, workspace_for
from tests.support import all_schedules, exact_shop, random_shop


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_least_workload_of_all_schedules(seed):
    instance = random_shop(seed, (2, 2, 2), 3)
    workspace = workspace_for(instance)
    balancing = Balancing(workspace)
    hive = bare_hive(workspace.problem, seed)
    assert not balancing.suits(hive, bee_for(workspace, MAKESPAN))
    sequence = some_start(instance, workspace, seed)
    balancing.improve(hive, bee_for(workspace, WORKLOAD), sequence)
    shop = exact_shop(instance)
    least = min(shop.expected(schedule.workload) for schedule in all_schedules(shop))
    assert shop.expected(verified(instance, workspace.problem, sequence).workload) == least
