"""Our own format, "mabc-instance"."""

import json
import re
from collections.abc import Callable
from typing import Any

from mabc_core.model.instance import Instance, Job, Operation
from pipeline.errors import InputError, Problems, did_you_mean, quoted
from pipeline.formats import limits
from pipeline.formats.shop import Shop
from pipeline.formats.values import Numbers, label_of, name_of

FORMAT, VERSION = "mabc-instance", 1

_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"')


class _Repeated(dict[str, Any]):
    """An object in which `key` stood twice: a plain parser would drop one value in silence."""

    key: str


def _keep_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) == len(pairs):
        return fields
    repeated, keys = _Repeated(fields), sorted(key for key, _ in pairs)
    repeated.key = next(key for key, following in zip(keys, keys[1:], strict=False) if key == following)
    return repeated


def _nests_too_deep(text: str) -> bool:
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", _STRING.sub("", text[:1_000_000])):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > limits.NESTING:
            return True
    return False


def read_json(source: object, text: str, notes: list[str]) -> Shop:
    too_deep = InputError(source, f"brackets nest deeper than the limit of {limits.NESTING}")
    if _nests_too_deep(text):
        raise too_deep
    if text.count('"times"') > limits.OPERATIONS:
        raise InputError(source, f"more than the limit of {limits.OPERATIONS:,} operations")
    try:
        document = json.loads(text, object_pairs_hook=_keep_repeats)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too early; is it cut short?" if cut else f"not valid JSON ({error.msg})"
        raise InputError(source, f"line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(source, "a number has thousands of digits") from None
    return _Reader(source, notes).shop(document)


class _Reader:
    def __init__(self, source: object, notes: list[str]) -> None:
        self._problems, self._notes = Problems(source), notes
        self._numbers = Numbers()
        self._machines: dict[str, int] = {}
        self._ignored: dict[str, None] = {}

    def shop(self, document: Any) -> Shop:
        top = self._object(document, "top level", ("format", "version", "name", "machines", "jobs"))
        if str(top.get("format", FORMAT)).strip() != FORMAT:
            self._problems.add("format", f"expected '{FORMAT}', found {quoted(top['format'])}")
        if self._value(self._numbers.number, top.get("version", VERSION), "version") not in (VERSION, None):
            self._problems.add("version", f"{quoted(top['version'])} is not one that this mabc reads; upgrade mabc")
        self._problems.raise_any()
        ready = [self._machine(entry, index) for index, entry in enumerate(self._list(top, "machines", "top level"))]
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
        return Shop(list(self._machines), jobs, ready, name)

    def _machine(self, entry: Any, index: int) -> float:
        place = f"machines[{index}]"
        fields = {"name": entry} if isinstance(entry, str) else self._object(entry, place, ("name", "ready"))
        self._claim_name(fields, place, "machine", self._machines, index)
        return self._value(self._numbers.number, fields.get("ready", 0), f"{place}.ready")

    def _job(self, entry: Any, index: int, names: dict[str, int]) -> Job:
        fields = self._object(entry, f"jobs[{index}]", ("name", "weight", "release", "due", "operations"))
        name = self._claim_name(fields, f"jobs[{index}]", "job", names, index)
        place = f"jobs[{index}] (job {quoted(name)})"
        operations = enumerate(self._list(fields, "operations", place))
        return Job(
            name,
            [
                self._operation(operation, f"{place}, operations[{step}] (step {step + 1})")
                for step, operation in operations
            ],
            self._value(self._numbers.number, fields.get("weight", 1), f"{place}, weight"),
            self._value(self._numbers.number, fields.get("release", 0), f"{place}, release"),
            self._value(self._numbers.window, fields["due"], f"{place}, due") if "due" in fields else None,
        )

    def _operation(self, entry: Any, place: str) -> Operation:
        fields = self._object(entry, place, ("name", "times"))
        operation = Operation({}, self._value(name_of, fields["name"], f"{place}, name") if "name" in fields else "")
        times = fields.get("times")
        if not isinstance(times, dict) or all(time is None for time in times.values()):
            self._problems.add(place, 'no machine can run this operation; give "times", such as {"M1": [5, 8, 11]}')
            return operation
        if isinstance(times, _Repeated):
            self._problems.add(place, f"duplicate machine {quoted(times.key)} in times")
        for key, time in times.items():
            machine = self._machines.get(key if key in self._machines else self._value(name_of, key, place))
            if machine is None:
                self._problems.add(place, f"unknown machine {quoted(key)}{did_you_mean(key, self._machines)}")
            elif machine in operation.times:
                self._problems.add(place, f"duplicate machine {quoted(key)} in times")
            elif time is not None:
                operation.times[machine] = self._value(self._numbers.triangle, time, f"{place}, machine {key!r}")
        return operation

    def _claim_name(self, fields: dict[str, Any], place: str, kind: str, taken: dict[str, int], index: int) -> str:
        name = self._value(name_of, fields.get("name", ""), f"{place}.name")
        if name == "":
            self._problems.add(place, f"the {kind} has no name")
        elif name is not None and taken.setdefault(name, index) != index:
            self._problems.add(place, f"duplicate {kind} name {quoted(name)}, also at {kind}s[{taken[name]}]")
        return name or ""

    def _value(self, parse: Callable[[Any], Any], value: Any, place: str) -> Any:
        try:
            return parse(value)
        except ValueError as error:
            self._problems.add(place, error)
            return None

    def _list(self, fields: dict[str, Any], key: str, place: str) -> list[Any]:
        if isinstance(entries := fields.get(key), list) and entries:
            return entries
        self._problems.add(place, f'"{key}" must be a list with at least one entry')
        return []

    def _object(self, entry: Any, place: str, known: tuple[str, ...]) -> dict[str, Any]:
        if not isinstance(entry, dict):
            self._problems.add(place, f"expected an object in braces, found {quoted(entry)}")
            return {}
        if isinstance(entry, _Repeated):
            self._problems.add(place, f"duplicate key {quoted(entry.key)}")
        fields: dict[str, Any] = {}
        for key, value in entry.items():
            label = key if key in known else label_of(key)
            if label in fields:
                self._problems.add(place, f"duplicate key {quoted(key)}")
            elif label in known:
                if value is not None:
                    fields[label] = value
            elif hint := did_you_mean(
                label.removesuffix("date").removesuffix("time") or label, set(known) - set(entry), 0.75
            ):
                self._problems.add(place, f"unknown key {quoted(key)}{hint}")
            else:
                self._ignored[quoted(key)] = None
        return fields


def to_json(instance: Instance) -> str:
    """One job a line, with defaults left out."""

    def plain(values: Any) -> list[float]:
        return [int(value) if value.is_integer() else value for value in values]

    def without_defaults(**fields: Any) -> dict[str, Any]:
        defaults = {"weight": 1, "release": 0, "ready": 0, "due": None, "name": ""}
        return {key: value for key, value in fields.items() if key not in defaults or value != defaults[key]}

    def dump(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    names = instance.machine_names
    machines = [
        without_defaults(name=name, ready=ready)
        for name, ready in zip(names, plain(instance.ready.tolist()), strict=True)
    ]
    jobs = (
        without_defaults(
            name=job.name,
            weight=plain([job.weight])[0],
            release=plain([job.release])[0],
            due=job.due and plain(job.due),
            operations=[
                without_defaults(
                    name=step.name, times={names[machine]: plain(time) for machine, time in step.times.items()}
                )
                for step in job.operations
            ],
        )
        for job in instance.jobs()
    )
    return (
        f'{{"format": "{FORMAT}", "version": {VERSION}, "name": {dump(instance.name)},\n'
        f' "machines": {dump(machines)},\n "jobs": [\n  ' + ",\n  ".join(map(dump, jobs)) + "\n ]}\n"
    )
