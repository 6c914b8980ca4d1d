import numpy as np
import pytest
from scipy import stats

from mabc_core.model.sampler import REPORT, SEARCH, WIDTH, WORST, corner_sampler, drawn, new_sampler, quantiles

TRIANGLES = np.array([[2.0, 3.0, 10.0], [0.0, 0.0, 4.0], [1.0, 5.0, 5.0]])


def table(seed=1, purpose=SEARCH, nodes=300, blocks=4):
    """Quantiles by block, node and lane."""
    sampler = new_sampler(seed, purpose, np.arange(nodes))
    return np.array([[quantiles(sampler, block, key) for key in sampler.keys] for block in range(blocks)])


def test_each_block_draws_once_from_every_slice():
    assert (np.sort((table() * WIDTH).astype(int)) == np.arange(WIDTH)).all()


def test_a_lanes_draws_are_independent_from_node_to_node_and_from_block_to_block():
    shares = table()
    for one, other in ((shares[:, :-1], shares[:, 1:]), (shares[:-1], shares[1:])):
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 0.03


def test_draws_do_not_come_round_in_a_large_shop():
    assert len(np.unique(table(nodes=10_000, blocks=2).reshape(-1, WIDTH), axis=0)) == 20_000


def test_the_seed_decides_the_weeks_and_a_report_shares_none_with_its_search():
    assert np.array_equal(table(), table())
    for other in (table(seed=2), table(purpose=REPORT)):
        assert not {row.tobytes() for row in table()[0]} & {row.tobytes() for block in other for row in block}


@pytest.mark.parametrize("index", range(len(TRIANGLES)))
def test_times_follow_their_triangle(index):
    sampler = new_sampler(1, SEARCH, np.arange(1))
    (low, mode, high) = TRIANGLES[index]
    times = np.array([drawn(sampler, block, sampler.keys[0], TRIANGLES, index) for block in range(1000)])
    assert stats.kstest(times[:, 3], stats.triang((mode - low) / (high - low), low, high - low).cdf).pvalue > 0.01
    assert (drawn(sampler, WORST, 0, TRIANGLES, index) == high).all()


def test_corners_count_the_most_likely_time_twice():
    assert drawn(corner_sampler(1, float), 0, 0, TRIANGLES, 0).tolist() == [2, 3, 3, 10]
