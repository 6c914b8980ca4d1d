import pytest

from pipeline import InputError
from tests.pipeline.formats.jobs.test_orders import joined, times
from tests.pipeline.formats.support import with_sheets


def links(shop):
    return {
        (job.name, step.label): [name for name, _ in step.after]
        for job in shop.jobs()
        for step in job.operations
        if step.after
    }


def test_a_part_without_an_order_is_made_for_each_assembly():
    notes = []
    bill = "Parent|Component|Quantity|Step / Gate|Rail|2|20 / Gate|Bolt|8"
    shop = joined(notes, Orders="Order|Product|Quantity / A1|Gate|4 / A3|Gate|1", BOM=bill)
    assert links(shop) == {("A1", "20"): ["A1 Rail"], ("A3", "20"): ["A3 Rail"]}
    assert times(shop)["A1 Rail"] == [2 + 4 * 2]
    assert any("bought" in note and "'Bolt'" in note for note in notes)


def test_a_part_that_is_ordered_is_waited_for():
    assert links(joined(BOM="Parent|Component / Gate|Rail")) == {("A1", "10"): ["A2"], ("A3", "10"): ["A2"]}


def test_without_orders_the_bill_names_jobs():
    assert links(with_sheets({"Bill of materials": "Assembly|Part / Gate|Rail"})) == {("Gate", ""): ["Rail"]}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("Rail|Gate", "which order of 'Gate' is for 'A2'"),
        ("Gate|Rail|30", "has no step 30"),
        ("Gate|rail", "did you mean"),
    ],
)
def test_a_line_that_is_unclear_is_refused(line, cause):
    with pytest.raises(InputError, match=f"'BOM', row 2.*{cause}"):
        joined(BOM=f"Parent|Component|Step / {line}")
