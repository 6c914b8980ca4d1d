import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mabc_core.search.archive import new_archive, offer


def filled(points, capacity, chosen):
    archive = new_archive(capacity, 1)
    for index, point in enumerate(points):
        offer(archive, np.array([index], np.uint32), point, chosen)
    size = archive.size[0]
    members = list(map(tuple, archive.scores[:size].tolist()))
    assert members == [points[index] for index in archive.sequences[:size, 0]]
    return members


@given(
    st.lists(st.tuples(*[st.integers(0, 6)] * 3), min_size=1, max_size=40), st.tuples(*[st.booleans()] * 3).filter(any)
)
def test_a_roomy_archive_is_the_non_dominated_set(points, chosen):
    seen = {tuple(np.compress(chosen, point)) for point in points}
    expected = [
        point for point in seen if not any(other != point and all(np.less_equal(other, point)) for other in seen)
    ]
    assert sorted(tuple(np.compress(chosen, member)) for member in filled(points, 50, chosen)) == sorted(expected)


def test_a_full_archive_keeps_the_extremes_and_a_spread():
    points = [(int(x), 1000 - int(x), 0) for x in np.random.default_rng(0).permutation(1001)]
    kept = sorted(member[0] for member in filled(points, 20, (True, True, False)))
    assert (len(kept), kept[0], kept[-1]) == (20, 0, 1000)
    assert np.diff(kept).max() < 2 * 1000 / 19
