"""The collected cases, and the two promises of the reader as a whole."""

import copy
import datetime
import random
from contextlib import suppress
from pathlib import Path

import pytest

from pipeline import InputError, read_instance
from pipeline.formats.book import read_book
from pipeline.formats.hints import Hints
from pipeline.formats.json_writing import to_json
from pipeline.formats.tables.sheets import Sheet, column_letters
from tests.pipeline.formats.support import essence, grid, offers, write_book
from tests.support import SHARED, needs_shared

CASES = SHARED.parent / "cases"
EXPECTED = sorted(CASES.glob("**/*.expected.json"))


def case_of(expected):
    (path,) = set(expected.parent.glob(expected.name.replace("expected.json", "*"))) - {expected}
    return path


def is_right(found, expected):
    right = read_instance(expected)
    if expected.parent == CASES:  # these state only the times
        return [job[2] and [step[0] for step in job[2]] for job in essence(found, bool(right.unit))[1].values()] == [
            [step[0] for step in job[2]] for job in essence(right)[1].values()
        ]
    return essence(found, bool(right.unit)) == essence(right)


@needs_shared
@pytest.mark.parametrize("expected", EXPECTED, ids=lambda path: path.name.split(".")[0])
def test_every_collected_case_is_read_rightly(expected):
    assert is_right(read_instance(case_of(expected)), expected)


@needs_shared
def test_a_forbidden_changeover_is_asked_about():
    with pytest.raises(InputError, match="row 2, column C .*'X' may mean that this change is not allowed"):
        read_instance(CASES / "sheets/changeover-forbidden.xlsx")


@needs_shared
@pytest.mark.parametrize("seed", range(4))
def test_whatever_flags_a_refusal_offers_give_the_right_shop(seed):
    """Headers of the collected tables are replaced by words that say nothing."""
    rng = random.Random(seed)
    offered = 0
    for expected in EXPECTED:
        path = case_of(expected)
        header, *rows = path.read_bytes().splitlines()
        titles = header.split(b",")
        hidden = [
            at
            for at, title in enumerate(titles)
            if title.lower() in (b"job", b"machine", b"time", b"step") and rng.random() < 0.6
        ]
        if path.suffix != ".csv" or not hidden:
            continue
        header = b",".join(
            f"field {'uvwxyz'[at % 6] * 3}".encode() if at in hidden else title for at, title in enumerate(titles)
        )
        Path(path.name).write_bytes(b"\n".join([header, *rows]))
        try:
            read_instance(path.name)
        except InputError as error:
            for options in offers(error) if "is this a machine" not in str(error) else []:
                with suppress(InputError):
                    assert is_right(read_instance(path.name, **options), expected), (path.name, options)
                    offered += 1
    assert offered > 3


BOOKS = {
    "one table": {
        "Operations": "Plan of the week / job|step|machine|time|family|lag|after|due|weight / "
        "Gate|10|Saw|3|red|2||2027-03-05|2 / "
        "Gate|20|Mills|4|red / Rail|10|Mills|2|blue||Gate:10|2027-03-08 / Rail|20|Saw|5|blue",
        "Settings": "setting|value / start|2027-03-01 06:00 / unit|hours",
        "Machines": "machine|calendar|family|group / Saw|early|red / Mill 1|both||Mills / Mill 2|early||Mills",
        "Shifts": "calendar|days|from|to / early|mon-fri|06:00|14:00 / both|mon-fri|06:00|22:00",
        "Holidays": "calendar|from|to / early|2027-03-10|2027-03-11 / |2027-03-26",
        "Downtime": "machine|from|to|reason / Saw|2027-03-02 10:00|2027-03-02 12:00|blade",
        "Changeovers": "machine|from|to|time / Saw|red|blue|1 / Mills|*|*|2",
        "Pins": "job|step|machine|not before / Rail|10|Mill 2|2027-03-02 06:00",
    },
    "joined": {
        "Orders": "order|product|quantity|due / A1|Gate|4|2027-03-05 / A2|Rail|6|2027-03-08",
        "Routings": "product|step|work centre|setup|time per piece / Gate|10|Saw|1|2 / Rail|10|Mill|1|3 / "
        "Post|10|Saw|2|4",
        "BOM": "parent|component|quantity / Gate|Post|2",
        "Settings": "start|2027-03-01 06:00 / unit|hours",
        "Shift plan": "machine|Mon|Tue|Wed|Thu|Fri / Saw|6-14|6-14|6-14|6-14|6-12 / Mill|6-22|6-22|6-22|6-22|off",
        "Changeovers": "Saw, in minutes / From/To|red|blue / red|-|45 / blue|30|-",
    },
}
NEWCOMERS = [17, 29.5, "zebra", "minutes", "Drill", "2027-04-15", "09:45", "tue"]
NEWCOMERS += [datetime.datetime(2027, 4, 16, 9), datetime.time(9, 20)]
SCRAPS = [*NEWCOMERS, "", "", "-", "x", "*", 0, -1, 1e300, True, "closed", "all", "00:00", "25:61", "6-", "To \\ From"]
SCRAPS += ["Gate", "Saw", "days", "to", "(week)", 20270305, 46455, "²", "#"]


def outcome(sheets):
    notes = []
    return to_json(read_instance(write_book(sheets), notes=notes)), notes


@pytest.mark.parametrize("name", BOOKS)
def test_no_cell_can_change_or_appear_unnoticed(name):
    sheets = {title: grid(text) for title, text in BOOKS[name].items()}
    rng = random.Random(1)
    (text, notes) = outcome(sheets)
    outcomes = set()
    unnoticed = []
    for title, rows in sheets.items():
        for row, column in ((row, column) for row in range(len(rows) + 1) for column in range(max(map(len, rows)) + 1)):
            for value in rng.sample(NEWCOMERS, 2):
                changed = copy.deepcopy(sheets)
                changed[title].append([])
                changed[title][row] += [None] * (column + 1 - len(changed[title][row]))
                changed[title][row][column] = value
                try:
                    new_text, new_notes = outcome(changed)
                except InputError:
                    outcomes.add("refused")
                    continue
                news = " ".join(note for note in new_notes if note not in notes)
                is_named = any(
                    mark in news for mark in (f"{column_letters(column)}{row + 1}", f"row {row + 1}", str(value))
                )
                outcomes.add("changed" if new_text != text else "named")
                if new_text == text and not is_named:
                    unnoticed.append((title, row + 1, column_letters(column), value))
    assert not unnoticed, "\n".join(map(str, unnoticed))
    assert outcomes == {"refused", "changed", "named"}


@pytest.mark.parametrize("name", BOOKS)
def test_damaged_sheets_give_only_clean_errors(name):
    rng = random.Random(2)
    read_whole = 0
    for _ in range(1500):
        sheets = {title: grid(text) for title, text in BOOKS[name].items()}
        for _ in range(rng.randint(1, 3)):
            rows = rng.choice(list(sheets.values()))
            row = rng.choice(rows)
            if rng.random() < 0.1 and len(rows) > 1:
                rows.remove(row)
            else:
                row[rng.randrange(len(row))] = rng.choice([*SCRAPS, *rng.choice(rows)])
        with suppress(InputError):
            read_book("fuzz", [as_sheet(*entry) for entry in sheets.items()], Hints(), []).to_instance("fuzz")
            read_whole += 1
    assert 50 < read_whole < 1400


def as_sheet(name, rows):
    width = max(map(len, rows))
    return Sheet(
        [["" if cell is None else cell for cell in [*row, *[None] * (width - len(row))]] for row in rows], name
    )
