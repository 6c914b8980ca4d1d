"""Spans of time, which holidays and downtime share: on a sheet, and in JSON."""

import datetime
import re
from typing import Any

from mabc_core.model.exact import meaning
from mabc_core.model.parts import DAY, UNIT_SECONDS, Span
from pipeline.errors import quoted
from pipeline.formats.dates import Clock, as_datetime, moment_of, seconds_of_day, shifts_on
from pipeline.formats.json_values import Document, instant_to_json, listed
from pipeline.formats.rules.table import RuleTable
from pipeline.formats.tables.headers import meaning_of, words_in
from pipeline.formats.tables.instants import is_time_of_day, reveal_dates
from pipeline.formats.tables.sheets import Row
from pipeline.formats.tables.vocabulary import RULE_FIELDS, meanings
from pipeline.formats.values import Numbers

WORDS = RULE_FIELDS | meanings(
    since="startdate datefrom fromdate firstday starts downfrom startdatum vondatum fechainicio datedebut",
    until="enddate dateto todate lastday downuntil back backon enddatum bisdatum fechafin datefin",
    date="holiday holidaydate",
    time="hours numberofdays",
)
FIELDS = ("since", "until", "date", "days", "time", "unit")


class SpanReader:
    """From a start and an end, each perhaps a date beside a time of day; from a day; or from a start and a length."""

    def __init__(self, table: RuleTable, whole_days: bool) -> None:
        self._table = table
        fields = table.fields
        if "days" in fields and not fields.keys() & {"since", "date"}:
            fields["date"] = fields.pop("days")
        elif "days" in fields and "time" not in fields and all(map(_is_count, table.column(fields["days"]))):
            table.units[fields["days"]] = "days"
            fields["time"] = fields.pop("days")
        for side in ("since", "until"):
            self._pair_with_its_time(side)
        is_bare_time = "time" in fields and not fields.keys() & {"since", "until"} and not table.units[fields["time"]]
        lengths = [at for at, title in enumerate(table.titles) if meaning_of(title, WORDS) == "time"]
        if is_bare_time and self._holds_clocks(fields["time"]) and len(lengths) > 1:
            fields["since"] = fields.pop("time")
            table.claim("time", lengths[1])
        elif is_bare_time and self._holds_clocks(fields["time"]):
            question = "is this when it begins, or how long it lasts? Call the column from, or hours"
            table.fault(table.header, fields["time"], question)
        for name in fields.keys() & {"since", "until", "date"}:
            if any(table.column(fields[name])) and not self._holds_clocks(fields[name]):
                is_days = whole_days or name == "date" or self._are_stamped_days()
                reveal_dates(table, fields[name], table.floor.notes, whole_days=is_days)

    def _holds_clocks(self, column: int) -> bool:
        filled = list(filter(None, self._table.column(column)))
        return bool(filled) and all(map(is_time_of_day, filled))

    def _pair_with_its_time(self, side: str) -> None:
        """Of two columns such as Start date and Start time, the values tell which is which."""
        table = self._table
        own = [
            at
            for at, title in enumerate(table.titles)
            if side in {meaning_of(title, WORDS), *map(WORDS.get, words_in(title))}
        ]
        clocks = list(filter(self._holds_clocks, own))
        days = [at for at in own if at not in clocks and meaning_of(table.titles[at], WORDS) == side]
        if clocks and days:
            table.fields.pop(side, None)
            table.claim(side, days[0])
            table.claim(f"{side} time", clocks[0])

    def _are_stamped_days(self) -> bool:
        """An export gives a single day as from its midnight to the same midnight."""
        fields = self._table.fields
        rows = self._table.body if {"since", "until"} <= fields.keys() else []
        return any(row[fields["since"]] == row[fields["until"]] != "" for _, row in rows)

    def read(self, index: int, row: Row) -> Span | None:
        table = self._table
        first = table.fields.get("since", table.fields.get("date", 0))
        begins = table.raw(index, row, "since")
        ends = table.raw(index, row, "until")
        day = table.raw(index, row, "date") if begins == "" or not _is_date(begins, table.numbers.clock) else ""
        clocks = table.raw(index, row, "since time"), table.raw(index, row, "until time")
        length = table.time(index, row, "time", Numbers.duration) if ends == "" else None
        if ends != "" and "time" in table.fields:
            table.use(index, table.fields["time"], "remark")
        return table.parse(
            index, first, table.timed(first, lambda numbers, _: _span(numbers, day, begins, ends, clocks, length)), None
        )


