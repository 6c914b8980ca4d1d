"""Reading the cells of one sheet: each text once, in its column's unit, with every fault noted at its place."""

import re
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any

from mabc_core.model.exact import meaning
from mabc_core.model.parts import UNIT_SECONDS
from pipeline.errors import Problems, quoted
from pipeline.formats.dates import Clock, NeedsClock
from pipeline.formats.tables.headers import split_unit
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.values import Numbers

Parser = Callable[[Any], Any]
Reading = Callable[[Numbers, Any], Any]


class Cells:
    def __init__(self, sheet: Sheet, header: int, problems: Problems) -> None:
        self.sheet, self.header, self.problems = sheet, header, problems
        self.titles, self.body = sheet.titles(header), sheet.body(header)
        self.units = [split_unit(title)[1] for title in self.titles]
        self.numbers = Numbers(sheet.decimal_comma)
        self._parsed: list[dict[Any, Any]] = [{} for _ in self.titles]
        self._doubts: list[tuple[str, str]] = []
        self._asked = False
        for index, row in self.body if sheet.delimited else ():
            if any(row[len(self.titles) :]):
                cause = "more cells than the header has; put quotation marks around a value that holds the separator"
                problems.add(sheet.place(index, len(self.titles)), cause)

    def column(self, column: int) -> list[Any]:
        return [row[column] for _, row in self.body]

    def timed(self, column: int, read: Reading) -> Parser:
        """A parser for a column of times or instants, whose results are in the shop's unit."""
        own, clock = self.units[column], self.numbers.clock
        numbers = copy(self.numbers)  # it goes on sharing what is known of the decimal mark
        numbers.clock = replace(clock, unit=own or clock.unit)
        ratio = Fraction(UNIT_SECONDS[own], UNIT_SECONDS[clock.unit]) if own and clock.unit else 1

        def parse(cell: Any) -> Any:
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
        self.problems.add(self.sheet.place(index, column, self.titles[column][:40]), cause)

    def settle_doubts(self) -> None:
        for place, text in self._doubts:
            if not self.numbers.is_settled(text):
                self.problems.add(place, f"{quoted(text)} may be a decimal or thousands; add a digit or drop the mark")


def missing_flags(clock: Clock) -> str:
    flags = ["--start with the plan's first moment, like 2027-03-01T06:00"] * (not clock.start)
    return " and ".join(flags + ["--unit with seconds, minutes, hours or days"] * (not clock.unit))
