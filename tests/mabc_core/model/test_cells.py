import numpy as np
import pytest

from mabc_core.model.calendars import instant_of, open_time
from mabc_core.model.cells import build_cells, instants_of, open_times
from tests.support import ruled_shop, search_for


@pytest.mark.parametrize("seed", range(8))
def test_a_look_up_equals_the_calendars_arithmetic(seed):
    problem, rng = search_for(ruled_shop(seed, machines=3)).problem, np.random.default_rng(seed)
    reach, hours = round(500 / problem.tick), problem.hours
    cells = build_cells(problem.hours, reach)
    # Whole cells are the edges, where a shift's end must not be taken for the next one's start.
    instants = np.float32([*rng.integers(0, reach, 100), *cells.size * rng.integers(0, reach // cells.size, 100)])
    for machine in range(3):
        amounts = open_times(cells, machine, instants)
        assert amounts.tolist() == [open_time(hours, machine, instant) for instant in map(int, instants)]
        amounts = amounts[amounts > 0]
        expected = [instant_of(hours, machine, amount) for amount in map(int, amounts)]
        assert instants_of(cells, machine, amounts).tolist() == expected
