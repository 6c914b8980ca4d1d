import numpy as np
import pytest

from mabc_core.search.operators.blind import RandomStart, Shake, Wandering
from mabc_core.search.problem import score_values
from tests.crews import crewed_shop
from tests.mabc_core.search.support import bare_hive, some_start, verified, workspace_for
from tests.support import exact_shop, ruled_shop

OBJECTIVES = "makespan,workload,tardiness"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [ruled_shop, crewed_shop])
def test_random_starts_and_shakes_give_other_schedules_that_keep_every_rule(make, seed):
    instance = make(seed, lengths=(4, 3, 5, 2), machines=3)
    workspace = workspace_for(instance, objectives=OBJECTIVES)
    hive = bare_hive(workspace.problem, seed)
    seen = []
    for _ in range(2):
        (sequence,) = RandomStart(workspace).schedules(hive, (1.0, 0.0, 0.0))
        workspace.judge(hive, sequence)
        seen.append(verified(instance, workspace.problem, sequence).times)
        Shake(workspace)(hive, sequence)
        seen.append(verified(instance, workspace.problem, sequence).times)
    assert all(seen.count(times) == 1 for times in seen)


def test_wandering_widens_the_front_with_true_scores():
    instance = ruled_shop(1, lengths=(4, 3, 5, 2), machines=3)
    workspace = workspace_for(instance, objectives=OBJECTIVES)
    problem = workspace.problem
    hive = bare_hive(workspace.problem, 1)
    first = workspace.judge(hive, some_start(instance, workspace, 1))
    Wandering(workspace)(hive)
    size = hive.archive.size[0]
    assert (hive.archive.scores[:size].min(axis=0) < first).all()
    truth = [verified(instance, problem, each).makespan for each in hive.archive.sequences[:size]]
    makespans = score_values(problem, hive.archive.scores[:size])[:, 0]
    assert makespans == pytest.approx(np.array([*map(exact_shop(instance).expected, truth)]))
