"""Instances as JSON or as tables, without loss."""

from os import PathLike
from pathlib import Path
from typing import Any

from mabc_core.model.instance import Instance, Job
from pipeline.errors import InputError
from pipeline.files import write_text
from pipeline.formats.columns import MACHINE_PREFIX, REMARKS, field_of
from pipeline.formats.grids import write_grid
from pipeline.formats.json_format import to_json
from pipeline.formats.table import CORNERS
from pipeline.formats.values import label_of, show

SUFFIXES = (".json", ".csv", ".tsv", ".xlsx", ".parquet")
JOB_COLUMNS = ("weight", "release", *CORNERS)
Row = list[Any]


def write_instance(instance: Instance, path: str | PathLike[str], *, wide: bool = False) -> None:
    """Write the format that the file's ending names. Tables are long unless `wide`."""
    path = Path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, f"the name must end in one of {', '.join(SUFFIXES)}")
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".json":
        write_text(path, to_json(instance))
        return
    rows = _wide_rows(instance) if wide else _long_rows(instance)
    if instance.name != path.stem:
        for row, cell in zip(rows, ["instance", instance.name, *[None] * (len(rows) - 2)], strict=True):
            row.append(cell)
    write_grid(path, rows, "Operations")


def _job_cells(job: Job, first: bool) -> Row:
    return [job.weight, job.release, *(job.due or [None] * 4)] if first else [None] * len(JOB_COLUMNS)


def _long_rows(instance: Instance) -> list[Row]:
    names, ready = instance.machine_names, instance.ready.tolist()
    rows: list[Row] = [["job", "step", "operation", "machine", "low", "mode", "high", *JOB_COLUMNS, "ready"]]
    seen: set[int] = set()
    # Machines are numbered as they first appear. Where the operations would not give that order, list them first.
    if list(dict.fromkeys(instance.mode_machine.tolist())) != list(range(len(names))):
        rows += [[None, None, None, name, *[None] * 9, time] for name, time in zip(names, ready, strict=True)]
        seen.update(range(len(names)))
    for job in instance.jobs():
        top = len(rows)
        for step, operation in enumerate(job.operations, 1):
            for machine, time in operation.times.items():
                once = [*_job_cells(job, len(rows) == top), None if machine in seen else ready[machine]]
                rows.append([job.name, step, operation.name or None, names[machine], *time, *once])
                seen.add(machine)
    return rows


def _wide_rows(instance: Instance) -> list[Row]:
    def title(name: str) -> str:
        mistakable = (
            field_of(name)
            or label_of(name).rstrip("0123456789") in REMARKS
            or name.lower().startswith(("#", MACHINE_PREFIX))
        )
        return f"{MACHINE_PREFIX} {name}" if mistakable else name

    rows: list[Row] = [["job", "step", "operation", *map(title, instance.machine_names), *JOB_COLUMNS]]
    for job in instance.jobs():
        for step, operation in enumerate(job.operations, 1):
            times = [
                ",".join(map(show, operation.times[machine])) if machine in operation.times else "-"
                for machine in range(instance.num_machines)
            ]
            rows.append([job.name, step, operation.name or None, *times, *_job_cells(job, step == 1)])
    if instance.ready.any():
        rows.append(["ready", None, None, *map(show, instance.ready.tolist()), *[None] * len(JOB_COLUMNS)])
    return rows
