import datetime

import pytest

from pipeline import InputError
from tests.pipeline.formats.support import machine, with_sheets

THURSDAY = [(76, 78)]  # from 10:00 to 12:00, in hours from Monday, 06:00


def down(rows, name="Downtime"):
    shop = with_sheets({name: rows})
    return [list(machine(shop, each).down) for each in ("Saw", "Mill")]


@pytest.mark.parametrize(
    "rows",
    [
        "machine|from|to / Saw|2027-03-04 10:00|2027-03-04 12:00",
        "machine|date|from|to / Saw|2027-03-04|10:00|12:00",
        "machine|start date|start time|end date|end time / Saw|2027-03-04|10:00|2027-03-04|12:00",
        "machine|from|duration (min) / Saw|2027-03-04 10:00|120",
        "machine|from|duration|unit / Saw|2027-03-04 10:00|120|min",
        "machine|date|time|hours / Saw|2027-03-04|10:00|2",
        "Stops of Saw / from|to / 2027-03-04 10:00|2027-03-04 12:00",
    ],
)
def test_one_stop_in_many_layouts(rows):
    assert down(rows, "Planned maintenance") == [THURSDAY, []]


def test_a_blank_machine_continues_the_one_above():
    rows = "machine|from|to / Saw|2027-03-02|2027-03-02 / |2027-03-04 10:00|2027-03-04 12:00"
    assert down(rows) == [[(18, 42), *THURSDAY], []]


def test_a_midnight_that_the_cell_shows_is_that_instant():
    rows = [["machine", "from", "to"], ["Saw", datetime.datetime(2027, 3, 1, 20), datetime.datetime(2027, 3, 2)]]
    assert down(rows)[0] == [(14, 18)]
    rows[1][2] = datetime.date(2027, 3, 2)
    assert down(rows)[0] == [(14, 42)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("machine|from|to / Saw|10:00|12:00", "row 2.*has no day"),
        ("machine|from|to / saw|2027-03-04|2027-03-04", "row 2.*did you mean 'Saw'"),
        ("from|to / 2027-03-04|2027-03-04", "no column 'machine'"),
        ("machine|from|to|repeats / Saw|2027-03-04|2027-03-04|weekly", "row 2, column D .*could change the plan"),
        ("machine|date|hours / Saw|2027-03-04|2", "row 2.*at what time of day"),
        ("machine|date|shift / Saw|2027-03-04|morning", "column C .*is a condition"),
        ("who|what / Saw|2027-03-04", "laid out as no rule"),
    ],
)
def test_what_is_unclear_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        down(rows)
