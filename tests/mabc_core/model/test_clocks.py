import numpy as np
import pytest

from mabc_core.model.calendars import instant_of, open_time
from mabc_core.model.clocks import off_clock, on_clock
from tests.support import ruled_shop, search_for


@pytest.mark.parametrize("seed", range(8))
def test_lanes_on_the_exact_calendar_equal_single_times(seed):
    problem = search_for(ruled_shop(seed, machines=3)).problem
    rng = np.random.default_rng(seed)
    hour = round(1 / problem.tick)
    hours = problem.hours
    # Whole hours are the edges, where a shift's end must not be taken for the next one's start.
    times = np.array([*rng.integers(1, 900 * hour, 50), *hour * rng.integers(1, 900, 50)])
    for machine in range(3):
        assert on_clock(hours, machine, times * 1.0).tolist() == [open_time(hours, machine, each) for each in times]
        assert off_clock(hours, machine, times * 1.0).tolist() == [instant_of(hours, machine, each) for each in times]
