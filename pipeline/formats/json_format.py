"""Our own format, "mabc-instance", from JSON or from the same values in Python."""

import datetime
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from mabc_core.model.parts import NO_TIME, Calendar, Job, Machine, Note, Operation, Pin, Span, Triangle, Window
from pipeline.errors import Problems, did_you_mean, quoted
from pipeline.formats.dates import Clock, moment_of, shift_ends, shifts_on, start_of, unit_of, weekdays
from pipeline.formats.hints import Hints
from pipeline.formats.json_text import Repeated
from pipeline.formats.shop import Shop
from pipeline.formats.values import Numbers, label_of, name_of, yes_or_no

FORMAT, VERSION = "mabc-instance", 3

# By object: the keys that each version adds.
KEYS = {
    "top": (("format", "version", "name", "machines", "jobs"), ("start", "unit", "calendars"), ()),
    "machine": (("name", "ready"), ("calendar", "down", "family", "setups"), ()),
    "job": (("name", "weight", "release", "due", "operations"), ("family",), ("firm",)),
    "operation": (("name", "times"), ("label", "family", "after", "lag", "notes"), ("pin",)),
    "calendar": ((), ("hours", "closed"), ()),
    "pin": ((), (), ("machine", "not_before", "first")),
}
# Rules that the model lacks. A plan without them would be wrong, so from version 3 on they are not passed over.
UNKNOWN_RULES = ("resources", "needs", "setup_needs", "transport", "unbroken", "open")


def read_document(source: object, document: Any, notes: list[str], hints: Hints) -> Shop:
    return _Reader(source, notes).shop(document, hints)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


