"""The end of reading: every filled cell that no rule has consumed is named as left out, or asked about.

It is asked about if it could change the plan, as a unit, a date, a time of day, a machine's name or a number beside
a rule could. A # before a header, a sheet's name or a cell's text says that it is a remark.
"""

import datetime
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from typing import Any

from pipeline.errors import Problems, quoted
from pipeline.formats.dates import UNITS, duration_seconds, folded, moment_of, weekdays
from pipeline.formats.tables import vocabulary
from pipeline.formats.tables.headers import IGNORED, REMARK_PREFIX, Chosen, plain, split_unit, title_key, words_in
from pipeline.formats.tables.marks import CARRIED, FAULT, LEFT_OUT, Place
from pipeline.formats.tables.questions import ask
from pipeline.formats.tables.sheets import Sheet, column_letters
from pipeline.formats.tables.titles import machines_in, unit_in
from pipeline.formats.tables.vocabulary import CANNOT_RUN

UNIT = "unit"
DATE = "date"
CLOCK = "time of day"
MACHINE = "machine"
NUMBER = "number"
WEEKDAYS = "weekdays"
DESCRIBED = {
    UNIT: "a unit",
    DATE: "a date",
    CLOCK: "a time of day",
    MACHINE: "a machine's name",
    NUMBER: "a number",
    WEEKDAYS: "days of the week",
}
LONG_TABLES = ("operations", "orders")
NEGATIONS = ("no", "n", "false", "0", "nein", "non")
MOST_NAMED = 12
SAMPLE = 2000
AS_A_REMARK = "If it is only a remark, put # before {}"

_DATE_WITHIN = re.compile(r"\b\d{4}-\d\d-\d\d\b|\b\d\d?[./]\d\d?[./]\d\d(\d\d)?\b")
_CLOCK_WITHIN = re.compile(r"\b[0-2]?\d:[0-5]\d\b|\b\d\d?\s*[ap]m\b|^\d\d?\s*-\s*\d\d?$")


def settle(
    sheets: Sequence[Sheet], machines: Collection[str], jobs: Collection[str], chosen: Chosen, problems: Problems
) -> list[str]:
    """Adds the questions to the `problems`, and returns the notes."""
    notes = list[str]()
    unread = []
    for sheet in sheets:
        account = _Account(sheet, machines, chosen, problems)
        if sheet.marks.kind:
            notes += account.of_a_table()
        elif any(cell != "" for row in sheet.rows for cell in row):
            unread.append(repr(sheet.name))
            account.of_a_whole_sheet(jobs)
    return [f"Sheets ignored: {', '.join(unread)}.", *notes] if unread else notes


def bearings(cell: Any, machines: Collection[str]) -> set[str]:
    """In which ways a cell could bear on a plan."""
    if isinstance(cell, datetime.date):
        return {DATE}
    if isinstance(cell, datetime.time | datetime.timedelta):
        return {CLOCK}
    if not isinstance(cell, str):
        return {NUMBER} if cell and type(cell) is not bool else set()
    text = folded(cell[:300])
    found = set()
    if text.startswith(REMARK_PREFIX):
        return set()
    with suppress(ValueError):
        found |= {WEEKDAYS} if len(text) > 2 and weekdays(text) else set()
    try:
        is_date = bool(moment_of(text) or _DATE_WITHIN.search(text))
    except ValueError:
        is_date = True
    tests = {
        DATE: is_date,
        CLOCK: _CLOCK_WITHIN.search(text),
        UNIT: text in UNITS or unit_in(text) or (duration_seconds(text) and not _CLOCK_WITHIN.search(text)),
        NUMBER: re.fullmatch(r"[+-]?[\d.,/; ]+%?", text) and re.search("[1-9]", text) and not is_date,
        MACHINE: " ".join(cell.split()) in machines,
    }
    return found | {bearing for bearing, holds in tests.items() if holds}


def _has(text: Any, stems: Collection[str]) -> bool:
    return any(word.startswith(stem) if len(stem) > 3 else word == stem for word in words_in(text) for stem in stems)


