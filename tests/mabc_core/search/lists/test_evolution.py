import numpy as np
import pytest

from mabc_core.search.lists.evolution import (
    ORDER_TURNS,
    Trials,
    machine_dials,
    order_dials,
    shop_dials,
    turn,
    weighted_lateness,
)
from mabc_core.search.lists.terms import PLAIN_RULE, Terms
from tests.mabc_core.search.lists.support import BOOK, space_of


def test_an_orders_dial_turns_that_orders_numbers_alone():
    space = space_of(BOOK)
    dials = order_dials(Terms(space))
    assert dials.number == len(ORDER_TURNS) * BOOK.num_jobs
    moved = np.zeros(space.length)
    turn(dials, 1.0 * (np.arange(dials.number) // len(ORDER_TURNS) == 7), moved, moved)
    assert ((moved[space.priorities] != 0) == (BOOK.operation_job[BOOK.mode_operation] == 7)).all()
    assert ((moved[space.urgencies] != 0) == (BOOK.operation_job == 7)).all()
    assert not moved[space.prices.start :].any()


def test_the_way_downhill_is_that_of_a_plain_loop_over_the_same_weeks():
    space = space_of(BOOK)
    terms = Terms(space)
    dials = machine_dials(terms)
    vector = terms.rule(PLAIN_RULE)
    trials = Trials(space)
    cost = weighted_lateness(space)

    class Chosen:
        signs = np.random.default_rng(0).integers(2, size=(3, dials.number))

        def integers(self, *bounds, size):
            return self.signs if bounds == (2,) else np.arange(size)

    way = np.zeros(dials.number)
    for week, signs in enumerate(2 * Chosen.signs - 1):
        shift = np.bincount(dials.place, dials.amount * signs[dials.dial], space.length)
        up, down = (cost(trials.job_ends(vector + side * shift, 3), None)[week] for side in (1, -1))
        way += (down - up) * signs
    assert trials.downhill(vector, dials, cost, 3, Chosen()) == pytest.approx(way / np.sqrt(np.mean(way**2)))


@pytest.mark.parametrize("kind", [shop_dials, machine_dials, order_dials])
def test_each_kind_of_dials_gains_in_weeks_that_no_trial_met(kind):
    space = space_of(BOOK)
    terms = Terms(space)
    dials = kind(terms)
    vector = terms.rule(PLAIN_RULE)
    trials = Trials(space)
    cost = weighted_lateness(space)
    before = cost(trials.job_ends(vector, 256), None).mean()
    rng = np.random.default_rng(0)
    for _ in range(150):
        turn(dials, 0.1 * trials.downhill(vector, dials, cost, 8, rng), vector, vector)
    assert cost(trials.job_ends(vector, 256), None).mean() < 0.97 * before
