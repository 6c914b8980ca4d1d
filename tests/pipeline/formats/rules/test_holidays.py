import pytest

from pipeline import InputError
from tests.pipeline.formats.support import machine, with_sheets

SHIFTS = {
    "Shifts": "calendar|days|from|to / early|mon-fri|06:00|14:00",
    "Machines": "machine|calendar / Saw|early / Mill",
}
THREE_DAYS = [(42, 114)]  # from 3 March, in hours from 1 March, 06:00


@pytest.mark.parametrize(
    "rows",
    [
        "from|to / 2027-03-03|2027-03-05",
        "Holiday|Date|Days / Spring|2027-03-03|3",
        "from|to / 46449|46451",
        "from|to / 20270303|20270305",
        "from|to / 2027-03-03 00:00:00|2027-03-05 00:00:00",
    ],
)
def test_the_whole_shop_closes(rows):
    shop = with_sheets({**SHIFTS, "Public holidays": rows})
    assert list(shop.calendars["early"].closed) == list(machine(shop, "Mill").down) == THREE_DAYS


def test_a_list_of_dates_needs_no_header():
    shop = with_sheets({**SHIFTS, "Holidays": "2027-03-03|Spring / 2027-03-05"})
    assert list(shop.calendars["early"].closed) == [(42, 66), (90, 114)]


def test_one_calendar_closes():
    shop = with_sheets({**SHIFTS, "Holidays": "calendar|from|to / early|2027-03-03|2027-03-05"})
    assert list(shop.calendars["early"].closed) == THREE_DAYS
    assert not machine(shop, "Mill").down
    with pytest.raises(InputError, match="row 2.*unknown calendar 'late'"):
        with_sheets({**SHIFTS, "Holidays": "calendar|from / late|2027-03-03"})


def test_half_a_day_is_not_taken_for_a_whole_one():
    with pytest.raises(InputError, match="row 2, column B"):
        with_sheets({**SHIFTS, "Holidays": "date|kind / 2027-03-03|half day"})
