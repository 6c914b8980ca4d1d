import numpy as np
import pyarrow as pa
import pytest

from mabc_core.model.priorities import in_planned_order
from pipeline.folder.priorities import priorities_in, priority_table
from tests.mabc_core.search.lists.support import BOOK

ALL_PLANNED = np.ones(BOOK.num_operations, bool)
LISTS = in_planned_order(BOOK, BOOK.mode_machine[BOOK.first_mode[1:] - 1], np.arange(BOOK.num_operations) * 1.5)


def test_a_kept_plan_lists_each_step_on_its_own_machine_by_its_start():
    table = priority_table(BOOK, 1, LISTS)
    assert table["priority"].to_pylist() == [1.5 * step for step in range(BOOK.num_operations)]
    assert table["machine"].to_pylist() == [
        BOOK.machine_names[each] for each in BOOK.mode_machine[BOOK.first_mode[1:] - 1]
    ]


def test_lists_come_back_from_rows_in_any_order():
    lists = LISTS._replace(urgent_at=np.arange(BOOK.num_operations) - 7.0)
    table = priority_table(BOOK, 1, lists)
    shuffled = table.take(np.random.default_rng(0).permutation(table.num_rows))
    for before, after in zip(lists, priorities_in(BOOK, shuffled, ALL_PLANNED), strict=True):
        assert np.array_equal(before, after)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"machine": "Nowhere"}, "cannot take it"),
        ({"job": "Nothing"}, "cannot take it"),
        ({"priority": None}, "missing or out of range"),
        ({"changeover_price": -1.0}, "missing or out of range"),
    ],
)
def test_a_row_that_the_floor_could_not_go_by_is_refused(edit, cause):
    first, *others = priority_table(BOOK, 1, LISTS).to_pylist()
    with pytest.raises(KeyError, match=cause):
        priorities_in(BOOK, pa.Table.from_pylist([first | edit, *others]), ALL_PLANNED)
