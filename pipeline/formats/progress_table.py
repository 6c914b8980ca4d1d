"""A progress table: what the floor says has started, ended or is left to do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from mabc_core.model.parts import Triangle
from pipeline.errors import InputError, Problems, quoted
from pipeline.formats import limits
from pipeline.formats.dates import Clock, day_order, moment_of
from pipeline.formats.hints import Hints
from pipeline.formats.reading import sheets_of
from pipeline.formats.tables.cells import Cells
from pipeline.formats.tables.headers import ROWS_ABOVE_HEADER, chosen_fields, fields_of, meaning_of, plain, title_key
from pipeline.formats.tables.sheets import Row, frame_sheet
from pipeline.formats.tables.vocabulary import CANNOT_RUN, PROGRESS_FIELDS, STATES
from pipeline.formats.text import read_bytes
from pipeline.formats.values import Numbers, name_of

FACTS = ("started", "ended", "remaining")


@dataclass(frozen=True)
class Report:
    place: str
    job: str
    step: str
    machine: str
    state: str | None  # done, running or unstarted; None if the row leaves it to the plan
    started: float | None
    ended: float | None
    remaining: Triangle | None

    @property
    def has_begun(self) -> bool:
        return self.state in ("done", "running")


def read_progress(source: object, table: Any, clock: Clock, hints: Hints, notes: list[str]) -> list[Report]:
    """A row without times says "not started", unless its state says "as planned" or no row has any."""
    chosen = chosen_fields(source, hints.columns)
    if isinstance(table, str | PathLike):
        sheets = sheets_of(source, read_bytes(Path(table), limits.FILE_BYTES), hints, notes)
    elif (
        hasattr(table, "iloc")
        or hasattr(table, "to_pylist")
        or (isinstance(table, list) and all(isinstance(row, Mapping) for row in table))
    ):
        sheets = [frame_sheet(table)]
        if len(sheets[0].rows) == 1:
            return []
    else:
        raise InputError(source, "expected a file, a DataFrame or a list of dicts")
    found = []
    for sheet in sheets:
        for header, row in enumerate(sheet.rows[:ROWS_ABOVE_HEADER]):
            fields = [
                field if title_key(cell) in chosen else meaning_of(cell, PROGRESS_FIELDS) or field
                for cell, field in zip(row, fields_of(row, chosen), strict=True)
            ]
            if {"job", "step"} <= set(fields) and {*FACTS, "state"} & set(fields):
                found.append((sheet, header, fields))
                break
    found = [entry for entry in found if plain(entry[0].name) == "progress"] or found
    if len(found) != 1:
        cause = (
            "several sheets could be the progress table; call one Progress"
            if found
            else "no header with the columns job, step and started, ended or remaining"
        )
        raise InputError(source, f"row 1: {cause}")
    sheet, header, fields = found[0]
    cells = Cells(sheet, header, Problems(source))
    columns = {field: fields.index(field) for field in ("job", "step", "machine", "state", *FACTS) if field in fields}
    cells.numbers.clock = replace(clock, order=clock.order or day_order(cell for _, row in cells.body for cell in row))
    reports, job = [], ""
    for index, row in cells.body:
        reports.append(_report(cells, columns, index, row, job))
        job = reports[-1].job
    cells.settle_doubts()
    cells.problems.raise_any()
    notes += sheet.remarks
    says_anything = any(report.has_begun for report in reports) or (
        "state" in columns and any(cells.column(columns["state"]))
    )
    return reports if says_anything else [replace(report, state=None) for report in reports]


def _report(cells: Cells, columns: dict[str, int], index: int, row: Row, job_above: str) -> Report:
    def instant(numbers: Numbers, cell: Any) -> float:
        moment = moment_of(cell, numbers.clock.order)
        if numbers.clock.start and moment is None and (":" in str(cell)):
            raise ValueError(f"{quoted(str(cell))} has no day; write it like 2027-03-02 14:30")
        return numbers.clock.instant(cell, numbers.duration)

    def state_of(cell: Any) -> str:
        if plain(cell) not in STATES:
            raise ValueError(f"{quoted(cell)} is not one of done, running, not started, as planned")
        return STATES[plain(cell)]

    def get(field: str, parse: Any) -> Any:
        is_given = field in columns and (
            row[columns[field]] != "" if parse is name_of else row[columns[field]] not in CANNOT_RUN
        )
        return (
            cells.parse(
                index,
                columns[field],
                cells.timed(columns[field], parse) if field in FACTS else parse,
                row[columns[field]],
            )
            if is_given
            else None
        )

    started, ended, remaining = get("started", instant), get("ended", instant), get("remaining", Numbers.triangle)
    stated, job, step = get("state", state_of), get("job", name_of) or job_above, get("step", name_of)
    shown = "done" if ended is not None else "running" if started is not None or remaining else None
    if not job or not step:
        cells.fault(index, columns["step" if job else "job"], f"the {'step' if job else 'job'} is missing")
    elif ended is not None and started is not None and ended < started:
        cells.fault(index, columns["ended"], "it ended before it started")
    elif (ended is not None or stated == "done") and remaining and remaining[2] > 0:
        cells.fault(index, columns["remaining"], "it has ended, so no time can remain")
    elif shown and (stated == "unstarted" or (stated, shown) == ("running", "done")):
        cells.fault(
            index, columns["state"], f"the state is {row[columns['state']]}, but the times say that it is {shown}"
        )
    state = stated if stated == "done" else shown or (None if stated == "silent" else stated or "unstarted")
    return Report(
        cells.sheet.place(index), job, step or "", get("machine", name_of) or "", state, started, ended, remaining
    )
