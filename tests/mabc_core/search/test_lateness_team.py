"""Teams that work on lateness. Small windows let a small shop have segments."""

import pytest

import mabc
from cluster.teamwork import teams_of
from tests.mabc_core.search.support import tight
from tests.support import QUIETLY, search_for

pytestmark = pytest.mark.usefixtures("without_pictures")
TUNING = {
    "shared_shop": 10,
    "late_window": 6,
    "late_window_per_machine": 0.1,
    "late_stretch": 1,
    "sweeps": 3,
    "priced_rules": 8,
    "late_rounds": 100,  # so only the third round serves the front, and later gains are the segments'
}
SETTINGS = {**QUIETLY, "islands": 4, "seed": 1, "tuning": TUNING}


@pytest.mark.parametrize("name", ["yard", "fabrication"])
def test_a_team_cuts_lateness_and_gives_one_front_whenever_it_is_resumed(name):
    shop = tight(name)
    assert teams_of(search_for(shop, tuning=TUNING), 4) == [range(4)]
    straight = mabc.solve(shop, generations=40, **SETTINGS)
    resumed = mabc.solve(shop, generations=2, **SETTINGS)
    start = mabc.resume(resumed.folder, generations=3).record["best"]["lateness"]
    assert mabc.resume(resumed.folder, generations=40).front.equals(straight.front)
    assert straight.record["best"]["lateness"] < start
    assert mabc.verify(straight.folder) == []


def test_a_team_on_ray_finds_what_one_on_threads_does():
    runs = [mabc.solve(tight("yard"), generations=9, **{**SETTINGS, "local": local}) for local in (True, False)]
    assert runs[0].front.equals(runs[1].front)


def test_islands_beyond_a_full_team_make_other_starts():
    assert len(teams_of(search_for(tight("fabrication"), tuning=TUNING), 16)) == 3
