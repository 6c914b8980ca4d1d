"""Trips between machines: as a list, or as a matrix."""

from itertools import product
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import ANY_FAMILY, NO_TIME, Triangle, Trips
from pipeline.errors import quoted
from pipeline.formats.describing import time_text
from pipeline.formats.json_values import Document
from pipeline.formats.rules import changeovers
from pipeline.formats.rules.table import Floor, RuleTable, is_named
from pipeline.formats.tables.explanations import TIME
from pipeline.formats.tables.sheets import Sheet
from pipeline.formats.tables.vocabulary import TRANSPORT_SHEETS
from pipeline.formats.values import name_of, short_time

NAME = "Transport"
EXPLANATIONS = {
    "from": "The machine or group that a part leaves, or * for any other. A matrix of machines is read too.",
    "to": "The one that it goes to, or * for any other.",
    "time": f"How long the trip takes, day or night. {TIME}",
}


def claims(sheet: Sheet, floor: Floor) -> bool:
    """By its name, unless it is about something else, such as lorries."""
    if not is_named(sheet, TRANSPORT_SHEETS):
        return False
    cells = {str(cell).strip().removesuffix(".0") for row in sheet.rows for cell in row} - {""}
    is_ours = cells <= EXPLANATIONS.keys() or any(cell == ANY_FAMILY or cell in floor.roster for cell in cells)
    return is_ours and changeovers.fits(sheet)


def read(sheet: Sheet, floor: Floor) -> None:
    changeovers.read(sheet, floor, _enter)
    one_way = [pair for pair in floor.transport if pair[::-1] not in floor.transport]
    if one_way and not any(ANY_FAMILY in pair for pair in floor.transport):
        trip = "from {} to {}".format(*map(quoted, one_way[0]))
        floor.notes.append(
            f"Warning: {sheet.name!r} gives a trip {trip}, but none back. What it leaves out takes no time."
        )


def _enter(table: RuleTable, index: int, column: int, pair: tuple[str, str], time: Triangle) -> None:
    floor = table.floor
    place = table.sheet.place(index, column)

    def names(cell: str) -> list[str]:
        return [cell] if cell == ANY_FAMILY else [machine.name for machine in floor.machines(cell, place)]

    origins, destinations = (table.parse(index, column, names, cell) or [] for cell in pair)
    if origins == destinations != [ANY_FAMILY] and len(origins) == 1 and time != NO_TIME:
        floor.notes.append(f"Warning: a part that stays on {quoted(origins[0])} makes no trip, whatever {place} says.")
    for trip in product(origins, destinations):
        if floor.transport.setdefault(trip, time) != time:
            return table.fault(index, column, f"two different trips from {quoted(trip[0])} to {quoted(trip[1])}")


def rows(instance: Instance) -> list[list[Any]]:
    return [[*pair, short_time(time)] for pair, time in instance.transport.items()]


def describe(instance: Instance) -> list[str]:
    lines = []
    for pair, time in instance.transport.items():
        origin, destination = ("any other" if name == ANY_FAMILY else name for name in pair)
        lines.append(f"from {origin} to {destination}: {time_text(time, instance.unit)}")
    return lines


def from_json(document: Document, table: Any, key: str) -> Trips:
    trips = {}
    for origin, row in document.mapping(table, key).items():
        place = f"{key}, from {quoted(origin)}"
        for destination, time in document.mapping(row, place).items():
            if time is not None:
                pair = document.value(name_of, origin, place), document.value(name_of, destination, place)
                trips[pair] = document.triangle(time, f"{place} to {quoted(destination)}")
    return trips