class _Reader:
    def __init__(self, source: object, notes: list[str]) -> None:
        self._problems, self._notes = Problems(source), notes
        self._numbers, self._version = Numbers(), VERSION
        self._states_version = False
        self._machines: dict[str, int] = {}
        self._ignored: dict[str, None] = {}
        self._triangles: dict[Any, Triangle] = {}

    def shop(self, document: Any, hints: Hints) -> Shop:
        version = (
            {label_of(key): value for key, value in document.items()}.get("version")
            if isinstance(document, Mapping)
            else None
        )
        self._states_version = version is not None
        self._version = VERSION if version is None else self._value(self._numbers.number, version, "version")
        if self._version not in (*range(1, VERSION + 1), None):
            self._problems.add("version", f"{quoted(version)} is not one that this mabc reads; upgrade mabc")
        top = self._object(document, "top level", "top")
        if str(top.get("format", FORMAT)).strip() != FORMAT:
            self._problems.add("format", f"expected '{FORMAT}', found {quoted(top['format'])}")
        own = Clock(self._field(top, "start", start_of, ""), self._field(top, "unit", unit_of, ""))
        self._problems.raise_any()
        self._numbers.clock = clock = hints.settled_clock(self._problems.source, own)
        calendars = {
            self._value(name_of, name, "calendars"): self._calendar(entry, f"calendars, {quoted(name)}")
            for name, entry in self._mapping(top.get("calendars", {}), "calendars").items()
        }
        machines = [self._machine(entry, index) for index, entry in enumerate(self._list(top, "machines", "top level"))]
        self._problems.raise_any()
        names: dict[str, int] = {}
        jobs = [self._job(entry, index, names) for index, entry in enumerate(self._list(top, "jobs", "top level"))]
        name = self._value(name_of, top.get("name", ""), "name")
        for text in dict.fromkeys(self._numbers.doubtful):
            if not self._numbers.is_settled(text):
                self._problems.add(quoted(text), "may be a decimal or thousands; write it as a JSON number")
        self._problems.raise_any()
        if self._ignored:
            self._notes.append(f"Keys ignored: {', '.join(self._ignored)}.")
        has_pins = any(operation.pin for job in jobs for operation in job.operations)
        return Shop(machines, jobs, name, calendars, clock.start, clock.unit, has_pins)

    def _calendar(self, entry: Any, place: str) -> Calendar:
        fields, shifts = self._object(entry, place, "calendar"), set[tuple[int, int]]()
        for key, hours in self._mapping(fields.get("hours", {}), f"{place}, hours").items():
            days = self._value(weekdays, key, f"{place}, hours") or []
            for shift in _listed(hours):
                on_days = lambda text, days=days: shifts_on(days, *shift_ends(text))  # noqa: E731
                shifts.update(self._value(on_days, shift, f"{place}, hours, {key}") or ())
        return Calendar(tuple(sorted(shifts)), self._spans(fields, "closed", place))

    def _spans(self, fields: dict[str, Any], key: str, place: str) -> tuple[Span, ...]:
        def span(entry: Any) -> Span:
            ends = _listed(entry)
            if len(ends) == 1 and type(moment_of(ends[0], self._numbers.clock.order)) is datetime.date:
                ends *= 2
            if len(ends) != 2:
                raise ValueError(f"{quoted(entry)} is neither a whole day nor a span [from, to]")
            return self._numbers.clock.span(ends[0], ends[1], self._numbers.since_start)

        entries = _listed(fields.get(key, []))
        return tuple(self._value(span, entry, f"{place}, {key}[{index}]") for index, entry in enumerate(entries))

    def _machine(self, entry: Any, index: int) -> Machine:
        place = f"machines[{index}]"
        fields = {"name": entry} if isinstance(entry, str) else self._object(entry, place, "machine")
        name = self._claim_name(fields, place, "machine", self._machines, index)
        place += f" (machine {quoted(name)})"
        setups = {}
        for before, row in self._mapping(fields.get("setups", {}), f"{place}, setups").items():
            for after, time in self._mapping(row, f"{place}, setups from {quoted(before)}").items():
                where = f"{place}, setups from {quoted(before)} to {quoted(after)}"
                pair = (self._value(name_of, before, where), self._value(name_of, after, where))
                if pair in setups:
                    self._problems.add(where, "is given twice")
                setups[pair] = self._triangle(time, where)
        return Machine(
            name,
            self._field(fields, "ready", self._numbers.earliest, place, 0.0),
            self._field(fields, "calendar", name_of, place, ""),
            self._spans(fields, "down", place),
            self._field(fields, "family", name_of, place, ""),
            setups,
        )

    def _job(self, entry: Any, index: int, names: dict[str, int]) -> Job:
        fields = self._object(entry, f"jobs[{index}]", "job")
        name = self._claim_name(fields, f"jobs[{index}]", "job", names, index)
        place = f"jobs[{index}] (job {quoted(name)})"
        operations = enumerate(self._list(fields, "operations", place))
        return Job(
            name,
            [
                self._operation(operation, f"{place}, operations[{step}] (step {step + 1})")
                for step, operation in operations
            ],
            self._field(fields, "weight", self._numbers.number, place, 1.0),
            self._field(fields, "release", self._numbers.earliest, place, 0.0),
            self._field(fields, "due", self._window, place),
            self._field(fields, "family", name_of, place, ""),
            self._field(fields, "firm", yes_or_no, place, False),
        )

    def _pin(self, entry: Any, place: str) -> Pin:
        def turn(value: Any) -> int:
            return value if type(value) is int and value >= 0 else int(yes_or_no(value))

        fields = self._object(entry, place, "pin")
        machine = self._field(fields, "machine", name_of, place, "")
        not_before = self._field(fields, "not_before", self._numbers.earliest, place, 0.0)
        return Pin(machine, not_before, self._field(fields, "first", turn, place, 0), place)

    def _window(self, value: Any) -> Window:
        return self._numbers.window(value, dated=self._version != 1)

    def _operation(self, entry: Any, place: str) -> Operation:
        fields = self._object(entry, place, "operation")
        operation = Operation({})
        if fields.keys() != {"times"}:
            texts = (self._field(fields, key, name_of, place, "") for key in ("name", "label", "family"))
            operation.name, operation.label, operation.family = texts
            operation.lag = self._field(fields, "lag", self._numbers.triangle, place, NO_TIME)
            operation.after = self._field(fields, "after", links_of, place, ())
            notes = self._mapping(fields.get("notes", {}), f"{place}, notes").items()
            note = partial(self._value, _note, place=f"{place}, notes")
            operation.notes = {self._value(name_of, key, place): note(value) for key, value in notes}
            operation.pin = self._pin(fields["pin"], f"{place}, pin") if "pin" in fields else None
        times = fields.get("times")
        if not isinstance(times, Mapping) or all(time is None for time in times.values()):
            self._problems.add(place, 'no machine can run this operation; give "times", such as {"M1": [5, 8, 11]}')
            return operation
        if isinstance(times, Repeated):
            self._problems.add(place, f"duplicate machine {quoted(times.key)} in times")
        for key, time in times.items():
            machine = self._machines.get(key if key in self._machines else self._value(name_of, key, place))
            if machine is None:
                self._problems.add(place, f"unknown machine {quoted(key)}{did_you_mean(str(key), self._machines)}")
            elif machine in operation.times:
                self._problems.add(place, f"duplicate machine {quoted(key)} in times")
            elif time is not None:
                operation.times[machine] = self._triangle(time, place, key)
        return operation

    def _triangle(self, time: Any, place: str, machine: Any = None) -> Triangle:
        """Large shops repeat their times. The text tells 1 from True, which are equal as keys."""
        if (triangle := self._triangles.get(key := repr(time))) is None:
            place += "" if machine is None else f", machine {machine!r}"
            triangle = self._triangles[key] = self._value(self._numbers.triangle, time, place)
        return triangle

    def _claim_name(self, fields: dict[str, Any], place: str, kind: str, taken: dict[str, int], index: int) -> str:
        name = self._value(name_of, fields.get("name", ""), f"{place}.name")
        if name == "":
            self._problems.add(place, f"the {kind} has no name")
        elif name is not None and taken.setdefault(name, index) != index:
            self._problems.add(place, f"duplicate {kind} name {quoted(name)}, also at {kind}s[{taken[name]}]")
        return name or ""

    def _field(
        self, fields: dict[str, Any], key: str, parse: Callable[[Any], Any], place: str, default: Any = None
    ) -> Any:
        return self._value(parse, fields[key], f"{place}, {key}" if place else key) if key in fields else default

    def _value(self, parse: Callable[[Any], Any], value: Any, place: str) -> Any:
        try:
            return parse(value)
        except ValueError as error:
            self._problems.add(place, error)
            return None

    def _list(self, fields: dict[str, Any], key: str, place: str) -> list[Any]:
        if isinstance(entries := fields.get(key), list | tuple) and entries:
            return list(entries)
        self._problems.add(place, f'"{key}" must be a list with at least one entry')
        return []

    def _mapping(self, entry: Any, place: str) -> Mapping[Any, Any]:
        if not isinstance(entry, Mapping):
            self._problems.add(place, f"expected an object in braces, found {quoted(entry)}")
            return {}
        if isinstance(entry, Repeated):
            self._problems.add(place, f"duplicate key {quoted(entry.key)}")
        return entry

    def _object(self, entry: Any, place: str, kind: str) -> dict[str, Any]:
        since = {key: version for version, keys in enumerate(KEYS[kind], 1) for key in keys}
        known = [key for key, version in since.items() if version <= (self._version or VERSION)]
        fields: dict[str, Any] = {}
        for key, value in self._mapping(entry, place).items():
            label = key if key in known else label_of(key)
            if label in fields:
                self._problems.add(place, f"duplicate key {quoted(key)}")
            elif label in known:
                if value is not None and not (label == "notes" and isinstance(value, str)):
                    fields[label] = value
            elif label in since:
                self._ignored[f'{quoted(key)} (it needs "version": {since[label]})'] = None
            elif key in UNKNOWN_RULES and self._states_version and self._version == VERSION:
                self._problems.add(place, f"{quoted(key)} is a rule that this mabc cannot plan for")
            elif hint := did_you_mean(
                label.removesuffix("date").removesuffix("time") or label, set(known) - set(entry) - {"notes"}, 0.75
            ):
                self._problems.add(place, f"unknown key {quoted(key)}{hint}")
            else:
                self._ignored[quoted(key)] = None
        return fields


def links_of(value: Any) -> list[tuple[str, int | None]]:
    def link(entry: Any) -> tuple[str, int | None]:
        if not isinstance(entry, list | tuple):
            return name_of(entry), None
        if len(entry) != 2 or not (step := Numbers().number(entry[1])).is_integer():
            raise ValueError(f"{quoted(entry)} is neither a job's name nor [job, step]")
        return name_of(entry[0]), int(step)

    return [link(entry) for entry in _listed(value)]


def _note(value: Any) -> Note:
    return value if type(value) in (int, float) and abs(value) < 1e300 else name_of(value)
