import random

import numpy as np
import pytest

import mabc
from mabc_core.search.lateness import lateness_score, new_replay
from tests.mabc_core.search.operators.week_annealing.support import in_weeks, lateness_of, simulated
from tests.support import RULES, exact_shop, random_sequence, random_shop, replay, ruled_shop


def score(problem, sequence):
    return lateness_score(problem, problem.weeks, new_replay(problem, problem.weeks), np.array(sequence, np.uint32))


@pytest.mark.parametrize("rules", [(), *([rule] for rule in RULES), RULES])
@pytest.mark.parametrize("seed", range(4))
def test_the_score_is_the_simulations_on_the_same_draws(rules, seed):
    instance = ruled_shop(seed, rules, (4, 3, 5, 2), 3)
    (problem, timetabler), sequence = in_weeks(instance), random_sequence(instance, random.Random(seed))
    weeks, rows = problem.weeks, 3 * np.arange(len(sequence))
    late = np.mean([lateness_of(weeks, simulated(problem, timetabler, sequence, rows, block)) for block in (0, 1)])
    assert late > 0 and score(problem, sequence) == pytest.approx(late * weeks.points, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_crisp_shop_has_one_week_and_its_lateness_is_its_tardiness(seed):
    instance = random_shop(seed, (4, 3, 5, 2), 2, crisp=True)
    problem, sequence = in_weeks(instance)[0], random_sequence(instance, random.Random(seed))
    assert problem.weeks.quantiles["lanes"].shape[::2] == (1, 1)
    tardiness = exact_shop(instance).expected(replay(instance, sequence).tardiness)
    assert score(problem, sequence) / problem.weeks.points * problem.tick == pytest.approx(tardiness)


@pytest.mark.parametrize(("due", "expected"), [(59, 1), (60, 0)])
def test_the_score_is_zero_only_if_even_the_worst_week_is_on_time(due, expected):
    model = mabc.Model()
    saw, job = model.add_machine("Saw"), model.add_job("A", due=due)
    for _ in range(6):
        model.add_operation(job, {saw: (1, 2, 10)})
    assert score(in_weeks(model.instance())[0], range(6)) == expected
