import pytest

from mabc_core.model.objectives import MAKESPAN
from mabc_core.search.operators.crew_tabu.operator import CrewTabuSearch
from pipeline.verifier import rank
from tests.crews import all_staffed_schedules, crewed_shop
from tests.mabc_core.search.operators.crew_tabu.support import KNOWN_CREW_RULES
from tests.mabc_core.search.support import bare_hive, bee_for, some_start, verified, workspace_for
from tests.support import exact_shop


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rules", KNOWN_CREW_RULES)
def test_it_ends_on_the_least_makespan_of_all_schedules(rules, seed):
    instance = crewed_shop(seed, rules)
    workspace = workspace_for(instance, objectives="makespan,workload,tardiness", tuning={"patience": 100})
    sequence = some_start(instance, workspace, seed)
    CrewTabuSearch(workspace).improve(bare_hive(workspace.problem, seed), bee_for(workspace, MAKESPAN), sequence)
    least = min(rank(schedule.makespan) for schedule in all_staffed_schedules(exact_shop(instance)))
    assert rank(verified(instance, workspace.problem, sequence).makespan) == least
