"""From a file's sheets to a shop: which sheet holds what, and in which order they are read."""

from dataclasses import replace

from mabc_core.model.parts import Job
from pipeline.errors import InputError, Problems, did_you_mean, quoted
from pipeline.formats.dates import Clock
from pipeline.formats.hints import Hints
from pipeline.formats.shop import Shop
from pipeline.formats.tables.cells import Cells
from pipeline.formats.tables.evidence import Column
from pipeline.formats.tables.headers import (
    Chosen,
    chosen_fields,
    fields_of,
    find_header,
    likely_header,
    offer,
    plain,
    title_key,
)
from pipeline.formats.tables.layout import Surveyor
from pipeline.formats.tables.machine_names import Roster
from pipeline.formats.tables.matrices import QUESTION, job_header, one_after_another, read_routing
from pipeline.formats.tables.operations import OperationsReader
from pipeline.formats.tables.pins import apply_pins, read_pins
from pipeline.formats.tables.rules import RulesReader, read_settings
from pipeline.formats.tables.sheets import Sheet
from pipeline.formats.tables.vocabulary import SHEETS


def read_book(source: object, sheets: list[Sheet], hints: Hints, notes: list[str]) -> Shop:
    problems, roster, chosen = Problems(source), Roster(), chosen_fields(source, hints.columns)
    names = [sheet.name or "" for sheet in sheets]
    if hints.sheet is not None and any(names[:1]) and hints.sheet not in names:
        raise InputError(source, f"sheet {hints.sheet!r}: there is no such sheet{did_you_mean(hints.sheet, names)}")
    candidates = [sheet for sheet in sheets if hints.sheet in (None, sheet.name) or not sheet.name]
    tables = [sheet for sheet in candidates if find_header(sheet.rows, chosen) is not None]
    if len(tables) > 1:  # a list of machines may have a column "job" too
        tables = [sheet for sheet in tables if plain(sheet.name) not in SHEETS] or tables
    if len(tables) > 1:
        raise InputError(
            source,
            f"sheets {', '.join(repr(sheet.name) for sheet in tables)}: each holds a table of jobs; "
            "choose one with --sheet",
        )
    tables = tables or [
        sheet
        for sheet in candidates
        if job_header(sheet) is not None and plain(sheet.name) not in SHEETS.keys() - {"machines", "machine"}
    ]
    if not tables:
        raise InputError(source, _without_header(candidates, chosen))

    others = [sheet for sheet in sheets if not any(sheet is table for table in tables)]
    kinds: dict[str, list[Sheet]] = {}
    for sheet in others:
        kinds.setdefault(SHEETS.get(plain(sheet.name), ""), []).append(sheet)
    if ignored := [repr(sheet.name) for sheet in kinds.get("", []) if any(map(any, sheet.rows))]:
        notes.append(f"Sheets ignored: {', '.join(ignored)}.")
    settings, rules = read_settings(kinds.get("settings", []), problems), RulesReader(kinds, roster, problems, notes)
    rules.declare_machines()
    problems.raise_any()
    clock = hints.settled_clock(source, Clock(settings.get("start"), settings.get("unit")))
    jobs, name = read_routing(tables, problems, roster, clock, notes), ""
    if jobs is None:
        if len(tables) > 1:
            raise InputError(
                source,
                f"sheets {', '.join(repr(sheet.name) for sheet in tables)}: each may hold jobs; "
                "choose one with --sheet",
            )
        jobs, name, clock = _read_operations(tables[0], problems, roster, clock, hints, chosen, notes)
    calendars = rules.read(clock)
    pins = [row for sheet in kinds.get("pins", []) for row in read_pins(sheet, problems, clock, notes)]
    apply_pins(pins, jobs, problems, hints.earlier.keys if hints.earlier else ())
    problems.raise_any()
    name = name or settings.get("name", "")
    return Shop(roster.machines, jobs, name, calendars, clock.start, clock.unit, "pins" in kinds)


def _read_operations(
    sheet: Sheet, problems: Problems, roster: Roster, clock: Clock, hints: Hints, chosen: Chosen, notes: list[str]
) -> tuple[list[Job], str, Clock]:
    header = find_header(sheet.rows, chosen)
    if header is None:
        header = job_header(sheet) or 0
        sheet = replace(
            sheet,
            rows=[
                *sheet.rows[:header],
                [sheet.rows[header][0] or "job", *sheet.rows[header][1:]],
                *sheet.rows[header + 1 :],
            ],
        )
    cells = Cells(sheet, header, problems)
    for title in chosen.keys() - set(map(title_key, cells.titles)):
        hint = did_you_mean(title, cells.titles) or f"; the headers are {', '.join(map(quoted, cells.titles[:40]))}"
        problems.add(sheet.place(header), f"--column {chosen[title]}: no header {quoted(title)}{hint}")
    problems.raise_any()
    surveyor = Surveyor(cells, hints, chosen, {*roster.numbers, *roster.groups}, notes)
    layout = surveyor.survey(clock)
    jobs, name = OperationsReader(cells, layout, roster, hints, notes).read()
    is_matrix = (
        len(layout.machines) > 1 and "step" not in layout.columns and all(len(job.operations) == 1 for job in jobs)
    )
    if is_matrix and hints.matrix is None:
        raise InputError(problems.source, f"{sheet.place(header)}: {QUESTION}")
    for job in jobs if is_matrix and hints.matrix == "flow" else ():
        one_after_another(job)
    notes.append(surveyor.describe())
    return jobs, name, cells.numbers.clock


def _without_header(sheets: list[Sheet], chosen: Chosen) -> str:
    for sheet in sorted(sheets, key=lambda sheet: -len(sheet.rows)):
        if (header := likely_header(sheet.rows)) is not None:
            cells, fields = Cells(sheet, header, Problems("")), fields_of(sheet.rows[header], chosen)
            free = [Column(cells, at) for at, field in enumerate(fields) if field is None and cells.titles[at]]
            guesses = {}
            for field in ("job", "time", *["step"] * (len(free) > 3), "machine"):
                numeric = [column for column in free if "text" not in column.shapes]
                fitting = {
                    "time": numeric[::-1],
                    "step": numeric,
                    "machine": [each for each in free if each not in numeric],
                }
                if field not in fields and (column := next(iter(fitting.get(field) or free), None)):
                    guesses[field] = column.title
                    free.remove(column)
            return f"{sheet.place(header)}: no header with the columns job and step. {offer(cells.titles, guesses)}"
    where = f"sheets {', '.join(repr(sheet.name) for sheet in sheets)}" if sheets and sheets[0].name else "row 1"
    return f"{where}: no header row with the columns job and step"
