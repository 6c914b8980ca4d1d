import numpy as np
import pytest

import mabc
from mabc_core.model.calendars import instant_of, open_time
from mabc_core.model.cells import build_cells, cell_instants, cell_open_times
from tests.support import ruled_shop, search_for


@pytest.mark.parametrize("seed", range(8))
def test_a_look_up_equals_the_calendars_arithmetic(seed):
    problem = search_for(ruled_shop(seed, machines=3)).problem
    rng = np.random.default_rng(seed)
    reach = round(500 / problem.tick)
    hours = problem.hours
    cells = build_cells(problem.hours, reach)
    # Whole cells are the edges, where a shift's end must not be taken for the next one's start.
    instants = np.float32([*rng.integers(0, reach, 100), *cells.size * rng.integers(0, reach // cells.size, 100)])
    for machine in range(3):
        amounts = cell_open_times(cells, machine, instants)
        assert amounts.tolist() == [open_time(hours, machine, instant) for instant in map(int, instants)]
        amounts = amounts[amounts > 0]
        expected = [instant_of(hours, machine, amount) for amount in map(int, amounts)]
        assert cell_instants(cells, machine, amounts).tolist() == expected


def test_an_odd_closure_is_rounded_and_leaves_the_edges_of_shifts_alone():
    model = mabc.Model(start="2027-03-01 06:00", unit="minutes")
    model.add_calendar("days", {"mon-fri": ["06:00-14:00"]})
    saw = model.add_machine("Saw", calendar="days")
    model.add_machine("Drill", down=[("2027-03-02 08:00", "2027-03-02 11:07:13")])
    model.add_operation(model.add_job("A", due=9), {saw: 480})
    problem = search_for(model.instance(), objectives="lateness").problem
    minute = round(1 / problem.tick)
    cells = build_cells(problem.hours, 200_000 * minute)
    shifts = np.arange(1, 61) * 480 * minute
    assert not cells.is_exact
    assert cell_instants(cells, 0, np.float32(shifts)).tolist() == [instant_of(problem.hours, 0, end) for end in shifts]
