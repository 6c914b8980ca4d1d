"""Which columns hold the job, step, machine and time, where their headers do not say. Only their values can."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby, pairwise
from typing import Any

from pipeline.errors import quoted
from pipeline.formats.tables.cells import Cells
from pipeline.formats.tables.evidence import Column
from pipeline.formats.tables.headers import words_in
from pipeline.formats.tables.questions import ask
from pipeline.formats.tables.vocabulary import RATE_WORDS, REMARKS


def ask_for_columns(
    cells: Cells, cause: str, known: dict[str, int], missing: Collection[str], free: Sequence[int]
) -> None:
    found = ", ".join(quoted(title) for title in cells.titles[:40] if title)
    guess = _guess(
        [Column(cells, at) for at in free if cells.titles[at]],
        {name: cells.column(at) for name, at in known.items()},
        missing,
    )
    text = f"{cause}. The headers found are {found}. Say which is which with --column."
    ask(cells.problems, cells.sheet.place(cells.header), text, [{"columns": guess}] if guess else [], is_guess=True)


def _guess(free: list[Column], known: dict[str, list[Any]], missing: Collection[str]) -> dict[str, str]:
    """Empty unless just one column fits each missing field."""
    free = [column for column in free if column.stem not in REMARKS or "job" in missing]
    guess = {}
    for field in ("job", "step", "machine", "time"):
        if field in known or (field not in missing and field != "step"):
            continue
        fitting = [column for column in free if _FITS[field](column, known.get("job", []))]
        if len(fitting) == 1:
            guess[field] = fitting[0].title
            known[field] = fitting[0].cells
            free.remove(fitting[0])
        elif field != "step" or fitting:
            return {}
    return guess if set(missing) <= guess.keys() else {}


def _holds_jobs(column: Column, _: list[Any]) -> bool:
    """Each name stands in one run of rows, and some run is longer than a row."""
    runs = [name for name, _ in groupby(cell for cell in column.cells if cell != "")]
    return 1 < len(runs) == len(set(runs)) < len(column.cells) and not (column.shapes & {"triangle"})


def _holds_steps(column: Column, jobs: list[Any]) -> bool:
    """It counts up in even steps within each job, from the same number."""
    by_job: dict[Any, list[Any]] = {}
    for job, value in zip(jobs, column.values, strict=True):
        by_job.setdefault(job, []).append(value)
    if column.shapes != {"number"} or None in column.values:
        return False
    gaps = {later - earlier for own in by_job.values() for earlier, later in pairwise(sorted(set(own)))}
    return gaps in ({1}, {10}) and {min(own) for own in by_job.values()} in ({0}, gaps)


def _holds_machines(column: Column, jobs: list[Any]) -> bool:
    """Names that vary within a job, and that several jobs share."""
    pairs = set(zip(jobs, column.cells, strict=True))
    is_shared = len(set(column.cells)) < len(pairs) or len(set(jobs)) == 1
    return column.shapes == {"text"} and len(pairs) > len(set(jobs)) and is_shared


def _holds_times(column: Column, jobs: list[Any]) -> bool:
    varies_in_a_job = len(set(zip(jobs, column.cells, strict=True))) > len(set(jobs)) or len(set(jobs)) == len(jobs)
    counts_rows = len(jobs) > 3 and any(column.values == list(range(first, first + len(jobs))) for first in (0, 1))
    is_a_rate = RATE_WORDS & set(words_in(column.title)) or re.search(r"/\s*(h|min)", column.title)
    return column.shapes <= {"number", "triangle"} and varies_in_a_job and not counts_rows and not is_a_rate


_FITS = {"job": _holds_jobs, "step": _holds_steps, "machine": _holds_machines, "time": _holds_times}
