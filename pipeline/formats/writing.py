"""Instances as JSON or as tables, without loss. What a workbook has on further sheets, a text file has in sections."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation, Triangle
from pipeline.errors import InputError
from pipeline.files import write_text
from pipeline.formats.dates import Clock
from pipeline.formats.grids import Page, write_grid, write_workbook
from pipeline.formats.jobs.layout import JOB_COLUMNS, OWN_LONG, OWN_START
from pipeline.formats.json_writing import to_json
from pipeline.formats.rules.catalogue import COLUMNS, OWN_SHEETS
from pipeline.formats.rules.rule import Column, Place
from pipeline.formats.tables.explanations import MACHINE_COLUMN, OPERATIONS, OWN_COLUMN
from pipeline.formats.tables.headers import MACHINE_PREFIX, REMARK_PREFIX, meaning_of, plain, split_unit
from pipeline.formats.tables.machine_names import names_in
from pipeline.formats.tables.vocabulary import REMARKS
from pipeline.formats.values import long_time, show

SUFFIXES = (".json", ".csv", ".tsv", ".xlsx", ".parquet")
Row = list[Any]
EXPLANATIONS = {sheet.name: sheet.explanations for sheet in OWN_SHEETS}
EXPLANATIONS["Operations"] = OPERATIONS


def write_instance(instance: Instance, path: str | PathLike[str], *, wide: bool = False) -> None:
    """Write an `instance` in the format that the ending of `path` names. Tables are long unless `wide`."""
    path = Path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, f"the name must end in one of {', '.join(SUFFIXES)}")
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".json":
        write_text(path, to_json(instance))
        return
    if wide and instance.personal_times:
        raise InputError(path, "a wide table has no place for times that depend on the person; leave out --wide")
    # A workbook is there to be filled in, so it has a place for every rule, used or not.
    complete = path.suffix.lower() == ".xlsx"
    tables = _Tables(instance, complete)
    rule_sheets = _rule_sheets(instance, complete)
    rows = tables.wide_rows() if wide else tables.long_rows()
    if instance.name != path.stem:
        for row, cell in zip(rows, ["instance", instance.name, *[None] * (len(rows) - 2)], strict=True):
            row.append(cell)
    if path.suffix.lower() != ".xlsx":
        write_grid(path, rows, "Operations", rule_sheets)
        return
    pages = []
    for name, sheet in {"Operations": rows, **rule_sheets}.items():
        others = (OWN_COLUMN if title.startswith(REMARK_PREFIX) else MACHINE_COLUMN for title in sheet[0])
        pages.append(
            Page(
                name,
                sheet,
                [EXPLANATIONS[name].get(title, other) for title, other in zip(sheet[0], others, strict=True)],
            )
        )
    write_workbook(path, pages)


def _are_rising_numbers(labels: list[str]) -> bool:
    plain_numbers = all(
        label.isascii() and label.isdigit() and len(label) < 15 and str(int(label)) == label for label in labels
    )
    return plain_numbers and all(int(first) < int(second) for first, second in zip(labels, labels[1:], strict=False))


def _ways(operation: Operation) -> Iterator[tuple[int, str, Triangle]]:
    for machine, time in operation.times.items():
        for person, own in (operation.personal or {}).get(machine, {"": time}).items():
            yield machine, person, own


class _Tables:
    def __init__(self, instance: Instance, complete: bool) -> None:
        self._instance = instance
        self._jobs = instance.jobs()
        self._clock = Clock(instance.start, instance.unit)
        first = instance.first_operation.tolist()
        self._labels = {job.name: instance.labels[first[at] : first[at + 1]] for at, job in enumerate(self._jobs)}
        self._label_apart = any(instance.operation_labels) and not all(map(_are_rising_numbers, self._labels.values()))
        self._columns = [column for column in COLUMNS if complete or column.is_used(instance)]
        if self._label_apart:
            self._columns.append(Column("label", bool, lambda at: at.operation.label))
        if instance.personal_times:  # it differs from row to row of a step
            self._columns.append(Column("person", bool, lambda at: None))
        self._rules = [column.title for column in self._columns]
        self._extra_titles = [*self._rules, *(f"{REMARK_PREFIX} {title}" for title in instance.notes)]

    def _instant(self, value: float, closes: bool = False) -> Any:
        return self._clock.written(value, closes) if value or not self._clock.start else None

    def _job_cells(self, job: Job, first: bool) -> Row:
        if not first:
            return [None] * len(JOB_COLUMNS)
        due = [self._clock.written(corner, closes=at >= 2) for at, corner in enumerate(job.due or ())]
        if job.due and self._clock.start and job.due[0] == job.due[1] == min(0, job.due[2]):
            due = due[2 : 3 + (job.due[2] < job.due[3])]
        return [job.weight, self._instant(job.release), *due, *[None] * (4 - len(due))]

    def _key_cells(self, job: Job, step: int, operation: Operation) -> Row:
        return [job.name, step if self._label_apart else int(self._labels[job.name][step - 1]), operation.name or None]

    def _extra_cells(self, job: Job, step: int, operation: Operation) -> Row:
        if not self._extra_titles:
            return []
        place = Place(job, step, operation, self._labels)
        return [
            *(column.cell(place) or None for column in self._columns),
            *((operation.notes or {}).get(title) for title in self._instance.notes),
        ]

    def long_rows(self) -> list[Row]:
        instance = self._instance
        blank = [None] * len(self._extra_titles)
        names = instance.machine_names
        ready = [self._instant(time) for time in instance.ready.tolist()]
        rows: list[Row] = [[*OWN_LONG, *self._extra_titles]]
        seen: set[int] = set()
        # Machines are numbered as they first appear. Where the operations would not give that order, list them first.
        in_order = list(dict.fromkeys(instance.mode_machine.tolist())) == list(range(len(names)))
        if not in_order or any(names_in(name, set(names), cautious=True) != [name] for name in names):
            rows += [
                [None, None, None, name, *[None] * 9, time, *blank] for name, time in zip(names, ready, strict=True)
            ]
            seen.update(range(len(names)))
        for job in self._jobs:
            top = len(rows)
            for step, operation in enumerate(job.operations, 1):
                keys = self._key_cells(job, step, operation)
                extras = self._extra_cells(job, step, operation)
                for machine, person, time in _ways(operation):
                    once = [*self._job_cells(job, len(rows) == top), None if machine in seen else ready[machine]]
                    if person:
                        extras[self._rules.index("person")] = person
                    rows.append([*keys, names[machine], *time, *once, *extras])
                    seen.add(machine)
                    extras = list(blank)
        return rows

    def wide_rows(self) -> list[Row]:
        def title(name: str) -> str:
            mistakable = meaning_of(name) or plain(name).rstrip("0123456789") in REMARKS or split_unit(name)[1]
            return (
                f"{MACHINE_PREFIX} {name}"
                if mistakable or name.lower().startswith((REMARK_PREFIX, MACHINE_PREFIX))
                else name
            )

        instance = self._instance
        rows: list[Row] = [[*OWN_START, *map(title, instance.machine_names), *JOB_COLUMNS, *self._extra_titles]]
        for job in self._jobs:
            for step, operation in enumerate(job.operations, 1):
                times = [
                    long_time(operation.times[at]) if at in operation.times else "-"
                    for at in range(instance.num_machines)
                ]
                cells = [*times, *self._job_cells(job, step == 1), *self._extra_cells(job, step, operation)]
                rows.append([*self._key_cells(job, step, operation), *cells])
        if instance.ready.any():
            rows.append(["ready", None, None, *map(show, instance.ready.tolist())])
            rows[-1] += [None] * (len(rows[0]) - len(rows[-1]))
        return rows


def _rule_sheets(instance: Instance, complete: bool) -> dict[str, list[Row]]:
    bodies = [(sheet.template if complete and sheet.template else sheet.rows)(instance) for sheet in OWN_SHEETS]
    pairs = zip(OWN_SHEETS, bodies, strict=True)
    return {sheet.name: [list(sheet.explanations), *body] for sheet, body in pairs if body or complete}
