"""Reading the cells of one sheet: each text once, in its column's unit, with every fault noted at its place."""

import datetime
import re
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any

from mabc_core.model.exact import meaning
from mabc_core.model.parts import UNIT_SECONDS
from pipeline.errors import Problems, quoted
from pipeline.formats.dates import Clock, NeedsClock, folded
from pipeline.formats.tables.headers import split_unit
from pipeline.formats.tables.marks import FAULT
from pipeline.formats.tables.questions import Answer, ask
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.values import Numbers

Parser = Callable[[Any], Any]
Reading = Callable[[Numbers, Any], Any]

_ODD_MEASURE = re.compile(
    r"\b(weeks?|wks?|[ck]w|wochen?|semanas?|semaines?|months?|shifts?|schichten|periods?|ms"
    r"|(working|work|business) days?|100+)\b|%"
)


class Cells:
    def __init__(self, sheet: Sheet, header: int, problems: Problems) -> None:
        self.sheet = sheet
        self.header = header
        self.problems = problems
        self.titles = sheet.titles(header)
        self.body = sheet.body(header)
        self.units = [split_unit(title)[1] for title in self.titles]
        self.numbers = Numbers(sheet.decimal_comma)
        self._parsed: list[dict[Any, Any]] = [{} for _ in self.titles]
        self._doubts: list[tuple[str, str]] = []
        self._asked = False
        self._odd_headers: set[int] = set()
        for index, row in self.body if sheet.delimited else ():
            if any(row[len(self.titles) :]):
                cause = "more cells than the header has; put quotation marks around a value that holds the separator"
                problems.add(sheet.place(index, len(self.titles)), cause)

    def column(self, column: int) -> list[Any]:
        return [row[column] for _, row in self.body]

    def timed(self, column: int, read: Reading) -> Parser:
        """A parser for a column of times or instants, whose results are in the shop's unit."""
        own = self.units[column]
        clock = self.numbers.clock
        numbers = copy(self.numbers)  # it goes on sharing what is known of the decimal mark
        numbers.clock = replace(clock, unit=own or clock.unit)
        bracket = self._bracket(column)
        ratio = Fraction(UNIT_SECONDS[own], UNIT_SECONDS[clock.unit]) if own and clock.unit else 1

        def parse(cell: Any) -> Any:
            if bracket in ("mm:ss", "m:ss", "min:sec", "min:s"):
                cell = _as_minutes_and_seconds(cell)
            if own in ("minutes", "seconds") and isinstance(cell, str) and re.fullmatch(r"\d+:\d\d", cell):
                raise ValueError(
                    f"{quoted(cell)} may be hours and minutes, or minutes and seconds; write it as h:mm:ss"
                )
            value = read(numbers, cell)
            if ratio == 1:
                return value
            converted = [float(meaning(part, own) * ratio) for part in (value if isinstance(value, tuple) else [value])]
            return tuple(converted) if isinstance(value, tuple) else converted[0]

        return parse

    def _bracket(self, column: int) -> str:
        """What the header has in brackets. A measure there that mabc cannot convert is refused."""
        title = folded(self.titles[column])
        bracket = " ".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]", title)).strip()
        if _ODD_MEASURE.search(bracket) and not self.units[column] and column not in self._odd_headers:
            self._odd_headers.add(column)
            self.fault(
                self.header,
                column,
                f"mabc cannot count in {quoted(bracket)}; use dates, or seconds, minutes, hours or days",
            )
        return bracket

    def use(self, row: int, column: int, role: str) -> None:
        self.sheet.marks.cells.setdefault((row, column), role)

    def cell(self, index: int, row: Row, column: int, parse: Parser) -> Any:
        """Like `parse`, but once for each text in a column, which must keep to one parser."""
        cell = row[column]
        if type(cell) is bool:  # as a key, TRUE would pass for 1
            return self.parse(index, column, parse, cell)
        if (value := self._parsed[column].get(cell)) is None:
            value = self._parsed[column][cell] = self.parse(index, column, parse, cell)
        return value

    def parse(self, index: int, column: int, parse: Parser, cell: Any) -> Any:
        """The value, or None once its problem is noted."""
        value = None
        try:
            value = parse(cell)
        except NeedsClock as error:
            if not self._asked:
                self._asked = True
                self.fault(index, column, f"{error}; give {missing_flags(self.numbers.clock)}")
        except ValueError as error:
            self.fault(index, column, error)
        while self.numbers.doubtful:
            self._doubts.append((self.sheet.place(index, column, self.titles[column]), self.numbers.doubtful.pop()))
        return value

    def fault(self, index: int, column: int, cause: object) -> None:
        self.sheet.marks.cells[index, column] = FAULT
        self.problems.add(self.sheet.place(index, column, self.titles[column][:40]), cause)

    def ask(self, index: int, column: int, text: str, answers: Sequence[Answer]) -> None:
        self.sheet.marks.cells[index, column] = FAULT
        ask(self.problems, self.sheet.place(index, column, self.titles[column][:40]), text, answers)

    def settle_doubts(self) -> None:
        for place, text in self._doubts:
            if not self.numbers.is_settled(text):
                self.problems.add(place, f"{quoted(text)} may be a decimal or thousands; add a digit or drop the mark")


def _as_minutes_and_seconds(cell: Any) -> Any:
    if isinstance(cell, str) and re.fullmatch(r"\d+:\d\d", cell):
        return "{} min {} s".format(*cell.split(":"))
    if isinstance(cell, datetime.time) and cell.hour and not cell.second:
        raise ValueError(f"the spreadsheet has taken {cell:%H:%M} for hours and minutes; write it as 0:{cell:%H:%M}")
    if type(cell) in (int, float) or re.fullmatch(r"[\d.,]+", str(cell)):
        raise ValueError(f"{quoted(cell)} is not written as mm:ss, which the header says")
    return cell


def missing_flags(clock: Clock) -> str:
    flags = [] if clock.start else ["--start with the plan's first moment, like 2027-03-01T06:00"]
    return " and ".join(flags if clock.unit else [*flags, "--unit with seconds, minutes, hours or days"])