def _counts_pieces(title: str, cells: list[Any]) -> bool:
    counts = {str(cell).removesuffix(".0") for cell in cells}
    return _has(title, vocabulary.QUANTITY_WORDS) and all(map(str.isdigit, counts)) and counts != {"1"}


class _Account:
    def __init__(self, sheet: Sheet, machines: Collection[str], chosen: Chosen, problems: Problems) -> None:
        self._sheet = sheet
        self._marks = sheet.marks
        self._table = sheet.marks.table
        self._machines = machines
        self._chosen = chosen
        self._problems = problems

    def _is_remark(self, title: Any) -> bool:
        return str(title).lstrip().startswith(REMARK_PREFIX) or self._chosen.get(title_key(title)) == IGNORED

    def _bearings(self, cells: Sequence[Any]) -> set[str]:
        return {bearing for cell in set(cells[:SAMPLE]) for bearing in bearings(cell, self._machines)}

    def _refuse(self, place: Place, cause: str, title: str = "") -> None:
        self._marks.cells[place] = FAULT
        self._problems.add(self._sheet.place(*place, title), cause)

    def of_a_whole_sheet(self, jobs: Collection[str]) -> None:
        """It looks like a rule by its name, or if it sets machines or weekdays beside dates or hours."""
        sheet = self._sheet
        name = self._sheet.name or ""
        if self._is_remark(name) or _has(name, vocabulary.RECORDS):
            return
        cells = [cell for row in sheet.rows[:200] for cell in row[:50]]
        found = self._bearings(cells)
        names_jobs = any(str(cell).removesuffix(".0") in jobs for cell in cells)
        signs = (
            vocabulary.kinds_named(words_in(name)) and found - {MACHINE},
            found & {MACHINE, WEEKDAYS} and found & {DATE, CLOCK},
            _has(name, vocabulary.LIMIT_WORDS) and {MACHINE, NUMBER} <= found,
            _has(name, vocabulary.DUE_WORDS) and names_jobs and found & {DATE, NUMBER},
            _has(name, vocabulary.LINK_WORDS) and names_jobs,
        )
        if any(signs):
            what = " and ".join(DESCRIBED[bearing] for bearing in DESCRIBED if bearing in found) or "names of jobs"
            cause = f"it holds {what}, but is laid out as no rule that mabc knows; mabc convert shows the layouts"
            self._problems.add(sheet.place(0), f"{cause}. {AS_A_REMARK.format('the name of the sheet')}")

    def _leftovers(self) -> Iterator[Place]:
        marks = self._marks
        header = self._table.header if self._marks.columns else len(self._sheet.rows)
        for row, cells in enumerate(self._sheet.rows[:header]):
            yield from ((row, at) for at, cell in enumerate(cells) if str(cell).strip() and not marks.role(row, at))
        below = self._sheet.rows[header:]
        for column in set(range(max(map(len, below), default=0))) - marks.columns.keys():
            filled = (
                row for row, cells in enumerate(below, header) if column < len(cells) and str(cells[column]).strip()
            )
            yield from ((row, column) for row in filled if not marks.role(row, column))

    def of_a_table(self) -> list[str]:
        sheet = self._sheet
        table = self._table
        notes = list[str]()
        loose = list[Place]()
        by_column = dict[int, list[Place]]()
        for row, column in sorted(self._leftovers()):
            self._marks.cells[row, column] = LEFT_OUT
            if table and row >= table.header and column < len(table.titles) and table.titles[column]:
                by_column.setdefault(column, []).append((row, column))
            else:
                loose.append((row, column))
        for column, places in by_column.items():
            self._of_a_column(table.titles[column], [place for place in places if place[0] > table.header])
        for _, row_places in groupby(loose, key=lambda place: place[0]):
            self._of_loose_cells(list(row_places))
        if self._marks.kind in LONG_TABLES:
            for column in (at for at, role in self._marks.columns.items() if role == CARRIED):
                self._of_a_carried_column(column)
        where = f" on {sheet.name!r}" if sheet.name else ""
        if taken := self._marks.from_titles:
            listed = ", ".join(f"the {what} {value}" for what, value in taken.items())
            notes.append(f"Taken from the title or name{where}: {listed}.")
        if places := sorted([*loose, *(place for own in by_column.values() for place in own)]):
            notes.append(f"Left out{where}: {self._listed(places)}.")
        return notes

    def _listed(self, places: list[Place]) -> str:
        rows = self._sheet.rows
        rest = places[MOST_NAMED:]
        named = ", ".join(f"{self._address((row, at))} {quoted(str(rows[row][at]))}" for row, at in places[:MOST_NAMED])
        return f"{named} and {len(rest):,} more, up to {self._address(rest[-1])}" if rest else named

    def _address(self, place: Place) -> str:
        return f"{column_letters(place[1])}{self._sheet.first_row + place[0] + 1}"

    def _of_a_column(self, title: str, places: list[Place]) -> None:
        """Beside a rule. A list of machines has many facts that no plan needs, so there the header must hint at one."""
        steers = _has(title, vocabulary.STEERING)
        if self._is_remark(title) or (_has(title, vocabulary.REMARK_WORDS) and not steers):
            return
        for row, column in places:
            cell = self._sheet.rows[row][column]
            if what := self._what_steers(title, cell):
                cause = f"{quoted(str(cell).removesuffix('.0'))} is {what}, which could change the plan"
                cause += f", but mabc reads only the columns that docs/formats.md lists for {self._marks.kind}"
                return self._refuse((row, column), f"{cause}. {AS_A_REMARK.format('its header')}", title)

    def _what_steers(self, title: str, cell: Any) -> str | None:
        found = bearings(cell, self._machines)
        steers = _has(title, vocabulary.STEERING)
        is_a_list = self._marks.kind in ("machines", "people", "parts")
        if is_a_list and (not steers or str(cell) in ("1", "1.0", "100%")):
            found &= {CLOCK, WEEKDAYS, DATE} if _has(title, vocabulary.ABSENCE_WORDS) else {CLOCK, WEEKDAYS}
        if found:
            return next(DESCRIBED[bearing] for bearing in DESCRIBED if bearing in found)
        is_switched_off = _has(title, vocabulary.SWITCHES) and _has(cell, NEGATIONS)
        is_out = is_a_list and plain(title) in vocabulary.STATUS_WORDS and _has(cell, vocabulary.OUT_OF_ORDER)
        if is_switched_off or is_out or _has(cell, vocabulary.RESERVATIONS):
            return "a reservation"
        says_something = isinstance(cell, str) and cell not in CANNOT_RUN and not _has(title, vocabulary.REMARK_WORDS)
        return "a condition" if not is_a_list and says_something and _has(title, vocabulary.CONDITIONS) else None

    def _of_loose_cells(self, places: list[Place]) -> None:
        """Of one row: a title, a line under a table, or a setting that is not known."""
        kind = self._marks.kind
        cells = [self._sheet.rows[row][column] for row, column in places]
        text = " ".join(map(str, cells))
        is_stamp = _has(text, vocabulary.STAMPS) and not _has(text, vocabulary.STEERING)
        if self._is_remark(cells[0]) or is_stamp or kind in LONG_TABLES:
            return
        found = self._bearings(cells)
        if machines_in(text, self._machines):
            found.add(MACHINE)
        found -= self._marks.from_titles.keys()
        if kind not in ("changeovers", "settings"):
            found -= {UNIT}
        is_title = self._table and places[0][0] < self._table.header
        if (is_title or kind == "settings") and not _has(text, vocabulary.STEERING):
            found -= {NUMBER, DATE}
        if kind == "machines":
            found -= {MACHINE, NUMBER}
        if what := next((DESCRIBED[bearing] for bearing in DESCRIBED if bearing in found), None):
            cause = f"{quoted(text)} holds {what}, which could change the plan, but mabc cannot tell what it says"
            self._refuse(places[0], f"{cause}. {AS_A_REMARK.format('it')}")

    def _of_a_carried_column(self, column: int) -> None:
        """The planner's own columns go on to the work lists, unless one seems to hold what the plan lacks."""
        table = self._table
        fields = self._marks.fields
        title = self._table.titles[column]
        cells = [cell for cell in table.column(column)[:SAMPLE] if cell not in CANNOT_RUN]
        found = self._bearings(cells)
        field = None
        cause = None
        is_record = _has(title, vocabulary.RECORDS)
        if not cells or is_record or self._is_remark(title):
            return
        is_due_date = DATE in found and _has(title, vocabulary.DUE_WORDS)
        is_due_number = NUMBER in found and _has(title, ("due", "deadline"))
        is_a_length = DATE not in found and found & {NUMBER, CLOCK, UNIT}
        is_timed = split_unit(title)[1] or _has(title, ("time", "zeit", "duration"))
        if (is_due_date or is_due_number) and not {"due", "due1"} & fields.keys():
            field = "due" if is_due_date else None
            cause = "it seems to say when the order is due"
        elif DATE in found and _has(title, vocabulary.RELEASE_WORDS) and "release" not in fields:
            field = "release"
            cause = "it seems to say when the order can begin"
        elif is_a_length and is_timed and _has(title, vocabulary.MORE_TIME):
            cause = "it seems to hold a time that the steps take"
        elif self._marks.kind == "orders" and "quantity" not in fields and _counts_pieces(title, cells):
            field = "quantity"
            cause = "it seems to say how many are ordered"
        elif _has(title, vocabulary.LINK_WORDS) and self._names_other_jobs(cells):
            cause = "it seems to link jobs, as a column 'after' does"
        elif self._names_other_machines(column):
            cause = "it names machines, other than the row's own"
        elif self._is_another_order_of_steps(column):
            field = "step"
            cause = "it seems to put each job's steps in another order than their rows"
        if cause:
            self._marks.cells[table.header, column] = FAULT
            question = f"{cause}, but mabc does not know this header. {AS_A_REMARK.format('the header')}."
            ask(
                self._problems,
                self._sheet.place(table.header, column, title),
                question,
                [{"columns": {field: title}}] if field else [],
                is_guess=True,
            )

    def _names_other_jobs(self, cells: list[Any]) -> bool:
        """Where jobs have several steps, a number may be one of those."""
        jobs = [str(cell).removesuffix(".0") for cell in self._table.column(self._marks.fields["job"])]
        names = {name.strip() for cell in cells for name in re.split("[,;]", str(cell).removesuffix(".0"))}
        is_clear = len(set(jobs)) == len(jobs) or not any(name.isdigit() for name in names)
        return is_clear and bool(names & set(jobs))

    def _names_other_machines(self, column: int) -> bool:
        if "machine" not in self._marks.fields:
            return False
        pairs = zip(self._table.column(column), self._table.column(self._marks.fields["machine"]), strict=True)
        filled = {pair for pair in pairs if pair[0] not in CANNOT_RUN}
        are_machines = all(
            isinstance(cell, str) and not cell.isdigit() and cell in self._machines for cell, _ in filled
        )
        return (
            are_machines
            and any(cell != own for cell, own in filled)
            and not _has(self._table.titles[column], ("next", "previous"))
        )

    def _is_another_order_of_steps(self, column: int) -> bool:
        """In every job it counts 1, 2, 3 or 10, 20, 30, and the steps have no numbers of their own."""
        table = self._table
        fields = self._marks.fields
        if self._marks.kind != "operations" or (
            "step" in fields and any(char.isdigit() for char in str(table.column(fields["step"])[0]))
        ):
            return False
        by_job: dict[Any, list[int]] = {}
        for job, cell in zip(table.column(fields["job"]), table.column(column), strict=True):
            if not re.fullmatch(r"\d{1,6}(\.0)?", str(cell)):
                return False
            by_job.setdefault(job, []).append(int(float(cell)))
        gaps = {later - earlier for own in by_job.values() for earlier, later in pairwise(sorted(set(own)))}
        firsts = {min(own) for own in by_job.values()}
        is_counted = gaps in ({1}, {10}) and firsts in ({0}, gaps) and max(map(len, by_job.values())) > 2
        return is_counted and any(own != sorted(own) for own in by_job.values())
