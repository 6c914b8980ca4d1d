import pytest

from mabc_core.model.objectives import MAKESPAN, TARDINESS
from mabc_core.search.operators.construction import Construction, DispatchedStart
from mabc_core.search.scoring import in_one_slot
from pipeline.verifier import rank
from tests.mabc_core.search.support import bare_hive, some_start, tight, verified, workspace_for


@pytest.mark.parametrize(("objective", "name"), [(MAKESPAN, "makespan"), (TARDINESS, "tardiness")])
@pytest.mark.parametrize("kind", [Construction, DispatchedStart])
def test_every_start_keeps_the_rules_and_the_best_beats_random_ones(kind, objective, name):
    instance = tight("yard" if kind is Construction else "fabrication")
    workspace = workspace_for(instance, objectives="makespan,workload,tardiness")
    problem = workspace.problem

    def value(sequence):
        return rank(getattr(verified(instance, problem, sequence), name))

    starts = list(kind(workspace).schedules(bare_hive(problem, 1), in_one_slot(problem, objective)))
    assert len(starts) >= workspace.tuning.fewest_rules
    assert min(map(value, starts)) < min(value(some_start(instance, workspace, seed)) for seed in range(10))
