"""The matrix formats of Lei's instances: a row per operation, its number and then a time for each machine.

Jobs are opened by `operations [a, b]`, by `Job 3`, or only by the row numbers starting again.
"""

import re
from functools import cache

from mabc_core.model.parts import Job, Operation
from pipeline.errors import Problems, quoted
from pipeline.formats.lines import Line, count_of, read_header
from pipeline.formats.shop import Shop
from pipeline.formats.values import Numbers

_ROW = re.compile(r"\d+\s+(-\s+)*+\(?[^\s,/\[]++\s?[,/]\s*+[^\s,/]++\s?[,/]")
_JOB_WITH_COUNT = re.compile(r"(\d+)\s*(\[.*\])?")
_JOB_WITH_TITLE = re.compile(r"job\s*\d+:?", re.IGNORECASE)


def looks_like_lei(lines: list[Line]) -> bool:
    return any(_ROW.match(line) for _, line in lines[:5])


def numbered_rows(lines: list[Line]) -> list[Line] | None:
    """The same matrix with only spaces between its numbers, and no row numbers, rewritten as Lei has it."""
    header = lines[0][1].split()
    rows = lines[:1]
    step = 0
    for number, line in lines[1:]:
        tokens = line.split()
        if len(tokens) > 1 and (len(rows) == 1 or [str(len(tokens) // 3)] != header[1:2] or len(tokens) % 3):
            return None
        step = step + 1 if len(tokens) > 1 else 0
        cells = (",".join(tokens[first : first + 3]) for first in range(0, len(tokens), 3))
        rows.append((number, f"{step} {' '.join(cells)}" if step else line))
    return rows if step else None


def read_lei(source: object, lines: list[Line]) -> Shop:
    has_header = not (_JOB_WITH_TITLE.fullmatch(lines[0][1]) or _ROW.match(lines[0][1]))
    expected_jobs, machines = read_header(source, lines[0]) if has_header else (None, None)
    reader = _Reader(source, machines)
    body = lines[has_header:]
    while body and body[-1][1].startswith("["):  # lists of power ratings, not part of this problem
        body.pop()
    for number, line in body:
        try:
            reader.read(number, line)
        except ValueError as error:
            reader.problems.add(f"line {number}", error)
    jobs = reader.jobs
    last_line = lines[-1][0]
    if expected_jobs not in (None, len(jobs)):
        reader.problems.add(
            f"line {last_line}", f"{len(jobs)} jobs, but the header says {expected_jobs}; is it cut short?"
        )
    # Where no job states its length, the header's third number does, if the other jobs bear it out.
    lengths = {str(len(job.operations)) for job in jobs[:-1]}
    if has_header and len(lengths) == 1 and lengths == set(lines[0][1].split()[2:3]):
        reader.declared.setdefault(len(jobs) - 1, (last_line, int(*lengths)))
    for index, job in enumerate(jobs):
        number, steps = reader.declared.get(index, (last_line, max(1, len(job.operations))))
        if steps != len(job.operations):
            reader.problems.add(f"line {number}", f"job {job.name} has {len(job.operations)} operations, not {steps}")
    reader.problems.raise_any()
    return Shop.numbered(reader.machines or 0, jobs)


class _Reader:
    def __init__(self, source: object, machines: int | None) -> None:
        self.problems = Problems(source)
        self.machines = machines
        self.jobs: list[Job] = []
        self.declared: dict[int, tuple[int, int]] = {}
        self._numbers = Numbers()
        self._triangle = cache(self._numbers.triangle)

    def read(self, number: int, line: str) -> None:
        if _JOB_WITH_TITLE.fullmatch(line):
            self._open_job()
        elif opening := _JOB_WITH_COUNT.fullmatch(line):
            self._open_job()
            self.declared[len(self.jobs) - 1] = (number, count_of(opening[1], "the number of operations"))
            if opening[2]:
                self.jobs[-1].due = self._numbers.window(opening[2])
        else:
            self._read_row(number, line.replace(", ", ",").split())

    def _open_job(self) -> None:
        self.jobs.append(Job(f"J{len(self.jobs) + 1}"))

    def _read_row(self, number: int, tokens: list[str]) -> None:
        step = count_of(tokens[0], "an operation's number")
        if not self.jobs or (step == 1 and self.jobs[-1].operations):
            self._open_job()
        job = self.jobs[-1]
        cells = [cell for token in tokens[1:] if (cell := token.strip("/"))]
        job.operations.append(operation := Operation({}))
        self.machines = self.machines or len(cells)
        if step != len(job.operations):
            raise ValueError(f"job {job.name}: operation {step} stands where {len(job.operations)} is due")
        if len(cells) != self.machines:
            raise ValueError(f"job {job.name}, step {step}: {len(cells)} times for {self.machines} machines")
        if set(cells) <= {"-"}:
            raise ValueError(f"job {job.name}, step {step}: no machine can run this operation")
        for machine, cell in enumerate(cells):
            try:
                if cell != "-":
                    if len(re.split("[,/]", cell)) != 3:
                        raise ValueError(f"{quoted(cell)} is not three numbers (low, mode, high)")
                    operation.times[machine] = self._triangle(f"({cell.strip('()')})")
            except ValueError as error:
                self.problems.add(f"line {number}, job {job.name}, step {step}, machine M{machine + 1}", error)
