import datetime

import pytest

from pipeline import InputError
from pipeline.formats.dates import weekly_hours
from tests.pipeline.formats.support import with_sheets


@pytest.mark.parametrize(
    "rows",
    [
        "Parameter|Wert / Planungsbeginn|01.03.2027 06:00 / Zeiteinheit|Minuten",
        "start date|2027-03-01 / start time|06:00 / time unit|min",
        "start|unit / 2027-03-01 06:00|minutes",
    ],
)
def test_the_start_and_the_unit(rows):
    shop = with_sheets({"Settings": rows})
    assert (shop.start, shop.unit) == (datetime.datetime(2027, 3, 1, 6), "minutes")


def test_working_hours_hold_for_all_machines():
    rows = "start|2027-03-01 / unit|hours / working days|mon-fri / working hours|7-16 / lunch|12:00-12:30"
    shop = with_sheets({"Settings": rows})
    (calendar,) = shop.calendars.values()
    assert weekly_hours(calendar.shifts) == {"mon-fri": ["07:00-12:00", "12:30-16:00"]}
    assert all(machine.calendar for machine in shop.machines())


@pytest.mark.parametrize(
    ("row", "cause"),
    [("working hours|7-16", "on which days"), ("unit|days", "differs from"), ("hours per day|8", "could change")],
)
def test_what_is_unclear_is_refused(row, cause):
    with pytest.raises(InputError, match=f"row 3.*{cause}"):
        with_sheets({"Settings": f"start|2027-03-01 / unit|hours / {row}"})
