"""Sheets with one row for each job: times by machine, or a routing beside its times."""

from dataclasses import replace
from itertools import combinations

from mabc_core.model.parts import Job, Operation, Triangle
from pipeline.errors import Problems, quoted
from pipeline.formats.job_shop_formats import is_routing
from pipeline.formats.jobs.unfolding import numbered_pairs
from pipeline.formats.rules.table import Floor
from pipeline.formats.tables.cells import Cells
from pipeline.formats.tables.evidence import Column
from pipeline.formats.tables.headers import Chosen, fields_of, likely_header, plain, split_unit
from pipeline.formats.tables.sheets import Sheet
from pipeline.formats.tables.titles import unit_above
from pipeline.formats.tables.vocabulary import CANNOT_RUN
from pipeline.formats.values import Numbers, name_of

QUESTION = (
    "each row is a job with a time on each machine. Does it visit every machine in turn, or choose one? "
    "Say so with --matrix."
)
ROUTING_WORDS = ("rout", "machine", "sequence", "order", "maschine", "reihenfolge", "ruta", "gamme", "机器", "工艺")


def job_header(sheet: Sheet) -> int | None:
    """The header of a sheet whose first column holds jobs, named as such or not named at all."""
    header = likely_header(sheet.rows)
    if header is None and len(sheet.rows) > 1 and sheet.rows[0] and fields_of(sheet.rows[0][:1], {}) == ["job"]:
        header = 0
    if header is None:
        return None
    fields = fields_of(sheet.rows[header], {})
    # A first column without a header is an index, if the table goes on with a machine or a time.
    is_nameless = sheet.rows[header][0] == "" and not {"job", "machine", "time"} & set(fields)
    return header if is_nameless or fields[0] == "job" else None


def one_after_another(job: Job) -> None:
    """A flow shop's job, from one that has a single operation with a choice of machines."""
    (choice,) = job.operations
    job.operations = [
        Operation({machine: time}, family=choice.family, notes=choice.notes) for machine, time in choice.times.items()
    ]
    job.operations[0].after = choice.after
    job.operations[-1].lag = choice.lag


def _table(sheet: Sheet, problems: Problems) -> Cells:
    return Cells(sheet, job_header(sheet) or likely_header(sheet.rows) or 0, problems)


def find_pair(sheets: list[Sheet]) -> list[Sheet]:
    """The times and the machines of the same jobs and steps, in that order. Empty if no two sheets are such."""

    def signs(table: Cells) -> int:
        rows = [[str(cell).removesuffix(".0") for cell in row[1:]] for _, row in table.body]
        has_names = any("text" in Column(table, at).shapes for at in range(1, len(table.titles)))
        return 2 * has_names + is_routing(rows) + any(word in plain(table.sheet.name) for word in ROUTING_WORDS)

    if len(sheets) < 2:
        return []
    tables = [_table(sheet, Problems("")) for sheet in sheets[:20] if len(sheet.rows) > 1 and sheet.rows[0]]
    for pair in combinations([table for table in tables if table.body and table.titles], 2):
        times, routing = sorted(pair, key=signs)
        are_alike = times.column(0) == routing.column(0) and len(times.titles) == len(routing.titles)
        if are_alike and signs(times) < signs(routing):
            return [times.sheet, routing.sheet]
    return []


def read_pair(sheets: list[Sheet], floor: Floor) -> list[Job]:
    """Empty unless the sheets are such a pair."""
    if not (pair := find_pair(sheets)):
        return []
    times, routing = (_table(sheet, floor.problems) for sheet in pair)
    floor.notes.append(
        f"Sheet {routing.sheet.name!r} gives each job's machines in turn, and {times.sheet.name!r} their times."
    )
    return _routes(routing, times, 0, [(column, column) for column in range(1, len(routing.titles))], floor)


def read_side_by_side(sheet: Sheet, floor: Floor, chosen: Chosen) -> list[Job]:
    """Columns such as Machine 1, Time 1, Machine 2, Time 2, in any order. Empty if the sheet has none."""
    if (header := job_header(sheet)) is None or {"step", "machine"} & set(fields_of(sheet.rows[header], chosen)):
        return []
    if not (steps := numbered_pairs(sheet.titles(header))):
        return []
    table = _table(sheet, floor.problems)
    floor.notes.append("Each row is a job, and the numbers in the headers count its steps.")
    return _routes(table, table, 0, steps, floor)


def _routes(routing: Cells, times: Cells, job: int, steps: list[tuple[int, int]], floor: Floor) -> list[Job]:
    """`steps` are the columns of each one's machine and time."""
    unit = unit_above(times.sheet, times.header)
    for _, column in steps:
        times.units[column] = split_unit(times.titles[column], bare=False)[1] or unit
    floor.clock = times.numbers.clock = replace(floor.clock, unit=floor.clock.unit or times.units[steps[0][1]])
    for table, role, columns in (
        (routing, "machine", [at for at, _ in steps]),
        (times, "time", [at for _, at in steps]),
    ):
        table.sheet.marks.table = table
        table.sheet.marks.columns |= {job: "job", **dict.fromkeys(columns, role)}
        floor.notes += table.sheet.remarks
    routes: dict[str, list[tuple[str, Triangle]]] = {}
    for (at, stops), (index, row) in zip(routing.body, times.body, strict=True):
        if not (name := routing.parse(at, job, name_of, stops[job])) or name in routes:
            routing.fault(at, job, f"the job {quoted(stops[job])} is missing, or stands twice")
        routes[name] = []
        for stop, column in steps:
            if (stops[stop] in CANNOT_RUN) != (row[column] in CANNOT_RUN):
                times.fault(index, column, "a step needs both a time and a machine")
            elif row[column] not in CANNOT_RUN:
                time = times.parse(index, column, times.timed(column, Numbers.triangle), row[column])
                routes[name].append((routing.parse(at, stop, name_of, stops[stop]), time))
    times.settle_doubts()
    floor.problems.raise_any()
    names = list(dict.fromkeys(machine for route in routes.values() for machine, _ in route))
    renamed = {name: name for name in names}
    if all(name.isascii() and name.isdigit() and name not in floor.roster for name in names):
        renamed = {name: f"M{int(name) + ('0' in names)}" for name in sorted(names, key=int)}
    members = {name: floor.roster.members(full) for name, full in renamed.items()}
    return [
        Job(name, [Operation(dict.fromkeys(members[machine], time)) for machine, time in route])
        for name, route in routes.items()
    ]
