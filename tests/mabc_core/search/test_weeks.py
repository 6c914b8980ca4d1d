import random

import numpy as np
import pytest

import mabc
from mabc_core.search.weeks import NEVER_LATE, NOT_SEEN_LATE
from tests.mabc_core.search.operators.week_annealing.support import in_weeks, lateness_of, score_of_lateness, simulated
from tests.support import RULES, exact_shop, random_sequence, random_shop, replay, ruled_shop


@pytest.mark.parametrize("rules", [(), *([rule] for rule in RULES), RULES])
@pytest.mark.parametrize("seed", range(4))
def test_the_score_is_the_simulations_on_the_same_draws(rules, seed):
    instance = ruled_shop(seed, rules, (4, 3, 5, 2), 3)
    (problem, timetabler) = in_weeks(instance)
    sequence = random_sequence(instance, random.Random(seed))
    weeks = problem.weeks
    late = np.mean([lateness_of(weeks, simulated(problem, timetabler, sequence, block)) for block in (0, 1)])
    assert late > 0
    assert score_of_lateness(problem, sequence) == pytest.approx(late * weeks.points, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_crisp_shop_has_one_week_and_its_lateness_is_its_tardiness(seed):
    instance = random_shop(seed, (4, 3, 5, 2), 2, crisp=True)
    problem = in_weeks(instance)[0]
    sequence = random_sequence(instance, random.Random(seed))
    assert problem.weeks.blocks == 1
    tardiness = exact_shop(instance).expected(replay(instance, sequence).tardiness)
    assert score_of_lateness(problem, sequence) / problem.weeks.points * problem.tick == pytest.approx(tardiness)


@pytest.mark.parametrize(("due", "expected"), [(59, 1), (60, 0)])
def test_the_score_is_zero_only_if_even_the_worst_week_is_on_time(due, expected):
    model = mabc.Model()
    saw = model.add_machine("Saw")
    job = model.add_job("A", due=due)
    for _ in range(6):
        model.add_operation(job, {saw: (1, 2, 10)})
    assert score_of_lateness(in_weeks(model.instance())[0], range(6)) == expected


def test_where_calendars_are_rounded_no_plan_is_called_never_late():
    def score(down):
        model = mabc.Model(start="2027-03-01", unit="hours")
        saw = model.add_machine("Saw", down=[down])
        model.add_operation(model.add_job("A", due=5000), {saw: (1000, 2000, 3000)})
        return score_of_lateness(in_weeks(model.instance())[0], [0])

    assert score((10, 11)) == NEVER_LATE
    assert score((10, 11.0001)) == NOT_SEEN_LATE
