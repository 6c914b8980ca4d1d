"""The values of our JSON format: reading each with its place noted, and writing it in its shortest form."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any

from mabc_core.model.parts import Triangle
from pipeline.errors import Problems, did_you_mean, quoted
from pipeline.formats.dates import Clock, iso
from pipeline.formats.json_text import Repeated
from pipeline.formats.values import Numbers, label_of


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


class Document:
    """A value with a problem comes out as None, once that is noted."""

    def __init__(self, source: Any, version: int) -> None:
        self.version = version
        self.ignored: dict[str, None] = {}  # keys, in their order
        self.problems = Problems(source)
        self.numbers = Numbers()
        self._triangles = dict[str, Triangle]()

    def value(self, parse: Callable[[Any], Any], value: Any, place: str) -> Any:
        try:
            return parse(value)
        except ValueError as error:
            self.problems.add(place, error)
            return None

    def field(
        self, fields: dict[str, Any], key: str, parse: Callable[[Any], Any], place: str, default: Any = None
    ) -> Any:
        return self.value(parse, fields[key], f"{place}, {key}" if place else key) if key in fields else default

    def triangle(self, time: Any, place: str, machine: Any = None) -> Triangle:
        """Large shops repeat their times. The text tells 1 from True, which are equal as keys."""
        if (triangle := self._triangles.get(key := repr(time))) is None:
            place += "" if machine is None else f", machine {machine!r}"
            triangle = self._triangles[key] = self.value(self.numbers.triangle, time, place)
        return triangle

    def mapping(self, entry: Any, place: str) -> Mapping[Any, Any]:
        if not isinstance(entry, Mapping):
            self.problems.add(place, f"expected an object in braces, found {quoted(entry)}")
            return {}
        if isinstance(entry, Repeated):
            self.problems.add(place, f"duplicate key {quoted(entry.key)}")
        return entry

    def object(self, entry: Any, place: str, since: Mapping[str, int]) -> dict[str, Any]:
        """`since` gives its keys, each with the first version that has it."""
        known = [key for key, version in since.items() if version <= (self.version or version)]
        fields: dict[str, Any] = {}
        for key, value in self.mapping(entry, place).items():
            label = key if key in known else label_of(key)
            if label in fields:
                self.problems.add(place, f"duplicate key {quoted(key)}")
            elif label in known:
                if value is not None and not (label == "notes" and isinstance(value, str)):
                    fields[label] = value
            elif label in since:
                self.ignored[f'{quoted(key)} (it needs "version": {since[label]})'] = None
            elif hint := did_you_mean(
                label.removesuffix("date").removesuffix("time") or label, set(known) - set(entry) - {"notes"}, 0.75
            ):
                self.problems.add(place, f"unknown key {quoted(key)}{hint}")
            else:
                self.ignored[quoted(key)] = None
        return fields


def number_to_json(value: float) -> float:
    return int(value) if value == int(value) else value


def time_to_json(time: Triangle) -> Any:
    return number_to_json(time[0]) if time[0] == time[2] else list(map(number_to_json, time))


def instant_to_json(clock: Clock, value: float, closes: bool = False) -> Any:
    written = clock.written(value, closes)
    return iso(written) if isinstance(written, datetime.date) else number_to_json(written)


def given(**fields: Any) -> dict[str, Any]:
    """Without the defaults, which are all empty."""
    return {key: value for key, value in fields.items() if value}
