"""Days on which a calendar, or the whole shop, is closed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Span
from pipeline.errors import did_you_mean, quoted
from pipeline.formats.dates import Clock, as_datetime, day_order, moment_of
from pipeline.formats.describing import span_text
from pipeline.formats.rules import spans
from pipeline.formats.rules.table import Floor, RuleTable, header_of
from pipeline.formats.tables.account import DATE, bearings
from pipeline.formats.tables.headers import plain
from pipeline.formats.tables.sheets import Sheet
from pipeline.formats.tables.vocabulary import EVERYTHING

NAME = "Holidays"
EXPLANATIONS = {
    "calendar": "The calendar that is closed. Blank: the whole shop.",
    "from": "The first closed day, or a date and time.",
    "to": "The last closed day, or a date and time. Blank: just the one day.",
}
# "Holiday" is the date only where no other column is.
NAMED = {word: field for word, field in spans.WORDS.items() if word != "holiday"}


def _header(sheet: Sheet) -> tuple[int, dict[str, str]] | None:
    for words in (NAMED, spans.WORDS):
        if (header := header_of(sheet, words, lambda fields: fields & {"date", "since", "days"})) is not None:
            return header, words
    return None


def fits(sheet: Sheet) -> bool:
    return _header(sheet) is not None or _is_a_bare_list(sheet)


def _is_a_bare_list(sheet: Sheet) -> bool:
    """Without a header: each row has one date, and perhaps a name."""
    filled = [row for row in sheet.rows if any(row)]
    return bool(filled) and all(sum(map(_is_a_day, row)) == 1 for row in filled)


def _is_a_day(cell: Any) -> bool:
    return DATE in bearings(cell, ())


def _read_bare_list(sheet: Sheet, floor: Floor) -> None:
    days = {(index, at): cell for index, row in enumerate(sheet.rows) for at, cell in enumerate(row) if _is_a_day(cell)}
    clock = replace(floor.clock, order=floor.clock.order or day_order(days.values()))
    for place, cell in days.items():
        sheet.marks.cells[place] = "date"
        try:
            if (moment := moment_of(cell, clock.order)) is None:
                raise ValueError(f"{quoted(cell)} is more than a date; give the sheet the columns from and to")
            day = as_datetime(moment).date()
            _close(floor, floor.roster.machines, clock.span(day, day, float))
        except ValueError as error:
            floor.problems.add(sheet.place(*place), error)


def read(sheet: Sheet, floor: Floor) -> None:
    if not (found := _header(sheet)):
        return _read_bare_list(sheet, floor)
    header, words = found
    table = RuleTable(sheet, header, floor, words, ("calendar", "machine", *spans.FIELDS))
    reader = spans.SpanReader(table, whole_days=True)
    for index, row in table.body:
        calendar = table.get(index, row, "calendar")
        span = reader.read(index, row)
        if calendar and calendar not in floor.weeks and plain(calendar) not in EVERYTHING:
            cause = f"unknown calendar {quoted(calendar)}{did_you_mean(calendar, floor.weeks)}"
            table.fault(index, table.fields["calendar"], cause)
        elif span and calendar in floor.weeks:
            floor.closed.setdefault(calendar, []).append(span)
        elif span:
            _close(floor, table.machines(index, row), span)
    table.settle_doubts()


def _close(floor: Floor, machines: list[Any], span: Span) -> None:
    """A machine without a calendar takes a holiday as downtime."""
    if machines is floor.roster.machines:
        for name in floor.weeks:
            floor.closed.setdefault(name, []).append(span)
        machines = [machine for machine in machines if not machine.calendar]
    for machine in machines:
        machine.down = [*machine.down, span]


def rows(instance: Instance) -> list[list[Any]]:
    clock = Clock(instance.start, instance.unit)
    return [
        [name, *spans.to_cells(clock, span)]
        for name, calendar in instance.calendars.items()
        for span in calendar.closed
    ]


def to_json(closed: Sequence[Span], clock: Clock) -> list[Any]:
    """A single whole day stands alone."""
    pairs = ((span, spans.to_json(clock, span)) for span in closed)
    return [ends[0] if ends[0] == ends[1] and span[0] < span[1] else ends for span, ends in pairs]


def describe(instance: Instance) -> list[str]:
    clock = Clock(instance.start, instance.unit)
    closed = dict[Span, list[str]]()
    for name, calendar in instance.calendars.items():
        for span in calendar.closed:
            closed.setdefault(span, []).append(name)
    return [f"{span_text(clock, span)}: {', '.join(names)}" for span, names in sorted(closed.items())]
