from math import inf

import pytest

from mabc_core.search.cooling import cool_on, heat_now
from mabc_core.search.notes import Notes
from mabc_core.tuning import Tuning

TUNING = Tuning()


def test_without_a_limit_each_cooling_is_twice_as_long_and_begins_hotter():
    notes = Notes()
    coolings = [[]]
    while len(coolings) <= 4:
        coolings[-1].append(heat_now(TUNING, notes, TUNING.first_heat))
        if cool_on(TUNING, notes, TUNING.first_cooling / 64, inf):
            coolings.append([])
    assert list(map(len, coolings)) == [64, 128, 256, 512, 0]
    assert max(coolings[0]) < max(coolings[3]) <= TUNING.first_heat
    assert coolings[3][-1] == pytest.approx(TUNING.final_heat, rel=0.01)


@pytest.mark.parametrize("seconds", [20, 500])
def test_with_a_limit_the_cooling_ends_with_the_run(seconds):
    notes = Notes()
    heats = []
    for now in range(seconds):
        cool_on(TUNING, notes, TUNING.longest_cooling / 1000, seconds - now)
        heats.append(heat_now(TUNING, notes, TUNING.first_heat))
    assert notes.coolings == 0
    assert notes.cooled == pytest.approx(1 - 1 / seconds)
    assert heats[1] > 3 * heats[-1]
    assert heats[-1] < 1.2 * TUNING.final_heat
