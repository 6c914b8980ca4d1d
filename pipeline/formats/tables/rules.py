"""The sheets of a workbook that hold the shop's rules: settings, machines, shifts, holidays, downtime, changeovers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mabc_core.model.parts import ANY_FAMILY, Calendar, Machine, Span, Triangle
from pipeline.errors import Problems, did_you_mean, quoted
from pipeline.formats.dates import Clock, day_order, moment_of, shift_ends, shifts_on, start_of, unit_of, weekdays
from pipeline.formats.tables.cells import Cells, Parser, Reading, missing_flags
from pipeline.formats.tables.headers import ROWS_ABOVE_HEADER, meaning_of, plain, split_unit
from pipeline.formats.tables.machine_names import Roster, names_in
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.vocabulary import CANNOT_RUN, EVERYTHING, RULE_FIELDS
from pipeline.formats.values import Numbers, checked_triangle, name_of

# By kind of sheet: sets of fields, one of which its header must have.
HEADERS = {
    "machines": [{"machine"}],
    "shifts": [{"days", "since", "until"}, {"days", "hours"}],
    "holidays": [{"date"}, {"since"}, {"days"}],
    "downtime": [{"machine", "since", "until"}, {"machine", "date"}],
    "changeovers": [{"since", "until", "time"}, {"since", "until", "low", "mode", "high"}],
}
SHARED_CALENDAR = "all machines"


def read_settings(sheets: Sequence[Sheet], problems: Problems) -> dict[str, Any]:
    """Rows of a key and its value."""
    parsers: dict[str, Parser] = {"name": name_of, "start": start_of, "unit": unit_of}
    found = {}
    for sheet in sheets:
        for index, row in enumerate(sheet.rows):
            if len(row) > 1 and (key := plain(row[0])) in parsers and str(row[1]).strip():
                try:
                    found[key] = parsers[key](row[1])
                except ValueError as error:
                    problems.add(sheet.place(index, 1, key), error)
    return found


class _Table(Cells):
    def __init__(self, sheet: Sheet, header: int, problems: Problems, clock: Clock, notes: list[str]) -> None:
        super().__init__(sheet, header, problems)
        self.numbers.clock = replace(
            clock, order=clock.order or day_order(cell for _, row in self.body for cell in row)
        )
        self.fields: dict[str, int] = {}
        for column, title in enumerate(self.titles):
            # "Name" is a machine's only where nothing else is: elsewhere it names the holiday or the shift.
            field = meaning_of(title, RULE_FIELDS)
            if field and not (plain(title) == "name" and len(self.titles) > 1 and column > 0):
                self.fields.setdefault(field, column)
        self._notes = notes

    def uses(self, *fields: str) -> None:
        used = {self.fields.get(field) for field in fields}
        if ignored := [quoted(title) for at, title in enumerate(self.titles) if title and at not in used]:
            self._notes.append(f"Columns ignored on {self.sheet.name!r}: {', '.join(ignored)}")

    def get(self, index: int, row: Row, field: str, parse: Parser = name_of) -> Any:
        """None for a blank, and for a column that the sheet lacks."""
        cell = row[self.fields[field]] if field in self.fields else ""
        return None if cell == "" else self.parse(index, self.fields[field], parse, cell)

    def time(self, index: int, row: Row, field: str, read: Reading) -> Any:
        return self.get(index, row, field, self.timed(self.fields[field], read)) if field in self.fields else None

    def span(self, index: int, row: Row) -> Span | None:
        first = next(self.fields[name] for name in ("since", "date", "days") if name in self.fields)
        begins, ends = row[first], row[self.fields["until"]] if "until" in self.fields else ""
        day = row[self.fields["date"]] if "date" in self.fields else ""

        def read(numbers: Numbers, _: Any) -> Span:
            if day != "" and begins == ends == "":
                return numbers.clock.span(day, day, numbers.since_start)
            if day != "" and first != self.fields["date"] and moment_of(begins, numbers.clock.order) is None:
                midnight = numbers.clock.instant(day, numbers.since_start)
                ((opens, closes),) = shifts_on([0], begins, ends)
                return numbers.clock.shifted(midnight, opens), numbers.clock.shifted(midnight, closes)
            if ends == "" and (moment := moment_of(begins, numbers.clock.order)) and hasattr(moment, "hour"):
                raise ValueError("the span has no end")
            if ends == "" and moment is None:
                raise ValueError(f"{quoted(begins)} is not a date, and the span has no end")
            return numbers.clock.span(begins, begins if ends == "" else ends, numbers.since_start)

        return self.parse(index, first, self.timed(first, read), None)


class RulesReader:
    def __init__(self, sheets: dict[str, list[Sheet]], roster: Roster, problems: Problems, notes: list[str]) -> None:
        self._sheets, self._roster, self._problems, self._notes = sheets, roster, problems, notes
        self._shifts: dict[str, set[tuple[int, int]]] = {}
        self._closed: dict[str, list[Span]] = {}
        self._strangers: dict[str, None] = {}
        self._assigns_calendars = False

    def _tables(self, kind: str, clock: Clock) -> Iterator[_Table]:
        for sheet in self._sheets.get(kind, []):
            self._notes += sheet.remarks
            found = ({meaning_of(cell, RULE_FIELDS) for cell in row} for row in sheet.rows[:ROWS_ABOVE_HEADER])
            header = next(
                (at for at, fields in enumerate(found) if any(needed <= fields for needed in HEADERS[kind])), None
            )
            if header is not None:
                yield (table := _Table(sheet, header, self._problems, clock, self._notes))
                table.settle_doubts()
            elif kind == "changeovers":
                self._read_matrices(sheet, clock)
            elif any(map(any, sheet.rows)):
                needed = ", ".join(sorted(HEADERS[kind][0])).replace("since", "from").replace("until", "to")
                self._notes.append(
                    f"Warning: sheet {sheet.name!r} is left out: to be read as {kind}, it needs the columns {needed}."
                )

    def declare_machines(self) -> None:
        """Before the operations are read, which may name groups."""
        for table in self._tables("machines", Clock()):
            table.uses("machine", "group", "count", "calendar", "family", "ready")
            seen: set[str] = set()
            for index, row in table.body:
                name, count = table.get(index, row, "machine"), table.get(index, row, "count", table.numbers.number)
                if not name or name in seen:
                    table.fault(
                        index,
                        table.fields["machine"],
                        f"duplicate machine {quoted(name)}" if name else "the machine is missing",
                    )
                    continue
                seen.add(name)
                add = lambda name, count=count: self._roster.add_identical(name, 1 if count is None else count)  # noqa: E731
                members = table.parse(index, table.fields.get("count", 0), add, name) or []
                if group := table.get(index, row, "group"):
                    self._roster.groups.setdefault(group, []).extend(members)

    def read(self, clock: Clock) -> dict[str, Calendar]:
        """Fills in the roster's machines, and returns the calendars."""
        notes = list(self._notes)
        described = list(self._tables("machines", clock))
        self._notes[:] = notes
        for table in self._tables("shifts", clock):
            self._read_shifts(table, described)
        for table in described:
            self._read_machines(table)
        for table in self._tables("holidays", clock):
            self._read_holidays(table)
        for table in self._tables("downtime", clock):
            table.uses("machine", "since", "until", "date")
            for index, row in table.body:
                span = table.span(index, row)
                for machine in self._named(table, index, row) if span else ():
                    machine.down = [*machine.down, *filter(None, [span])]
        for table in self._tables("changeovers", clock):
            self._read_changeovers(table)
        if self._strangers:
            self._notes.append(
                f"Warning: left out, as no operation uses them: the rules of {', '.join(map(quoted, self._strangers))}."
            )
        return {
            name: Calendar(tuple(sorted(shifts)), tuple(self._closed.get(name, ())))
            for name, shifts in self._shifts.items()
        }

    def _named(self, table: _Table, index: int, row: Row) -> list[Machine]:
        return (
            table.parse(index, table.fields.get("machine", 0), self._machines, table.get(index, row, "machine") or "")
            or []
        )

    def _machines(self, cell: str) -> list[Machine]:
        roster, found = self._roster, []
        if cell not in roster and (cell in ("", "*") or (plain(cell) and plain(cell) in EVERYTHING)):
            return roster.machines
        for name in [cell] if cell in roster else names_in(cell, roster.numbers):
            if name in roster:
                found += [roster.machines[number] for number in roster.members(name)]
            elif hint := did_you_mean(name, [*roster.numbers, *roster.groups], 0.85) or _other_case(name, roster):
                raise ValueError(f"unknown machine {quoted(name)}{hint}")
            else:
                self._strangers[name] = None
        return found

    def _read_machines(self, table: _Table) -> None:
        for index, row in table.body:
            calendar, family = (table.get(index, row, name) for name in ("calendar", "family"))
            ready = table.time(index, row, "ready", Numbers.earliest)
            if calendar and calendar not in self._shifts:
                table.fault(
                    index,
                    table.fields["calendar"],
                    f"unknown calendar {quoted(calendar)}{did_you_mean(calendar, self._shifts)}",
                )
            for machine in self._named(table, index, row):
                machine.calendar, machine.family = calendar or machine.calendar, family or ""
                machine.ready = machine.ready if ready is None else ready

    def _read_shifts(self, table: _Table, described: list[_Table]) -> None:
        spelt_out = {"since", "until"} <= table.fields.keys()
        table.uses("calendar", "machine", "days", *(("since", "until") if spelt_out else ("hours",)))
        if table.body and not (table.numbers.clock.start and table.numbers.clock.unit):
            cause = f"shifts need the plan's start and unit; give {missing_flags(table.numbers.clock)}"
            self._problems.add(table.sheet.place(table.header), cause)
        own: dict[str, set[tuple[int, int]]] = {}
        by_machine: dict[str, str] = {}
        for index, row in table.body:
            calendar, machine = table.get(index, row, "calendar"), table.get(index, row, "machine")
            cells = [row[table.fields[name]] for name in (("since", "until") if spelt_out else ("hours",))]
            shifts: list[Any] = []
            if not all(cell in CANNOT_RUN or plain(cell) == "closed" for cell in cells):
                days = table.parse(index, table.fields["days"], weekdays, row[table.fields["days"]]) or []

                def on_days(cells: list[Any], days: list[int] = days) -> list[tuple[int, int]]:
                    pairs = (
                        [cells]
                        if spelt_out
                        else [shift_ends(part) for part in str(cells[0]).replace(";", ",").split(",")]
                    )
                    return [shift for pair in pairs for shift in shifts_on(days, *pair)]

                shifts = table.parse(index, table.fields["since" if spelt_out else "hours"], on_days, cells) or []
            if calendar:
                self._shifts.setdefault(calendar, set()).update(shifts)
            for each in self._named(table, index, row) if machine or not calendar else ():
                if calendar:
                    by_machine[each.name] = calendar
                else:
                    own.setdefault(each.name, set()).update(shifts)
        if len(self._shifts) == 1 and not (own or by_machine or any("calendar" in each.fields for each in described)):
            by_machine = dict.fromkeys(self._roster.numbers, next(iter(self._shifts)))
        names: dict[frozenset[tuple[int, int]], str] = {}
        is_shared = len(own) == len(self._roster.machines) and len(set(map(frozenset, own.values()))) == 1
        for name, week in own.items():
            by_machine[name] = names.setdefault(frozenset(week), SHARED_CALENDAR if is_shared else name)
            self._shifts[by_machine[name]] = week
        for name, calendar in by_machine.items():
            self._roster.machines[self._roster.numbers[name]].calendar = calendar

    def _read_holidays(self, table: _Table) -> None:
        if plain(table.titles[table.fields.get("machine", 0)]) == "name":
            table.fields.pop("machine", None)
        table.uses("calendar", "machine", "since", "until", "date", "days")
        for index, row in table.body:
            calendar, span = table.get(index, row, "calendar"), table.span(index, row)
            if calendar and calendar not in self._shifts and plain(calendar) not in EVERYTHING:
                table.fault(
                    index,
                    table.fields["calendar"],
                    f"unknown calendar {quoted(calendar)}{did_you_mean(calendar, self._shifts)}",
                )
            elif span:
                machines = [] if calendar in self._shifts else self._named(table, index, row)
                for_all = machines is self._roster.machines
                for name in self._shifts if for_all else [calendar] * (calendar in self._shifts):
                    self._closed.setdefault(name, []).append(span)
                for machine in machines:
                    machine.down = [*machine.down, *[span] * (not (for_all and machine.calendar))]

    def _read_changeovers(self, table: _Table) -> None:
        table.uses("machine", "since", "until", "time", "low", "mode", "high")
        for index, row in table.body:
            pair = [table.get(index, row, name) for name in ("since", "until")]
            time = table.time(index, row, "time", Numbers.triangle)
            parts = [table.time(index, row, name, Numbers.duration) for name in ("low", "mode", "high")]
            if time is None and None not in parts:
                time = table.parse(index, table.fields["low"], checked_triangle, parts)
            if time is None or None in pair:
                table.fault(index, table.fields["since"], "a changeover needs both families, or * for any, and a time")
            else:
                self._enter(
                    table, index, table.fields["since"], self._named(table, index, row), (pair[0], pair[1]), time
                )

    def _read_matrices(self, sheet: Sheet, clock: Clock) -> None:
        """Blocks with a family on each row (from) and column (to), and the machine in the corner."""
        filled = [sum(str(cell).strip() != "" for cell in row) for row in sheet.rows]
        tops = [at for at, count in enumerate(filled) if count > 1 and (at == 0 or filled[at - 1] <= 1)]
        if any(filled) and not tops:
            self._notes.append(
                f"Warning: sheet {sheet.name!r} is left out: it is neither a list of changeovers nor a matrix."
            )
        for top in tops:
            stop = next((at for at in range(top, len(filled)) if not filled[at]), len(filled))
            table = _Table(replace(sheet, rows=sheet.rows[:stop]), top, self._problems, clock, self._notes)
            corner, unit = split_unit(table.titles[0], bare=False)
            if (
                not corner
                or "/" in corner.replace("\\", "/")
                and corner not in self._roster
                or meaning_of(corner, RULE_FIELDS)
            ):
                above = [cell for cell in sheet.rows[top - 1] if str(cell).strip()] if top else []
                corner = next((str(cell).strip() for cell in above if str(cell).strip() in self._roster), "")
            table.units, machines = [unit] * len(table.titles), table.parse(top, 0, self._machines, corner) or []
            for index, row in table.body:
                for column in (
                    at for at, title in enumerate(table.titles) if at and title and row[at] not in CANNOT_RUN
                ):
                    before, after = (
                        table.parse(index, 0, name_of, row[0]),
                        table.parse(top, column, name_of, table.titles[column]),
                    )
                    time = table.parse(index, column, table.timed(column, Numbers.triangle), row[column])
                    if time and after and before is not None:
                        self._enter(table, index, column, machines, (before or ANY_FAMILY, after), time)
            table.settle_doubts()

    def _enter(
        self, table: _Table, index: int, column: int, machines: list[Machine], pair: tuple[str, str], time: Triangle
    ) -> None:
        for machine in machines:
            if dict.setdefault(machine.setups, pair, time) != time:  # type: ignore[call-overload]
                cause = (
                    f"two different changeovers from {quoted(pair[0])} to {quoted(pair[1])} on {quoted(machine.name)}"
                )
                table.fault(index, column, cause)
                return


def _other_case(name: str, roster: Roster) -> str:
    return next((f"; did you mean '{known}'?" for known in roster.numbers if known.casefold() == name.casefold()), "")
