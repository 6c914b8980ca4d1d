"""Spans in which a machine is closed."""

from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Machine, Span
from pipeline.formats.dates import Clock
from pipeline.formats.describing import span_text
from pipeline.formats.json_values import Document
from pipeline.formats.rules import spans
from pipeline.formats.rules.table import Floor, RuleTable, header_of
from pipeline.formats.tables.explanations import INSTANT
from pipeline.formats.tables.sheets import Sheet

NAME = "Downtime"
EXPLANATIONS = {
    "machine": "The machine that is out.",
    "from": INSTANT,
    "to": f"{INSTANT} A date alone is that day's end.",
}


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
        for machine in table.machines(index, row):
            machine.down = [*machine.down, span] if span else machine.down
    table.settle_doubts()


def rows(instance: Instance) -> list[list[Any]]:
    clock = Clock(instance.start, instance.unit)
    return [[machine.name, *spans.to_cells(clock, span)] for machine in instance.machines() for span in machine.down]


def from_json(document: Document, fields: dict[str, Any], place: str) -> tuple[Span, ...]:
    return spans.from_json(document, fields.get("down", []), f"{place}, down")


def to_json(machine: Machine, clock: Clock) -> list[Any]:
    return [spans.to_json(clock, span) for span in machine.down]


def describe(instance: Instance) -> list[str]:
    clock = Clock(instance.start, instance.unit)
    return [f"{machine.name}: {span_text(clock, span)}" for machine in instance.machines() for span in machine.down]
