"""Shops given as operations and precedences: FJSPLib's JSON, and the lists of Birgin et al. All count from 0."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mabc_core.model.ordering import feasible_order, find_cycle
from mabc_core.model.parts import Job, Operation
from pipeline.errors import InputError, Problems, quoted
from pipeline.formats.lines import Line, count_of
from pipeline.formats.shop import Shop, check_size
from pipeline.formats.values import Numbers


def looks_like_arcs(lines: list[Line]) -> bool:
    """A header `operations arcs machines`, then that many short lines. A job of the list format has at least four."""
    header = lines[0][1].split()
    if len(header) != 3 or not all(token.isascii() and token.isdigit() and len(token) < 10 for token in header):
        return False
    return (
        len(lines) > 1
        and len(lines[1][1].split()) in (2, 3)
        and (len(lines) - 1 == int(header[0]) + int(header[1]) or all(len(line.split()) == 2 for _, line in lines[1:4]))
    )


def read_arcs(source: object, lines: list[Line]) -> Shop:
    count, arc_count, machines = map(int, lines[0][1].split())
    check_size(source, f"line {lines[0][0]}", count, machines)
    if len(lines) - 1 != count + arc_count:
        cause = (
            f"{len(lines) - 1} lines follow a header of {arc_count} precedences and {count} operations; "
            "is it cut short?"
        )
        raise InputError(source, f"line {lines[-1][0]}: {cause}")
    problems = Problems(source)
    numbers = Numbers(decimal_comma=True)
    arcs = []
    operations = []
    for index, (number, line) in enumerate(lines[1:]):
        tokens = line.split()
        try:
            if index < arc_count:
                if len(tokens) not in (2, 3):
                    raise ValueError("expected a precedence: two operations, and perhaps their job")
                arcs.append([_below(token, count, "an operation") for token in tokens[:2]])
                continue
            if len(tokens) != 1 + 2 * count_of(tokens[0], "the number of machines"):
                raise ValueError("the line has too few or too many numbers for the operation's machines")
            pairs = zip(tokens[1::2], tokens[2::2], strict=True)
            times = {_below(machine, machines, "a machine"): numbers.triangle(time) for machine, time in pairs}
            if 2 * len(times) + 1 < len(tokens):
                raise ValueError("duplicate machine")
            operations.append(Operation(times))
        except ValueError as error:
            problems.add(f"line {number}", error)
    problems.raise_any()
    return Shop.numbered(machines, chains(source, operations, arcs))


def is_fjsplib(document: Any) -> bool:
    return isinstance(document, Mapping) and "jobs" not in document and isinstance(document.get("operations"), list)


def read_fjsplib(source: object, document: Mapping[str, Any], notes: list[str]) -> Shop:
    problems = Problems(source)
    numbers = Numbers()
    arcs = []
    operations: dict[int, Operation] = {}

    def whole(entry: Any, key: str) -> int:
        if not isinstance(entry, Mapping) or key not in entry:
            raise ValueError(f'expected an object with "{key}", found {quoted(entry)}')
        return count_of(str(entry[key]), f"the {key}", least=0)

    for index, entry in enumerate(document["operations"]):
        try:
            times = operations.setdefault(whole(entry, "operation"), Operation({})).times
            machine = whole(entry, "machine")
            if machine in times:
                raise ValueError(f"duplicate machine {machine}")
            times[machine] = numbers.triangle(entry.get("duration"))
        except ValueError as error:
            problems.add(f"operations[{index}]", error)
    place = {number: index for index, number in enumerate(sorted(operations))}
    precedences = document.get("precedences", [])
    for index, entry in enumerate(precedences if isinstance(precedences, list) else [precedences]):
        try:
            if missing := {whole(entry, "before"), whole(entry, "after")} - place.keys():
                raise ValueError(f"there is no operation {min(missing)}")
            arcs.append([place[whole(entry, key)] for key in ("before", "after")])
        except ValueError as error:
            problems.add(f"precedences[{index}]", error)
    problems.raise_any()
    if ignored := document.keys() - {"instance", "format", "operations", "precedences"}:
        notes.append(f"Keys ignored: {', '.join(map(quoted, sorted(ignored)))}.")
    machines = 1 + max((machine for operation in operations.values() for machine in operation.times), default=0)
    check_size(source, "operations", len(operations), machines)
    return Shop.numbered(machines, chains(source, [operations[number] for number in place], arcs))


def _below(token: str, count: int, what: str) -> int:
    if (number := count_of(token, what, least=0)) >= count:
        raise ValueError(f"{number} is not {what}: the header has {count}, counted from 0")
    return number


def chains(source: object, operations: list[Operation], arcs: list[list[int]]) -> list[Job]:
    """Any acyclic graph as jobs and links: an operation goes on with the job of its last predecessor that ends one."""
    table = np.array(arcs, np.int64).reshape(-1, 2)
    if cycle := find_cycle(len(operations), table):
        raise InputError(source, f"precedences: operations {', '.join(map(str, cycle[::-1][:20]))} form a cycle")
    before: list[set[int]] = [set() for _ in operations]
    for earlier, later in arcs:
        before[later].add(earlier)
    jobs: list[Job] = []
    home: dict[int, tuple[Job, int]] = {}
    for index in feasible_order(len(operations), table).tolist():
        ends = [other for other in before[index] if home[other][1] == len(home[other][0].operations)]
        if not ends:
            jobs.append(Job(f"J{len(jobs) + 1}"))
        job = home[max(ends)][0] if ends else jobs[-1]
        links = (home[other] for other in sorted(before[index]))
        operations[index].after = [(owner.name, step) for owner, step in links if owner is not job]
        job.operations.append(operations[index])
        home[index] = job, len(job.operations)
    return jobs
