"""Dated rows among the shifts: hours that are worked once, such as one Saturday."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import DAY, UNIT_SECONDS, Machine, Span
from pipeline.errors import did_you_mean, quoted
from pipeline.formats.dates import Clock
from pipeline.formats.describing import span_text
from pipeline.formats.rules import spans
from pipeline.formats.rules.table import Floor


@dataclass
class Extra:
    place: str
    name: str  # of its calendar or shift
    is_shift: bool  # then a name that no other row has is only a label
    machines: Sequence[Machine] | None
    span: Span


def add(extras: list[Extra], floor: Floor) -> None:
    """Once the calendars are there. Those for a few machines come last, since these get calendars of their own."""
    calendars = floor.calendars

    def is_for_some(extra: Extra) -> bool:
        return extra.machines is not None and extra.machines is not floor.roster.machines

    def open_on(name: str, span: Span) -> None:
        calendars[name] = replace(calendars[name], extra=(*calendars[name].extra, span))

    for extra in sorted(extras, key=is_for_some):
        names = [name for name in calendars if extra.name in (name, *name.split("+"))]
        if is_for_some(extra):
            names = [_own_calendar(machine, floor) for machine in extra.machines or () if machine.calendar]
        elif not extra.is_shift and extra.name in calendars:
            names = [name for name in names if name == extra.name or name not in floor.shifts]
        elif not extra.name or (extra.is_shift and not names):
            names = list(calendars)
        elif not names:
            floor.problems.add(
                extra.place, f"unknown calendar {quoted(extra.name)}{did_you_mean(extra.name, calendars)}"
            )
        if not names:
            floor.notes.append(f"Warning: the extra shift in {extra.place} adds nothing, as no weekly shifts limit it.")
        for name in names:
            open_on(name, extra.span)


def _own_calendar(machine: Machine, floor: Floor) -> str:
    is_shared = sum(other.calendar == machine.calendar for other in floor.roster.machines) > 1
    if is_shared or machine.calendar in floor.shifts:
        name = f"{machine.calendar} ({machine.name})"
        floor.calendars[name] = floor.calendars[machine.calendar]
        machine.calendar = name
    return machine.calendar


def rows(instance: Instance) -> list[list[Any]]:
    clock = Clock(instance.start, instance.unit)
    found = []
    for name, calendar in instance.calendars.items():
        for span in calendar.extra:
            begins, ends = (instance.date_of(edge) or datetime.datetime.max for edge in span)
            is_short = 0 < (span[1] - span[0]) * UNIT_SECONDS[instance.unit or ""] < DAY
            if is_short and not (begins.second or ends.second):
                found.append([name, begins.date(), f"{begins:%H:%M}", f"{ends:%H:%M}"])
            else:
                found.append([name, begins.date(), *spans.to_cells(clock, span)])
    return found


def describe(instance: Instance) -> list[str]:
    clock = Clock(instance.start, instance.unit)
    calendars = instance.calendars.items()
    return [f"{span_text(clock, span)}: {name}" for name, calendar in calendars for span in calendar.extra]
