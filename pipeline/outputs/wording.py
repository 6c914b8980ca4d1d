"""Instants and lengths of time as a planner reads them."""

import datetime

from mabc_core.model.instance import Instance
from mabc_core.model.parts import UNIT_SECONDS


def number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 100 else f"{value:.4g}"


def rough_number(value: float, digits: int = 3) -> str:
    return number(float(f"{value:.{digits}g}"))


def when(instance: Instance, instant: float) -> str:
    """Such as "Tue 9 Mar, 14:00", or the bare number in a shop without dates."""
    if not (instance.start and (date := instance.date_of(instant))):
        return number(instant)
    return f"{date:%a} {date.day} {date:%b}{f' {date.year}' * (date.year != instance.start.year)}, {date:%H:%M}"


def due_date(instance: Instance, instant: float) -> str:
    """A deadline at midnight is the end of the day before, such as "Mon 10 May"."""
    date = instance.date_of(instant)
    if date and date.time() == datetime.time():
        return when(instance, instant - 1 / UNIT_SECONDS[instance.unit or ""]).rpartition(",")[0]
    return when(instance, instant)


def length(instance: Instance, time: float) -> str:
    """Elapsed time in its two largest units, such as "1 d 4 h"."""
    if not instance.unit:
        return number(time)
    seconds = round(abs(time) * UNIT_SECONDS[instance.unit])
    sizes = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))
    for (name, size), (smaller, part) in zip(sizes, sizes[1:], strict=False):
        if seconds >= size:
            whole, rest = divmod(round(seconds / part), size // part)
            return f"{whole:,} {name}" + f" {rest} {smaller}" * (rest > 0)
    return f"{seconds} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
