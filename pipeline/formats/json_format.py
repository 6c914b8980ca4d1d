"""Our own format, "mabc-instance", from JSON or from the same values in Python."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from mabc_core.model.parts import NO_TIME, Calendar, Job, Machine, Note, Operation, Resource, Triangle, Window, quickest
from pipeline.errors import did_you_mean, quoted
from pipeline.formats.dates import Clock, start_of, unit_of
from pipeline.formats.hints import Hints
from pipeline.formats.json_text import Repeated
from pipeline.formats.json_values import Document, listed
from pipeline.formats.rules import changeovers, downtime, holidays, links, needs, pins, shifts, spans, transport
from pipeline.formats.shop import Shop
from pipeline.formats.values import label_of, name_of, yes_or_no

FORMAT, VERSION = "mabc-instance", 3

# By object: the keys that each version adds.
KEYS = {
    "top": (
        ("format", "version", "name", "machines", "jobs"),
        ("start", "unit", "calendars"),
        ("resources", "transport"),
    ),
    "machine": (("name", "ready"), ("calendar", "down", "family", "setups"), ("needs", "setup_needs")),
    "job": (("name", "weight", "release", "due", "operations"), ("family",), ("firm",)),
    "operation": (("name", "times"), ("label", "family", "after", "lag", "notes"), ("pin", "needs", "unbroken")),
    "calendar": ((), ("hours", "closed"), ("open",)),
    "resource": ((), (), ("name", "ready", "calendar", "down", "groups")),
    "pin": ((), (), ("machine", "not_before", "first")),
}


def read_document(source: object, document: Any, notes: list[str], hints: Hints) -> Shop:
    return _Reader(source, notes).shop(document, hints)


class _Reader(Document):
    def __init__(self, source: object, notes: list[str]) -> None:
        super().__init__(source)
        self._notes, self._version = notes, VERSION
        self._machines: dict[str, int] = {}
        self._ignored: dict[str, None] = {}

    def shop(self, document: Any, hints: Hints) -> Shop:
        version = (
            {label_of(key): value for key, value in document.items()}.get("version")
            if isinstance(document, Mapping)
            else None
        )
        self._version = VERSION if version is None else self.value(self.numbers.number, version, "version")
        if self._version not in (*range(1, VERSION + 1), None):
            self.problems.add("version", f"{quoted(version)} is not one that this mabc reads; upgrade mabc")
        top = self._object(document, "top level", "top")
        if str(top.get("format", FORMAT)).strip() != FORMAT:
            self.problems.add("format", f"expected '{FORMAT}', found {quoted(top['format'])}")
        own = Clock(self.field(top, "start", start_of, ""), self.field(top, "unit", unit_of, ""))
        self.problems.raise_any()
        self.numbers.clock = clock = hints.settled_clock(self.problems.source, own)
        calendars = {
            self.value(name_of, name, "calendars"): self._calendar(entry, f"calendars, {quoted(name)}")
            for name, entry in self.mapping(top.get("calendars", {}), "calendars").items()
        }
        machines = [self._machine(entry, index) for index, entry in enumerate(self._list(top, "machines", "top level"))]
        people: dict[str, int] = {}
        resources = [self._resource(entry, at, people) for at, entry in enumerate(listed(top.get("resources", [])))]
        trips = transport.from_json(self, top)
        self.problems.raise_any()
        names: dict[str, int] = {}
        jobs = [self._job(entry, index, names) for index, entry in enumerate(self._list(top, "jobs", "top level"))]
        name = self.value(name_of, top.get("name", ""), "name")
        for text in dict.fromkeys(self.numbers.doubtful):
            if not self.numbers.is_settled(text):
                self.problems.add(quoted(text), "may be a decimal or thousands; write it as a JSON number")
        self.problems.raise_any()
        if self._ignored:
            self._notes.append(f"Keys ignored: {', '.join(self._ignored)}.")
        has_pins = any(operation.pin for job in jobs for operation in job.operations)
        return Shop(machines, jobs, name, calendars, clock.start, clock.unit, has_pins, resources, trips)

    def _calendar(self, entry: Any, place: str) -> Calendar:
        fields = self._object(entry, place, "calendar")
        extra = spans.from_json(self, fields.get("open", []), f"{place}, open")
        return Calendar(shifts.from_json(self, fields, place), holidays.from_json(self, fields, place), extra)

    def _machine(self, entry: Any, index: int) -> Machine:
        place = f"machines[{index}]"
        fields = {"name": entry} if isinstance(entry, str) else self._object(entry, place, "machine")
        name = self._claim_name(fields, place, "machine", self._machines, index)
        place += f" (machine {quoted(name)})"
        return Machine(
            name,
            self.field(fields, "ready", self.numbers.earliest, place, 0.0),
            self.field(fields, "calendar", name_of, place, ""),
            downtime.from_json(self, fields, place),
            self.field(fields, "family", name_of, place, ""),
            changeovers.from_json(self, fields, place),
            self.field(fields, "needs", needs.from_json, place, ()),
            self.field(fields, "setup_needs", needs.from_json, place, ()),
        )

    def _resource(self, entry: Any, index: int, names: dict[str, int]) -> Resource:
        place = f"resources[{index}]"
        fields = {"name": entry} if isinstance(entry, str) else self._object(entry, place, "resource")
        name = self._claim_name(fields, place, "resource", names, index)
        place += f" (resource {quoted(name)})"
        return Resource(
            name,
            self.field(fields, "ready", self.numbers.earliest, place, 0.0),
            self.field(fields, "calendar", name_of, place, ""),
            downtime.from_json(self, fields, place),
            self.field(fields, "groups", lambda groups: tuple(map(name_of, listed(groups))), place, ()),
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
            self.field(fields, "weight", self.numbers.number, place, 1.0),
            self.field(fields, "release", self.numbers.earliest, place, 0.0),
            self.field(fields, "due", self._window, place),
            self.field(fields, "family", name_of, place, ""),
            self.field(fields, "firm", yes_or_no, place, False),
        )

    def _window(self, value: Any) -> Window:
        return self.numbers.window(value, dated=self._version != 1)

    def _operation(self, entry: Any, place: str) -> Operation:
        fields = self._object(entry, place, "operation")
        operation = Operation({})
        if fields.keys() != {"times"}:
            texts = (self.field(fields, key, name_of, place, "") for key in ("name", "label", "family"))
            operation.name, operation.label, operation.family = texts
            operation.lag = self.field(fields, "lag", self.numbers.triangle, place, NO_TIME)
            operation.after = self.field(fields, "after", links.from_json, place, ())
            operation.needs = self.field(fields, "needs", needs.from_json, place, ())
            operation.unbroken = self.field(fields, "unbroken", yes_or_no, place, False)
            notes = self.mapping(fields.get("notes", {}), f"{place}, notes").items()
            note = partial(self.value, _note, place=f"{place}, notes")
            operation.notes = {self.value(name_of, key, place): note(value) for key, value in notes}
            if "pin" in fields:
                operation.pin = pins.from_json(
                    self, self._object(fields["pin"], f"{place}, pin", "pin"), f"{place}, pin"
                )
        times = fields.get("times")
        if not isinstance(times, Mapping) or all(time is None for time in times.values()):
            self.problems.add(place, 'no machine can run this operation; give "times", such as {"M1": [5, 8, 11]}')
            return operation
        if isinstance(times, Repeated):
            self.problems.add(place, f"duplicate machine {quoted(times.key)} in times")
        for key, time in times.items():
            machine = self._machines.get(key if key in self._machines else self.value(name_of, key, place))
            if machine is None:
                self.problems.add(place, f"unknown machine {quoted(key)}{did_you_mean(str(key), self._machines)}")
            elif machine in operation.times:
                self.problems.add(place, f"duplicate machine {quoted(key)} in times")
            elif self._version == VERSION and _names_people(time):
                own = self._personal_times(time, f"{place}, machine {quoted(key)}")
                operation.personal = {**(operation.personal or {}), machine: own}
                operation.times[machine] = quickest(own.values() or [NO_TIME])
            elif time is not None:
                operation.times[machine] = self.triangle(time, place, key)
        return operation

    def _personal_times(self, entry: Any, place: str) -> dict[str, Triangle]:
        stated = {name: time for name, time in self.mapping(entry, place).items() if time is not None}
        if not stated:
            self.problems.add(place, 'nobody can run it there; give times such as {"Welder 1": 30}')
        times = {
            self.value(name_of, name, place): self.triangle(time, f"{place}, {name!r}") for name, time in stated.items()
        }
        return {name: time for name, time in times.items() if time}

    def _claim_name(self, fields: dict[str, Any], place: str, kind: str, taken: dict[str, int], index: int) -> str:
        name = self.value(name_of, fields.get("name", ""), f"{place}.name")
        if name == "":
            self.problems.add(place, f"the {kind} has no name")
        elif name is not None and taken.setdefault(name, index) != index:
            self.problems.add(place, f"duplicate {kind} name {quoted(name)}, also at {kind}s[{taken[name]}]")
        return name or ""

    def _list(self, fields: dict[str, Any], key: str, place: str) -> list[Any]:
        if isinstance(entries := fields.get(key), list | tuple) and entries:
            return list(entries)
        self.problems.add(place, f'"{key}" must be a list with at least one entry')
        return []

    def _object(self, entry: Any, place: str, kind: str) -> dict[str, Any]:
        since = {key: version for version, keys in enumerate(KEYS[kind], 1) for key in keys}
        known = [key for key, version in since.items() if version <= (self._version or VERSION)]
        fields: dict[str, Any] = {}
        for key, value in self.mapping(entry, place).items():
            label = key if key in known else label_of(key)
            if label in fields:
                self.problems.add(place, f"duplicate key {quoted(key)}")
            elif label in known:
                if value is not None and not (label == "notes" and isinstance(value, str)):
                    fields[label] = value
            elif label in since:
                self._ignored[f'{quoted(key)} (it needs "version": {since[label]})'] = None
            elif hint := did_you_mean(
                label.removesuffix("date").removesuffix("time") or label, set(known) - set(entry) - {"notes"}, 0.75
            ):
                self.problems.add(place, f"unknown key {quoted(key)}{hint}")
            else:
                self._ignored[quoted(key)] = None
        return fields


def _names_people(time: Any) -> bool:
    return isinstance(time, Mapping)


def _note(value: Any) -> Note:
    return value if type(value) in (int, float) and abs(value) < 1e300 else name_of(value)
