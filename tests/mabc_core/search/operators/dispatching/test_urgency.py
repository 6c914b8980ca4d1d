import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.model.instance import Instance
from mabc_core.model.objectives import AGREEMENT, MAKESPAN, TARDINESS
from mabc_core.model.parts import Job, Operation
from mabc_core.search.operators.dispatching.urgency import by_apparent_cost
from mabc_core.search.operators.gap_filling import cheapest_modes
from pipeline.generate import generate
from tests.mabc_core.search.operators.dispatching.support import plainly_dispatched
from tests.mabc_core.search.support import workspace_for
from tests.support import replay, ruled_shop


def dispatched(instance, objective, seed=1, sight=None, **settings):
    workspace = workspace_for(instance, objectives="makespan,tardiness,agreement", **settings)
    rng = seeded(seed)
    cheapest_modes(workspace.problem, rng, 0.0, workspace.buffers.mode_of)
    urgency, rule = by_apparent_cost(workspace, rng, objective)
    return workspace.problem.origin[plainly_dispatched(workspace, urgency, rule._replace(sight=sight or rule.sight))]


@pytest.mark.parametrize("objective", [MAKESPAN, AGREEMENT, TARDINESS])
@pytest.mark.parametrize("seed", range(8))
def test_every_operation_is_placed_once_and_after_all_that_it_waits_for(seed, objective):
    instance = ruled_shop(seed, lengths=(4, 3, 5, 2), machines=3)
    sequence = dispatched(instance, objective, seed, waiting=seed % 2 == 1)
    assert len(replay(instance, sequence).times) == instance.num_operations


def test_an_idle_machine_takes_work_from_a_busy_one():
    jobs = [Job(f"J{index}", [Operation({0: (10,) * 3, 1: (11,) * 3})], due=(0, 0, 30, 30)) for index in range(6)]
    instance = Instance.build("twins", ["fast", "slow"], jobs)
    assert np.bincount(instance.mode_machine[dispatched(instance, TARDINESS)]).tolist() == [3, 3]


@pytest.mark.parametrize("sight", [None, 8])
def test_the_rule_for_agreement_meets_windows_also_where_queues_are_longer_than_is_seen(sight):
    instance = generate(60, 4, 5, 1)
    punctual, hasty = (replay(instance, dispatched(instance, rule, sight=sight)) for rule in (AGREEMENT, MAKESPAN))
    assert punctual.agreement > 1.5 * hasty.agreement
