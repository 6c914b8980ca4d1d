import pytest

from pipeline import InputError
from pipeline.formats.dates import weekly_hours
from tests.pipeline.formats.support import machine, with_sheets

EARLY = {"mon-fri": ["06:00-14:00"]}
BOTH = {"mon-fri": ["06:00-14:00", "14:00-22:00"]}


def weeks(sheets, notes=None):
    shop = with_sheets(sheets, notes)
    calendars = (shop.calendars.get(machine(shop, name).calendar) for name in ("Saw", "Mill"))
    return [calendar and weekly_hours(calendar.shifts) for calendar in calendars]


@pytest.mark.parametrize("name", ["Shifts", "Shift plan 2027", "Arbeitszeiten", "Sheet3"])
@pytest.mark.parametrize(
    "rows",
    [
        "days|from|to / mon-fri|06:00|14:00",
        "Day|Start|End / M-F|0600|1400 / Sat|off|off",
        "Days|Opens|Closes / Monday to Friday|6 am|2 pm",
        "Shift|Start|End|Mon|Tue|Wed|Thu|Fri|Sat|Sun / Early|06:00|14:00|x|x|1|yes|x|0",
        "Days|Hours / Mo-Fr|6-14",
        "days|from|to|hours / mon-fri|06:00|14:00|8",
        "Machine|Mon|Tue|Wed|Thu|Fri|Sat / Saw|6-14|6-14|6-14|6-14|6-14|off / Mill|6-14|6-14|6-14|6-14|6-14",
    ],
)
def test_one_week_in_many_spellings(name, rows):
    assert weeks({name: rows}) == [EARLY, EARLY]


def test_a_machine_has_the_shifts_that_it_names():
    shifts = "shift|days|from|to / early|mon-fri|06:00|14:00 / late|mon-fri|14:00|22:00"
    assert weeks({"Shifts": shifts, "Machines": "machine|shift / Saw|early / Mill|early, late"}) == [EARLY, BOTH]
    assert weeks({"Shifts": shifts}) == [BOTH, BOTH]
    with pytest.raises(InputError, match="row 2.*unknown calendar 'erly'.*early"):
        weeks({"Shifts": shifts, "Machines": "machine|shift / Saw|erly"})


def test_rows_add_up_and_a_blank_machine_continues():
    rows = "machine|days|from|to / Saw|mon-fri|06:00|14:00 / |mon-fri|14:00|22:00"
    assert weeks({"Shifts": rows}) == [BOTH, None]


@pytest.mark.parametrize(
    ("row", "saw"),
    [
        ("Saw|fri|closed|closed", {"mon-thu": ["06:00-14:00"]}),
        ("Saw|fri|06:00|12:00", {"mon-thu": ["06:00-14:00"], "fri": ["06:00-12:00"]}),
        ("Saw|sat|06:00|12:00", {"mon-fri": ["06:00-14:00"], "sat": ["06:00-12:00"]}),
    ],
)
def test_an_exception_for_one_machine(row, saw):
    assert weeks({"Shifts": f"machine|days|from|to / all|mon-fri|06:00|14:00 / {row}"}) == [saw, EARLY]


def test_a_break_is_taken_out():
    rows = "days|from|to|break / mon-fri|06:00|14:00|10:00-10:30"
    assert weeks({"Shifts": rows})[0] == {"mon-fri": ["06:00-10:00", "10:30-14:00"]}


def test_doubtful_hours_are_read_with_a_warning():
    notes = []
    rows = "days|from|to / mon-fri|8:00|4:30 / sat|00:00|00:00"
    assert weeks({"Shifts": rows}, notes)[0] == {"mon-fri": ["08:00-16:30"]}
    assert "is read as 08:00 to 16:30" in " ".join(notes)
    assert "row 3 is read as closed" in " ".join(notes)


def test_a_night_shift_stays_one():
    assert weeks({"Shifts": "days|from|to / mon|22:00|06:00"})[0] == {"mon": ["22:00-06:00"]}


def test_a_column_that_would_change_the_hours_is_asked_about():
    with pytest.raises(InputError, match=r"row 2, column D .*is a date, which could change the plan"):
        weeks({"Shifts": "days|from|to|valid until / mon-fri|06:00|14:00|2027-04-01"})
    assert weeks({"Shifts": "days|from|to|# valid until / mon-fri|06:00|14:00|2027-04-01"}) == [EARLY, EARLY]
