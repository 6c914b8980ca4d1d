import numpy as np
import pytest

from mabc_core.search.operators.week_annealing.pressure import press
from mabc_core.search.operators.week_annealing.times import Costs, time_ranks
from tests.mabc_core.search.operators.week_annealing.support import all_done, at_work, lateness_of, small_shop
from tests.support import RULES


def pressed(seed, rules):
    problem, _, scratch = at_work(small_shop(seed, rules), seed, blocks=1, softness=1e-6)
    press(problem, problem.weeks, scratch.graph, scratch.times, scratch.pressure, Costs(1.0, 0.0, 0.0, 0.0, 0.0), 0)
    return problem, scratch


def with_delay(problem, scratch, operation, delay):
    """Each lane's lateness if the operation ends later."""
    weeks = problem.weeks
    times = scratch.times
    count = len(problem.order)
    time_ranks(problem, weeks, scratch.graph, times, 0, count)
    times.clock["lanes"][0, operation] += delay
    times.end["lanes"][0, operation] += delay
    time_ranks(problem, weeks, scratch.graph, times, int(scratch.graph.rank[operation]) + 1, count)
    return np.array([lateness_of(weeks, lane[:, None]) for lane in all_done(weeks, times).T])


@pytest.mark.parametrize("seed", range(4))
def test_urgency_is_what_a_small_delay_costs(seed):
    problem, scratch = pressed(seed, RULES[:3])
    usual = with_delay(problem, scratch, 0, 0)
    delay = 0.002 / problem.tick
    slopes = [(with_delay(problem, scratch, own, delay) - usual).mean() / delay for own in range(len(problem.order))]
    assert max(slopes) > 1
    assert scratch.times.urgency == pytest.approx(slopes, abs=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_the_latest_end_is_where_lateness_begins_to_grow(seed):
    problem, scratch = pressed(seed, RULES[:3])
    slacks = (scratch.times.latest["lanes"] - scratch.times.clock["lanes"])[0]
    usual = with_delay(problem, scratch, 0, 0)
    hour = 1 / problem.tick
    for operation, slack in enumerate(slacks[: len(problem.order)]):
        if slack.max() < 1e20:
            assert with_delay(problem, scratch, operation, slack) == pytest.approx(usual, abs=0.01 * hour)
            assert (with_delay(problem, scratch, operation, slack + hour) > usual + 0.5 * hour).all()
