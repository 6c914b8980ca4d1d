import numpy as np

from mabc_core.model.weeks import SPARE_ROWS
from mabc_core.search.drawing import REPORT, SEARCH, WIDTH, drawn_weeks
from tests.mabc_core.search.operators.week_annealing.support import in_weeks
from tests.support import ruled_shop


def quantiles(seed, purpose):
    problem, timetabler = in_weeks(ruled_shop(0))
    return drawn_weeks(problem, timetabler, timetabler.instance.searched_weight, 64, (seed, purpose), 1000).quantiles[
        "lanes"
    ][:, :-SPARE_ROWS]


def test_each_block_draws_once_from_every_slice_in_an_order_of_its_own():
    drawn = quantiles(1, SEARCH)
    assert np.allclose(np.sort(drawn), (np.arange(WIDTH) + 0.5) / WIDTH, atol=0.5001 / WIDTH)
    assert abs(np.corrcoef(drawn[:, :-1].ravel(), drawn[:, 1:].ravel())[0, 1]) < 0.02


def test_the_seed_decides_the_weeks_and_a_report_shares_none_with_its_search():
    searched, reported = quantiles(1, SEARCH), quantiles(1, REPORT)
    assert np.array_equal(searched, quantiles(1, SEARCH)) and not np.array_equal(searched, quantiles(2, SEARCH))
    assert not {row.tobytes() for row in searched[0]} & {row.tobytes() for block in reported for row in block}
