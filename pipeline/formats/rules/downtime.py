"""Spans in which a machine is closed, or a person away."""

from dataclasses import replace
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Span
from pipeline.errors import did_you_mean, quoted
from pipeline.formats.dates import Clock
from pipeline.formats.describing import span_text
from pipeline.formats.rules import spans
from pipeline.formats.rules.table import Floor, RuleTable, header_of
from pipeline.formats.tables.explanations import INSTANT
from pipeline.formats.tables.headers import plain
from pipeline.formats.tables.sheets import Sheet
from pipeline.formats.tables.vocabulary import PERSON_WORDS, meanings

NAME = "Downtime"
EXPLANATIONS = {
    "machine": "The machine that is out, or the person who is away.",
    "from": INSTANT,
    "to": f"{INSTANT} A date alone is that day's end.",
}
ABSENCE_WORDS = spans.WORDS | meanings(who=f"name resource who {' '.join(PERSON_WORDS)}")


def _header(sheet: Sheet) -> int | None:
    return header_of(sheet, spans.WORDS, lambda fields: fields & {"since", "date"} and len(fields - {None}) > 1)


def fits(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def read(sheet: Sheet, floor: Floor) -> None:
    table = RuleTable(sheet, _header(sheet) or 0, floor, spans.WORDS, ("machine", *spans.FIELDS))
    table.fill_down("machine")
    table.take_title_unit([table.fields[name] for name in table.fields.keys() & {"time"}])
    if "machine" not in table.fields and table.title_machines() is floor.roster.machines and table.body:
        table.fault(
            table.header, 0, "the sheet has no column 'machine'; give one, with 'all' where the whole shop is out"
        )
    reader = spans.SpanReader(table, whole_days=False)
    for index, row in table.body:
        span = reader.read(index, row)
        name = table.get(index, row, "machine") or ""
        if name not in floor.roster and floor.members(name):
            _send_away(floor, name, span)
            continue
        for machine in table.machines(index, row):
            machine.down = [*machine.down, span] if span else machine.down
    table.settle_doubts()


def fits_absences(sheet: Sheet) -> bool:
    return _absence_header(sheet) is not None


def _absence_header(sheet: Sheet) -> int | None:
    return header_of(sheet, ABSENCE_WORDS, lambda fields: "who" in fields and fields & {"since", "date"})


def read_absences(sheet: Sheet, floor: Floor) -> None:
    table = RuleTable(sheet, _absence_header(sheet) or 0, floor, ABSENCE_WORDS, ("who", *spans.FIELDS))
    for column, title in enumerate(table.titles):
        if plain(title) == "name":
            table.claim("who", column)
    table.fill_down("who")
    reader = spans.SpanReader(table, whole_days=False)
    for index, row in table.body:
        span = reader.read(index, row)
        name = table.get(index, row, "who") or ""
        if not floor.members(name):
            table.fault(
                index, table.fields["who"], f"unknown person {quoted(name)}{did_you_mean(name, floor.resources)}"
            )
        _send_away(floor, name, span)
    table.settle_doubts()


def _send_away(floor: Floor, name: str, span: Span | None) -> None:
    for member in floor.members(name) if span else ():
        floor.resources[member] = replace(floor.resources[member], down=(*floor.resources[member].down, span))  # type: ignore[arg-type]


def rows(instance: Instance) -> list[list[Any]]:
    clock = Clock(instance.start, instance.unit)
    return [[owner.name, *spans.to_cells(clock, span)] for owner in instance.holders for span in owner.down]


def describe(instance: Instance) -> list[str]:
    clock = Clock(instance.start, instance.unit)
    return [f"{owner.name}: {span_text(clock, span)}" for owner in instance.holders for span in owner.down]
