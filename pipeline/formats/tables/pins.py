"""A table of pins: the sheet Pins of a workbook, or a file of its own."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mabc_core.model.parts import Job, Pin
from pipeline.errors import Problems, did_you_mean, quoted
from pipeline.formats.dates import Clock, day_order
from pipeline.formats.tables.cells import Cells, Parser
from pipeline.formats.tables.headers import ROWS_ABOVE_HEADER, fields_of, meaning_of
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.vocabulary import PIN_FIELDS
from pipeline.formats.values import Numbers, name_of, step_key, yes_or_no

FIELDS = ("job", "step", "machine", "not_before", "first", "firm")


@dataclass(frozen=True)
class PinRow:
    place: str
    job: str
    step: str  # blank where the row is about the whole order
    pin: Pin | None  # None takes the step's pin away
    firm: bool | None


def read_pins(sheet: Sheet, problems: Problems, clock: Clock, notes: list[str]) -> list[PinRow]:
    for header, row in enumerate(sheet.rows[:ROWS_ABOVE_HEADER]):
        fields = [meaning_of(cell, PIN_FIELDS) or field for cell, field in zip(row, fields_of(row, {}), strict=True)]
        if "job" in fields:
            return _Reader(Cells(sheet, header, problems), fields, clock).rows(notes)
    if any(map(any, sheet.rows)):
        problems.add(sheet.place(0), "no header with the columns job, step and machine, not before or first")
    return []


class _Reader:
    def __init__(self, cells: Cells, fields: list[str | None], clock: Clock) -> None:
        self._cells, self._columns = cells, dict[str, int]()
        cells.numbers.clock = replace(
            clock, order=clock.order or day_order(cell for _, row in cells.body for cell in row)
        )
        for column, field in enumerate(fields):
            if field in FIELDS and self._columns.setdefault(field, column) != column:
                cells.fault(cells.header, column, f"means the same as column {cells.titles[self._columns[field]]!r}")

    def rows(self, notes: list[str]) -> list[PinRow]:
        cells, rows, job = self._cells, [], ""
        ignored = [
            title for at, title in enumerate(cells.titles) if at not in self._columns.values() and any(cells.column(at))
        ]
        if ignored:
            notes.append(f"Warning: columns ignored among the pins: {', '.join(map(quoted, ignored))}.")
        for turn, (index, row) in enumerate(cells.body, 1):
            job = self._get(index, row, "job", name_of) or job
            place, machine = cells.sheet.place(index), self._get(index, row, "machine", name_of) or ""
            not_before = self._get(
                index, row, "not_before", cells.timed(self._columns.get("not_before", 0), Numbers.earliest)
            )
            first = turn if self._get(index, row, "first", _goes_first) else 0
            pin = Pin(machine, not_before or 0.0, first, place) if machine or not_before or first else None
            step = self._get(index, row, "step", name_of) or ""
            rows.append(PinRow(place, job, step, pin, self._get(index, row, "firm", yes_or_no)))
        cells.settle_doubts()
        return rows

    def _get(self, index: int, row: Row, field: str, parse: Parser) -> Any:
        cell = row[self._columns[field]] if field in self._columns else ""
        return None if cell in ("", "-") else self._cells.parse(index, self._columns[field], parse, cell)


def _goes_first(cell: object) -> bool:
    try:
        return str(cell).strip().lower() == "first" or yes_or_no(cell)
    except ValueError as error:
        raise ValueError(f"{error}; those that go first do so in the order of their rows") from None


def apply_pins(
    rows: Sequence[PinRow], jobs: Sequence[Job], problems: Problems, deleted: Collection[tuple[str, str]] = ()
) -> list[tuple[str, str]]:
    """Returns the steps that the rows name. One for a step that is `deleted` has served, and is passed over."""
    by_name, named = {job.name: job for job in jobs}, dict[tuple[str, str], str]()
    for row in rows:
        job = by_name.get(row.job)
        steps = {step_key(each.label or str(step)): each for step, each in enumerate(job.operations if job else (), 1)}
        step = step_key(row.step) or (next(iter(steps)) if len(steps) == 1 and row.pin else "")
        if step not in steps and any(name == row.job and step_key(label) == step for name, label in deleted):
            continue
        if job is None:
            problems.add(row.place, f"unknown job {quoted(row.job)}{did_you_mean(row.job, by_name)}")
            continue
        job.firm = job.firm if row.firm is None else row.firm
        if not step and not row.pin and row.firm is not None:
            continue
        if step not in steps:
            labels = ", ".join(each.label or str(step) for step, each in enumerate(job.operations, 1))
            cause = f"has no step {row.step}" if row.step else "needs a step"
            problems.add(row.place, f"job {quoted(row.job)} {cause}; its steps are {labels}")
        elif (first := named.setdefault((job.name, step), row.place)) != row.place:
            problems.add(row.place, f"job {quoted(row.job)}, step {row.step} is also in {first}")
        else:
            steps[step].pin = row.pin
    return list(named)
