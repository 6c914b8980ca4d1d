"""Classic job shops, with one machine an operation: a line of pairs per job, or matrices of machines and times."""

import re
from collections.abc import Sequence
from functools import cache

from mabc_core.model.parts import Job, Operation, Triangle
from pipeline.errors import InputError, Problems, quoted
from pipeline.formats.dates import folded
from pipeline.formats.lines import Line, count_of, read_header
from pipeline.formats.shop import Shop, check_size
from pipeline.formats.values import Numbers

Route = list[tuple[int, Triangle]]

_SECTIONS = {
    "due": "due|deadline|maximos de fin|entrega|termin",
    "jobs": "jobs|trabajos",
    "count": "n(b|o|umber|umero)\\.? (of|de) (machines|resources|recursos|maquinas)",
    "machines": "machine|maquina|sequence|routing|operations? (matrix|order)",
    "times": "time|duration|duracion|tiempo",
}


def read_pairs(source: object, lines: list[Line]) -> Shop:
    """OR-Library and JSPLib. Some of their lines end in `-1 -1`."""
    (jobs, machines) = read_header(source, lines[0])
    problems = Problems(source)
    triangle = cache(Numbers(decimal_comma=True).triangle)
    routes = []
    machine_of = cache(lambda token: count_of(token, "a machine", least=0))
    for number, line in lines[1:]:
        tokens = re.sub(r"(\s+-1){2}$", "", line).split()
        try:
            if len(tokens) % 2:
                raise ValueError("expected pairs of a machine and a time, but one number is left over")
            routes.append(list(zip(map(machine_of, tokens[::2]), map(triangle, tokens[1::2]), strict=True)))
        except ValueError as error:
            problems.add(f"line {number}, job J{len(routes) + 1}", error)
            routes.append([])
    if len(routes) != jobs:
        problems.add(f"line {lines[-1][0]}", f"{len(routes)} jobs, but the header says {jobs}; is it cut short?")
    elif jobs > 2 and {len(route) for route in routes[:-1]} == {machines} and 0 < len(routes[-1]) < machines:
        problems.add(f"line {lines[-1][0]}", "the last job alone does not visit every machine; is it cut short?")
    problems.raise_any()
    return routed_shop(source, routes, machines)


def looks_like_pairs(lines: list[Line]) -> bool:
    """Most lines have an even number of numbers, of which every other one could be a machine."""
    header = lines[0][1].split()
    if len(header) < 2 or not header[1].isdecimal() or len(header[1]) > 9:
        return False

    def fits(tokens: list[str]) -> bool:
        machines = (
            token == "-1" or (token.isdecimal() and len(token) < 10 and int(token) <= int(header[1]))
            for token in tokens[::2]
        )
        return len(tokens) % 2 == 0 and all(machines)

    sample = [line.split() for _, line in lines[1:21]]
    return sum(map(fits, sample)) > 0.6 * len(sample)


def routed_shop(source: object, routes: Sequence[Route], machines: int) -> Shop:
    """Machines count from 1, or from 0 if a 0 occurs."""
    used = {machine for route in routes for machine, _ in route}
    first = int(0 not in used)
    if max(used, default=0) >= machines + first:
        raise InputError(source, f"machines: {max(used)} occurs, but there are only {machines}, counted from {first}")
    jobs = [
        Job(f"J{number}", [Operation({machine - first: time}) for machine, time in route])
        for number, route in enumerate(routes, 1)
    ]
    return Shop.numbered(machines, jobs)


def is_routing(rows: Sequence[Sequence[str]]) -> bool:
    """Every row names each machine once."""
    width = len(rows[0]) if rows else 0
    return any(
        all(set(row) == set(map(str, range(first, first + width))) and len(row) == width for row in rows)
        for first in (0, 1)
    )


def read_two_matrices(source: object, lines: list[Line]) -> Shop | None:
    """Taillard's layout without its titles, in either order. None if the file is not that."""
    (jobs, machines) = read_header(source, lines[0])
    rows = [line.split() for _, line in lines[1:]]
    if len(rows) != 2 * jobs or any(len(row) != machines for row in rows):
        return None
    first = lines[1 : jobs + 1]
    second = lines[jobs + 1 :]
    if is_routing(rows[:jobs]) and is_routing(rows[jobs:]):
        raise InputError(
            source, "line 2: either matrix could be the machines; put the titles Times and Machines above them"
        )
    if is_routing(rows[jobs:]):
        return _from_matrices(source, second, first, jobs, machines)
    return _from_matrices(source, first, second, jobs, machines) if is_routing(rows[:jobs]) else None


def read_sections(source: object, text: str) -> Shop | None:
    """Matrices under titles: Taillard's files, and fuzzy job shops with due dates. None without such titles."""
    sections: dict[str, list[Line]] = {}
    rows: list[Line] = []
    strays: list[str] = []
    for number, raw in enumerate(text.split("\n"), 1):
        if not (line := re.split("#|//|%", raw)[0].strip()):
            continue
        if not line[0].isalpha():
            rows.append((number, line))
            continue
        kind = next((kind for kind, words in _SECTIONS.items() if re.search(words, folded(line[:200]))), None)
        if kind in sections or (kind is None and sections):
            cause = "a second instance begins here; keep one to a file" if kind else f"unknown section {quoted(line)}"
            strays.append(f"line {number}: {cause}")
        rows = [] if kind is None or kind in sections else sections.setdefault(kind, [])
    if not (sections.get("machines") and sections.get("times")):
        return None
    if strays:
        raise InputError(source, strays[0])
    counts = [token for kind in ("jobs", "count") for _, line in sections.get(kind, []) for token in line.split()]
    routing = sections["machines"]
    own = f"{len(routing)} {max(len(line.split()) for _, line in routing)}"
    jobs, machines = read_header(source, (1, " ".join(counts) if len(counts) > 1 else own))
    shop = _from_matrices(source, routing, sections["times"], jobs, machines)
    if due := sections.get("due"):
        cells = [cell for _, line in due for cell in _cells(line)]
        try:
            if len(cells) != jobs:
                raise ValueError(f"{len(cells)} due dates for {jobs} jobs")
            for job, cell in zip(shop.jobs, cells, strict=True):
                job.due = Numbers().window(cell)
        except ValueError as error:
            raise InputError(source, f"line {due[0][0]}: {error}") from None
    return shop


def _cells(line: str) -> list[str]:
    return re.findall(r"\([^()]*\)|\S+", line)


def _from_matrices(source: object, routing: list[Line], times: list[Line], jobs: int, machines: int) -> Shop:
    check_size(source, "line 1", jobs, machines)
    problems = Problems(source)
    triangle = cache(Numbers(decimal_comma=True).triangle)
    routes = []
    for rows, what in ((routing, "machines"), (times, "times")):
        if len(rows) != jobs:
            problems.add(f"line {rows[-1][0]}", f"{len(rows)} rows of {what} for {jobs} jobs; is it cut short?")
    problems.raise_any()
    for (route_line, route), (number, line) in zip(routing, times, strict=True):
        try:
            if len(route.split()) != len(cells := _cells(line)):
                raise ValueError(f"{len(cells)} times for the {len(route.split())} machines of line {route_line}")
            visits = [count_of(token, f"a machine on line {route_line}", least=0) for token in route.split()]
            routes.append(list(zip(visits, map(triangle, cells), strict=True)))
        except ValueError as error:
            problems.add(f"line {number}", error)
    problems.raise_any()
    return routed_shop(source, routes, machines)
