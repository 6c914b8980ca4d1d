"""A shop built in code. It writes the JSON format, so it accepts the same values and gets the same checks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mabc_core.model.instance import Instance
from pipeline.errors import InputError, quoted
from pipeline.formats.json_format import FORMAT, VERSION
from pipeline.formats.reading import read_instance
from pipeline.outputs.result import Result
from pipeline.run.solving import solve


@dataclass(frozen=True)
class Handle:
    """What `add_calendar`, `add_machine` and `add_job` return. Its name can stand in for it."""

    name: str


@dataclass(frozen=True)
class Step:
    """What `add_operation` returns."""

    job: str
    step: int


def _name(thing: Any) -> Any:
    return thing.name if isinstance(thing, Handle) else thing


class Model:
    """A shop, built piece by piece.

    A time is a number of the `unit`, a (best, most likely, worst) triple, a timedelta or text such as "2 h".
    An instant is a number since `start`, a date, a datetime or ISO text. Dates and calendars need `start` and `unit`.

        model = Model()
        saw, job = model.add_machine("Saw"), model.add_job("Keel", due=40)
        model.add_operation(job, {saw: (5, 8, 11)})
        result = model.solve(time_limit=1)
    """

    def __init__(self, name: str = "model", *, start: Any = None, unit: str | None = None) -> None:
        self._head = {"format": FORMAT, "version": VERSION, "name": name, "start": start, "unit": unit}
        self._parts: dict[str, dict[str, dict[str, Any]]] = {"calendar": {}, "machine": {}, "job": {}}
        self._pins = 0

    def add_calendar(self, name: str, hours: Mapping[str, Any], closed: Any = ()) -> Handle:
        """`hours` are like {"mon-fri": ["06:00-14:00"]}, and `closed` lists days and (from, to) spans."""
        return self._add("calendar", name, hours=dict(hours), closed=closed)

    def add_machine(
        self,
        name: str,
        *,
        calendar: Handle | str | None = None,
        ready: Any = None,
        family: str | None = None,
        down: Any = (),
        setups: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> Handle:
        """Without a `calendar` it never closes. `family` is the one that it starts in."""
        table = {before: dict(row) for before, row in (setups or {}).items()}
        return self._add(
            "machine", name, calendar=_name(calendar), ready=ready, family=family, down=list(down), setups=table
        )

    def add_job(
        self,
        name: str,
        *,
        due: Any = None,
        weight: float = 1,
        release: Any = None,
        family: str | None = None,
        firm: bool = False,
    ) -> Handle:
        """`due` is a deadline, or up to four instants of a window. A `firm` job's lateness counts before all other."""
        return self._add("job", name, due=due, weight=weight, release=release, family=family, firm=firm, operations=[])

    def add_operation(
        self,
        job: Handle | str,
        times: Mapping[Any, Any],
        *,
        name: str | None = None,
        label: str | None = None,
        family: str | None = None,
        lag: Any = None,
        after: Any = (),
    ) -> Step:
        """The job's next step, with its time on each machine that can run it.

        `lag` must pass after it. It waits for each job or operation in `after`.
        """
        if not isinstance(times, Mapping):
            raise InputError(
                self._head["name"], f"job {quoted(_name(job))}: times must be a dict, such as {{saw: (5, 8, 11)}}"
            )
        operations, own = (
            self._find("job", job)["operations"],
            {_name(machine): time for machine, time in times.items()},
        )
        operations.append({"times": own, "name": name, "label": label, "family": family, "lag": lag, "after": []})
        step = Step(_name(job), len(operations))
        is_pair = isinstance(after, tuple) and len(after) == 2 and isinstance(after[1], int)
        for earlier in after if isinstance(after, list | tuple) and not is_pair else [after]:
            self.add_link(earlier, step)
        return step

    def add_link(self, earlier: Step | Handle | str | tuple[Any, int], later: Step) -> None:
        """An operation waits for another, or for the whole of a job."""
        pair = (earlier.job, earlier.step) if isinstance(earlier, Step) else earlier
        link = [_name(pair[0]), *pair[1:]] if isinstance(pair, list | tuple) else _name(pair)
        self._find("job", later.job)["operations"][later.step - 1]["after"].append(link)

    def pin(
        self, step: Step, *, machine: Handle | str | None = None, not_before: Any = None, first: bool = False
    ) -> None:
        """The step must run on a `machine`, or `not_before` an instant. Those that go `first` do so in this order."""
        self._pins += 1
        pin = {"machine": _name(machine), "not_before": not_before, "first": self._pins if first else None}
        self._find("job", step.job)["operations"][step.step - 1]["pin"] = pin

    def add_changeover(self, machine: Handle | str, before: str, after: str, time: Any) -> None:
        """From one family to another. "*" stands for any other family."""
        self._find("machine", machine)["setups"].setdefault(before, {})[after] = time

    def add_downtime(self, machine: Handle | str, begins: Any, ends: Any) -> None:
        self._find("machine", machine)["down"].append([begins, ends])

    def instance(self) -> Instance:
        """Raises InputError if the shop is not sound."""
        machines, jobs = (
            [{"name": name, **fields} for name, fields in self._parts[kind].items()] for kind in ("machine", "job")
        )
        try:
            return read_instance(
                {**self._head, "calendars": self._parts["calendar"], "machines": machines, "jobs": jobs}
            )
        except InputError as error:
            raise InputError(self._head["name"], *error.problems) from None

    def solve(self, config: Any = None, **settings: Any) -> Result:
        """Takes what `mabc.solve` takes."""
        return solve(self.instance(), config, **settings)

    def _add(self, kind: str, name: str, **fields: Any) -> Handle:
        if name in self._parts[kind]:
            raise InputError(self._head["name"], f"{kind} {quoted(name)}: duplicate {kind} name")
        self._parts[kind][name] = fields
        return Handle(name)

    def _find(self, kind: str, thing: Handle | str) -> dict[str, Any]:
        if _name(thing) not in self._parts[kind]:
            raise InputError(self._head["name"], f"{kind} {quoted(_name(thing))}: unknown {kind}; add it first")
        return self._parts[kind][_name(thing)]
