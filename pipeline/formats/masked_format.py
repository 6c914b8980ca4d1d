"""Fuzzy matrices with a mask: each job's count of operations, their times on all machines, then a 0 or 1 for each."""

from mabc_core.model.parts import Job, Operation
from pipeline.errors import InputError, Problems
from pipeline.formats.lines import Line, read_header
from pipeline.formats.shop import Shop
from pipeline.formats.values import Numbers, checked_triangle


def read_masked(source: object, lines: list[Line], notes: list[str]) -> Shop | None:
    """None unless the file has that shape."""
    (jobs, machines) = read_header(source, lines[0])
    rows = [(number, line.split()) for number, line in lines[:0:-1]]
    by_job = []
    for _ in range(jobs):
        if not rows or len(rows[-1][1]) != 1 or not rows[-1][1][0].isdecimal() or len(rows[-1][1][0]) > 7:
            return None
        by_job.append([rows.pop() for _ in range(min(int(rows.pop()[1][0]), len(rows)))])
    times = [row for own in by_job for row in own]
    masks = [rows.pop()[1] for _ in range(min(len(times), len(rows)))]
    if (
        not masks
        or any(len(tokens) != 3 * machines for _, tokens in times)
        or any(len(mask) != machines or set(mask) - {"0", "1"} for mask in masks)
    ):
        return None
    if len(masks) < len(times):
        raise InputError(
            source, f"line {lines[-1][0]}: {len(masks)} rows of 0 and 1 for {len(times)} operations; is it cut short?"
        )
    problems = Problems(source)
    numbers = Numbers(decimal_comma=True)
    operations = []
    for (number, tokens), mask in zip(times, masks, strict=True):
        operations.append(Operation({}))
        try:
            for machine in (machine for machine, bit in enumerate(mask) if bit == "1"):
                operations[-1].times[machine] = checked_triangle(
                    [numbers.number(token) for token in tokens[3 * machine : 3 * machine + 3]]
                )
        except ValueError as error:
            problems.add(f"line {number}", error)
    problems.raise_any()
    if rows:
        notes.append(f"Left out: the numbers from line {rows[-1][0]} on, which follow the mask of machines.")
    steps = iter(operations)
    return Shop.numbered(
        machines, [Job(f"J{index}", [next(steps) for _ in own]) for index, own in enumerate(by_job, 1)]
    )
