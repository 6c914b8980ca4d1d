"""Recognising a table's header."""

from collections.abc import Sequence
from typing import Any

from pipeline.formats.values import label_of

_SYNONYMS = {
    "job": "job jobs jobname jobid jobno jobnumber",
    "step": "step steps stepno stepnumber seq sequence opno opnumber operationno operationnumber opseq",
    "machine": "machine machines machinename machineid resource workcenter workcentre workgroup station",
    "operation": "operation op operationname task activity",
    "low": "low optimistic best bestcase min minimum lower shortest",
    "mode": "mode mostlikely likely mostprobable typical normal modal",
    "high": "high pessimistic worst worstcase max maximum upper longest",
    "time": "time times duration processingtime",
    "weight": "weight jobweight",
    "release": "release releasedate earlieststart",
    "due": "due duedate duewindow deadline",
    **{f"due{corner}": f"due{corner} duedate{corner}" for corner in range(1, 5)},
    "ready": "ready machineready readyat availablefrom",
    "instance": "instance",
}
_FIELDS = {word: field for field, words in _SYNONYMS.items() for word in words.split()}
FIELDS = tuple(_SYNONYMS)
# These stand for the job only in a table that has no column called job.
_JOB_WORDS = {"order", "workorder", "orderno", "block", "part"}
# Columns that a wide table often has, and that are no machines even when they hold numbers.
REMARKS = {
    *("note", "notes", "comment", "comments", "remark", "remarks", "description", "customer", "id", "row", "index"),
    *("quantity", "qty", "cost", "price", "priority", "total", "status", "no", "nr", "extra"),
    *_JOB_WORDS,
}
MACHINE_PREFIX = "machine:"
ROWS_ABOVE_HEADER = 50


def field_of(cell: Any) -> str | None:
    if str(cell).lstrip().lower().startswith(("#", MACHINE_PREFIX)):
        return None
    label = label_of(cell)
    return _FIELDS.get(label) or _FIELDS.get(label.removesuffix("time").removesuffix("estimate").removesuffix("hours"))


def header_fields(row: Sequence[Any]) -> list[str | None] | None:
    """What each cell names, if the row is a header."""
    fields = [field_of(cell) if isinstance(cell, str) else None for cell in row]
    if "job" not in fields:
        fields = ["job" if label_of(cell) in _JOB_WORDS else field for cell, field in zip(row, fields, strict=True)]
    if "step" not in fields:
        fields = ["step" if field == "operation" else field for field in fields]
    return fields if ("job" in fields) + ("step" in fields) + ("machine" in fields) >= 2 else None


def find_header(rows: Sequence[Sequence[Any]]) -> int | None:
    return next((index for index, row in enumerate(rows[:ROWS_ABOVE_HEADER]) if header_fields(row)), None)
