import numpy as np
import pytest

import mabc
from mabc_core.compiling.rng import seeded
from mabc_core.search.operators.dispatching.dispatcher import Rule
from mabc_core.search.operators.dispatching.urgency import by_priced_starts
from tests.crews import crewed_shop
from tests.mabc_core.search.operators.dispatching.support import plainly_dispatched
from tests.mabc_core.search.support import verified, workspace_for
from tests.support import ruled_shop


def dispatched(instance, priced, rule):
    workspace = workspace_for(instance, objectives="lateness")
    urgency, _ = by_priced_starts(workspace, seeded(0), np.divide(priced, workspace.problem.tick))
    return verified(instance, workspace.problem, plainly_dispatched(workspace, urgency, rule))


@pytest.mark.parametrize("seed", range(10))
def test_any_priced_starts_give_a_schedule(seed):
    instance = ruled_shop(seed, lengths=(4, 3, 5, 2), machines=3)
    rng = np.random.default_rng(seed)
    assert len(dispatched(instance, 50 * rng.random(14), Rule(*40 * rng.random(4))).times) == 14


@pytest.mark.parametrize("seed", range(6))
def test_with_people_it_hires_crews_that_can_serve(seed):
    instance = crewed_shop(seed, lengths=(4, 3, 2), machines=3)
    rng = np.random.default_rng(seed)
    assert len(dispatched(instance, 50 * rng.random(9), Rule(waiting=20.0, patience=5.0)).times) == 9


@pytest.mark.parametrize(
    ("rule", "order"), [(Rule(), "ABC"), (Rule(waiting=1.0), "BCA"), (Rule(waiting=1.0, changeover=1.0), "CBA")]
)
def test_a_machine_weighs_the_priced_start_against_the_time_it_would_lose(rule, order):
    model = mabc.Model()
    saw = model.add_machine("Saw", family="red", setups={"red": {"blue": 4}})
    for name, family, release in (("A", "red", 12), ("B", "blue", 0), ("C", "red", 0)):
        model.add_operation(model.add_job(name, family=family, release=release, due=20), {saw: (2, 3, 4)})
    times = dispatched(model.instance(), [0, 1, 2], rule).times
    assert "".join(job for job, _ in sorted(times, key=times.get)) == order
