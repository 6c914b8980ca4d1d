import numpy as np
import pytest

import mabc
from mabc_core.compiling.rng import seeded
from mabc_core.search.operators.dispatching.dispatcher import Rule, dispatch, new_queues
from tests.mabc_core.search.operators.week_annealing.support import in_weeks
from tests.support import queues_of, ruled_shop


def dispatched(instance, priced, rule):
    problem, sequence = in_weeks(instance)[0], np.zeros(instance.num_operations, np.uint32)
    queues = new_queues(problem, problem.weeks)
    dispatch.kernel_source(problem, problem.weeks, queues, np.divide(priced, problem.tick), rule, seeded(0), sequence)
    return queues_of(instance, sequence)


@pytest.mark.parametrize("seed", range(10))
def test_any_priced_starts_give_a_schedule(seed):
    instance, rng = ruled_shop(seed, lengths=(4, 3, 5, 2), machines=3), np.random.default_rng(seed)
    queues = dispatched(instance, 50 * rng.random(14), Rule(*40 * rng.random(3)))
    assert sum(map(len, queues.values())) == 14


@pytest.mark.parametrize(
    ("rule", "order"), [(Rule(0.0, 0.0, 0.0), "ABC"), (Rule(0.0, 1.0, 0.0), "BCA"), (Rule(1.0, 1.0, 0.0), "CBA")]
)
def test_a_machine_weighs_the_priced_start_against_the_time_it_would_lose(rule, order):
    model = mabc.Model()
    saw = model.add_machine("Saw", family="red", setups={"red": {"blue": 4}})
    for name, family, release in (("A", "red", 9), ("B", "blue", 0), ("C", "red", 0)):
        model.add_operation(model.add_job(name, family=family, release=release, due=20), {saw: (2, 3, 4)})
    assert "".join(job for job, _ in dispatched(model.instance(), [0, 1, 2], rule)["Saw"]) == order
