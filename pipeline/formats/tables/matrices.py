"""Sheets with one row for each job: times by machine, or a routing beside its times."""

from mabc_core.model.parts import Job, Operation, Triangle
from pipeline.errors import Problems, quoted
from pipeline.formats.dates import Clock
from pipeline.formats.job_shop_formats import is_routing
from pipeline.formats.tables.cells import Cells
from pipeline.formats.tables.evidence import Column
from pipeline.formats.tables.headers import fields_of, likely_header, plain
from pipeline.formats.tables.machine_names import Roster
from pipeline.formats.tables.sheets import Sheet
from pipeline.formats.tables.vocabulary import CANNOT_RUN
from pipeline.formats.values import Numbers, name_of

QUESTION = (
    "each row is a job with a time on each machine. Does it visit every machine in turn, or choose one? "
    "Give --matrix flow or --matrix choice"
)
ROUTING_WORDS = ("rout", "machine", "sequence", "order", "maschine", "reihenfolge", "ruta", "gamme", "机器", "工艺")


def job_header(sheet: Sheet) -> int | None:
    """The header of a sheet whose first column holds jobs, named as such or not named at all."""
    header = likely_header(sheet.rows)
    if header is None and len(sheet.rows) > 1 and sheet.rows[0] and fields_of(sheet.rows[0][:1], {}) == ["job"]:
        header = 0
    if header is None or not (sheet.rows[header][0] == "" or fields_of(sheet.rows[header], {})[0] == "job"):
        return None
    return header


def one_after_another(job: Job) -> None:
    """A flow shop's job, from one that has a single operation with a choice of machines."""
    (choice,) = job.operations
    job.operations = [
        Operation({machine: time}, family=choice.family, notes=choice.notes) for machine, time in choice.times.items()
    ]
    job.operations[0].after, job.operations[-1].lag = choice.after, choice.lag


def read_routing(
    sheets: list[Sheet], problems: Problems, roster: Roster, clock: Clock, notes: list[str]
) -> list[Job] | None:
    """None unless one of two sheets holds machines, and the other the times of the same jobs and steps."""
    tables = [Cells(sheet, job_header(sheet) or 0, problems) for sheet in sheets]
    if len(tables) != 2 or tables[0].column(0) != tables[1].column(0):
        return None

    def signs(table: Cells) -> int:
        rows = [[str(cell).removesuffix(".0") for cell in row[1:]] for _, row in table.body]
        has_names = any("text" in Column(table, at).shapes for at in range(1, len(table.titles)))
        return 2 * has_names + is_routing(rows) + any(word in plain(table.sheet.name) for word in ROUTING_WORDS)

    times, routing = sorted(tables, key=signs)
    if signs(times) == signs(routing) or len(times.titles) != len(routing.titles):
        return None
    times.numbers.clock = clock
    routes: dict[str, list[tuple[str, Triangle]]] = {}
    for (at, stops), (index, row) in zip(routing.body, times.body, strict=True):
        if not (name := routing.parse(at, 0, name_of, stops[0])) or name in routes:
            routing.fault(at, 0, f"the job {quoted(stops[0])} is missing, or stands twice")
        routes[name] = []
        for column in range(1, len(routing.titles)):
            if (stops[column] in CANNOT_RUN) != (row[column] in CANNOT_RUN):
                times.fault(index, column, f"a step needs a time here and a machine on {routing.sheet.name!r}")
            elif row[column] not in CANNOT_RUN:
                time = times.parse(index, column, times.timed(column, Numbers.triangle), row[column])
                routes[name].append((routing.parse(at, column, name_of, stops[column]), time))
    times.settle_doubts()
    problems.raise_any()
    names = list(dict.fromkeys(machine for route in routes.values() for machine, _ in route))
    numbered = all(name.isascii() and name.isdigit() for name in names) and not any(name in roster for name in names)
    renamed = (
        {name: f"M{int(name) + ('0' in names)}" for name in sorted(names, key=int)}
        if numbered
        else {name: name for name in names}
    )
    members = {name: roster.members(full) for name, full in renamed.items()}
    notes += [*routing.sheet.remarks, *times.sheet.remarks]
    notes.append(
        f"Sheet {routing.sheet.name!r} gives each job's machines in turn, and {times.sheet.name!r} their times."
    )
    return [
        Job(name, [Operation(dict.fromkeys(members[machine], time)) for machine, time in route])
        for name, route in routes.items()
    ]
