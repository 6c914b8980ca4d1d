import numpy as np
import pytest

import mabc
from mabc_core.compiling.rng import seeded
from mabc_core.search.operators.pricing.market import are_sound, bookings_in, first_prices, market_of
from mabc_core.search.operators.pricing.sweeps import sweep
from tests.mabc_core.search.operators.week_annealing.support import small_shop
from tests.mabc_core.search.support import workspace_for


def priced(instance, sweeps, **tuning):
    workspace = workspace_for(instance, objectives="lateness", tuning={"band": 24, **tuning})
    problem = workspace.problem
    market = market_of(workspace)
    prices = first_prices(problem, market)
    sweep(problem, market, bookings_in(problem, prices), seeded(0), 0, sweeps)
    assert are_sound(problem, prices)
    return problem, market, bookings_in(problem, prices)


@pytest.mark.parametrize(("seed", "band"), [(0, 24), (1, 24), (2, 24), (3, 1)])
def test_bookings_keep_each_jobs_order_and_add_up_to_the_work(seed, band):
    problem, market, bookings = priced(small_shop(seed), 3, band=band)
    modes = bookings.mode.astype(int)
    assert market.booked.sum(axis=1) == pytest.approx(np.bincount(problem.mode_machine[modes], market.time[modes], 3))
    assert (market.booked[np.diff(market.opened) == 0] == 0).all(), "nothing is booked while a machine is closed"
    follows = ~problem.weeks.ends_job[:-1]
    assert (bookings.start[1:][follows] >= bookings.end[:-1][follows]).all()
    assert (bookings.start >= market.earliest).all()


def test_jobs_that_cannot_all_be_on_time_go_by_weight_and_the_scarce_hours_get_dear():
    model = mabc.Model()
    weights = [1, 27, 3, 9]
    saw = model.add_machine("Saw")
    model.add_machine("Spare")
    for weight in weights:
        model.add_operation(model.add_job(f"J{weight}", due=4, weight=weight), {saw: (3, 4, 5)})
    _, _, bookings = priced(model.instance(), 60, price_step=0.5, crowding_charge=0.5)
    assert np.argsort(bookings.average).tolist() == np.argsort(weights)[::-1].tolist()
    assert bookings.price[0, 0] > bookings.price[0, -2] == 0
    assert not bookings.price[1].any()