def _is_count(cell: Any) -> bool:
    return re.fullmatch(r"(\d{1,3}(\.\d+)?)?", str(cell)) is not None


def _is_date(cell: Any, clock: Clock) -> bool:
    try:
        return moment_of(cell, clock.order) is not None
    except ValueError:
        return True


def _at(day: Any, time: Any, clock: Clock) -> Any:
    if time == "":
        return day
    if (moment := moment_of(day, clock.order)) is None:
        raise ValueError(f"{quoted(str(time))} has no day")
    return datetime.datetime.combine(as_datetime(moment), datetime.time()) + datetime.timedelta(
        seconds=seconds_of_day(time)
    )


def _span(numbers: Numbers, day: Any, begins: Any, ends: Any, clocks: tuple[Any, Any], length: float | None) -> Span:
    clock = numbers.clock
    if day != "" and begins != "" and ends != "":
        midnight = clock.instant(day, numbers.since_start)
        ((opens, closes),) = shifts_on([0], begins, ends)
        return clock.shifted(midnight, opens), clock.shifted(midnight, closes)
    if day != "":
        begins = _at(day, begins, clock)
    if clocks[1] != "" and ends == "":
        ends = begins
    begins = _at(begins, clocks[0], clock)
    ends = _at(ends, clocks[1], clock)
    if clock.start and (bare := next((cell for cell in (begins, ends) if is_time_of_day(cell)), None)) is not None:
        raise ValueError(f"{quoted(str(bare))} has no day; write it like 2027-03-02 14:30")
    if length is not None:
        is_whole_days = length * UNIT_SECONDS[clock.unit or "days"] % DAY == 0
        if type(moment_of(begins, clock.order)) is datetime.date and not is_whole_days:
            raise ValueError("at what time of day does it begin? Write it like 2027-03-02 14:30")
        start = clock.instant(begins, numbers.since_start)
        return start, float(meaning(start, clock.unit) + meaning(length, clock.unit))
    moment = moment_of(begins, clock.order)
    if ends == "" and moment is None:
        raise ValueError(f"{quoted(begins)} is not a date, and the span has no end")
    if ends == "" and isinstance(moment, datetime.datetime):
        raise ValueError("the span has no end")
    return clock.span(begins, begins if ends == "" else ends, numbers.since_start)


def between(numbers: Numbers, begins: Any, ends: Any = "", day: Any = "") -> Span:
    """From two instants, from a date alone, or from two times of a `day`."""
    return _span(numbers, day, begins, ends, ("", ""), None)


def to_cells(clock: Clock, span: Span) -> list[Any]:
    return [clock.written(span[0]), clock.written(span[1], closes=True)]


def to_json(clock: Clock, span: Span) -> list[Any]:
    return [instant_to_json(clock, span[0]), instant_to_json(clock, span[1], closes=True)]


def from_json(document: Document, entries: Any, place: str) -> tuple[Span, ...]:
    numbers = document.numbers

    def span(entry: Any) -> Span:
        ends = listed(entry)
        if len(ends) == 1 and type(moment_of(ends[0], numbers.clock.order)) is datetime.date:
            ends *= 2
        if len(ends) != 2:
            raise ValueError(f"{quoted(entry)} is neither a whole day nor a span [from, to]")
        return numbers.clock.span(ends[0], ends[1], numbers.since_start)

    return tuple(document.value(span, entry, f"{place}[{index}]") for index, entry in enumerate(listed(entries)))
