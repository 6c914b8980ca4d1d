import pytest

from pipeline import InputError, read_instance
from tests.pipeline.formats.support import offers, with_sheets, write_book


def table(rows, notes=None, **options):
    return read_instance(
        write_book({"Plan": rows}), notes=[] if notes is None else notes, start="2027-03-01", unit="hours", **options
    )


def test_harmless_leftovers_are_named_with_their_cells():
    notes = []
    with_sheets({"Downtime": "machine|from|to|reason / Saw|2027-03-02|2027-03-02|blade", "Read me": "hello"}, notes)
    assert notes[0] == "Sheets ignored: 'Read me'."
    assert "Left out on 'Downtime': D1 'reason', D2 'blade'." in notes


def test_an_unknown_sheet_that_looks_like_a_rule_is_asked_about_until_it_is_marked():
    rows = "what|when / Saw|2027-03-02"
    with pytest.raises(InputError, match="'Visits'.*a date and a machine's name.*put # before"):
        with_sheets({"Visits": rows})
    assert (
        with_sheets({"# Visits": rows}).num_jobs == with_sheets({"Visits": rows}, columns={"ignore": "Visits"}).num_jobs
    )


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Capacity", "machine|Mon|Tue / Saw|8|6"),
        ("Precedence", "first|then / Gate|Rail"),
        ("Due dates", "job|date / Gate|2027-03-04"),
        ("Capacity", "|Saw|Mill / Saw|0|1 / Mill|1|0"),
    ],
)
def test_a_sheet_whose_name_says_that_it_matters_is_asked_about(name, rows):
    with pytest.raises(InputError, match=f"'{name}'.*laid out as no rule"):
        with_sheets({name: rows})


def test_side_sheets_raise_no_question():
    sheets = {"Costs": "machine|rate / Saw|80", "Delivery addresses": "job|town / Gate|Kiel"}
    assert with_sheets(sheets).num_jobs == 2


def test_a_column_that_seems_to_hold_due_dates_is_offered_as_such():
    rows = "job|step|machine|time|promised to customer / A|1|Saw|2|2027-03-02"
    with pytest.raises(InputError, match="column E .*when the order is due.*the first job reads") as caught:
        table(rows)
    (options,) = offers(caught.value)
    assert table(rows, **options).jobs()[0].due[-1] == 48


@pytest.mark.parametrize(
    ("title", "cells", "cause"),
    [("queue time", "4|0", "a time that the steps take"), ("or else", "Mill|Saw", "names machines")],
)
def test_a_column_that_could_change_the_plan_is_asked_about(title, cells, cause):
    first, second = cells.split("|")
    rows = f"job|step|machine|time|{title} / A|1|Saw|2|{first} / A|2|Mill|3|{second}"
    with pytest.raises(InputError, match=cause):
        table(rows)
    assert table(rows.replace(title, f"# {title}")).num_operations == 2


def test_the_planners_own_columns_raise_no_question():
    rows = "job|step|machine|time|customer|price|entered on / A|1|Saw|2|Yard 4|120|2027-01-05"
    assert table(rows).jobs()[0].operations[0].notes["price"] == 120
