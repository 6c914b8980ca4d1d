import pytest

from mabc_core.model.objectives import MAKESPAN, TARDINESS
from mabc_core.search.operators.sequence_annealing import SequenceAnnealing
from pipeline.verifier import rank
from tests.crews import all_staffed_schedules, crewed_shop
from tests.mabc_core.search.support import bare_hive, bee_for, some_start, verified, workspace_for
from tests.support import exact_shop


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("objective", "name"), [(MAKESPAN, "makespan"), (TARDINESS, "tardiness")])
def test_it_ends_on_the_best_of_all_schedules_under_every_rule(objective, name, seed):
    instance = crewed_shop(seed, lengths=(2, 1))
    workspace = workspace_for(instance, objectives="makespan,workload,tardiness")
    hive = bare_hive(workspace.problem, seed)
    sequence = some_start(instance, workspace, seed)
    SequenceAnnealing(workspace).improve(hive, bee_for(workspace, objective)._replace(heat=3.0), sequence)
    least = min(rank(getattr(schedule, name)) for schedule in all_staffed_schedules(exact_shop(instance)))
    assert rank(getattr(verified(instance, workspace.problem, sequence), name)) == least
