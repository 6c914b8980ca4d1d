"""An instance as "mabc-instance" JSON: one job a line, with defaults left out."""

import datetime
import json
from functools import cache
from typing import Any

from mabc_core.garbage import collector_paused
from mabc_core.model.instance import Instance
from mabc_core.model.parts import NO_TIME, Job, Machine, Operation, Span, Triangle, Window
from pipeline.formats.dates import Clock, iso, weekly_hours
from pipeline.formats.json_format import FORMAT


@collector_paused()
def to_json(instance: Instance) -> str:
    """A shop is written in the first version that can hold it, so that its text and its hash never change."""
    writer = _Writer(instance)
    machines = [writer.machine(machine) for machine in instance.machines()]
    jobs = [writer.job(job) for job in instance.jobs()]
    calendars = {
        name: _given(hours=weekly_hours(calendar.shifts), closed=[writer.closed(span) for span in calendar.closed])
        for name, calendar in instance.calendars.items()
    }
    clock = writer.newer(start=instance.start and iso(instance.start), unit=instance.unit, calendars=calendars)
    return (
        f'{{"format": "{FORMAT}", "version": {writer.version}, "name": {_dump(instance.name)},\n'
        + "".join(f' "{key}": {_dump(value)},\n' for key, value in clock.items())
        + f' "machines": {_dump(machines)},\n "jobs": [\n  '
        + ",\n  ".join(map(_dump, jobs))
        + "\n ]}\n"
    )


def _dump(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, check_circular=False)


def _plain(value: float) -> float:
    return int(value) if value == int(value) else value


def _time(time: Triangle) -> Any:
    return _plain(time[0]) if time[0] == time[2] else [_plain(corner) for corner in time]


def _given(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value}


class _Writer:
    def __init__(self, instance: Instance) -> None:
        self._names, self._clock, self.version = instance.machine_names, Clock(instance.start, instance.unit), 1
        self._corners = cache(lambda time: [_plain(corner) for corner in time])  # large shops repeat their times

    def newer(self, version: int = 2, **fields: Any) -> dict[str, Any]:
        if given := _given(**fields):
            self.version = max(self.version, version)
        return given

    def _instant(self, value: float, closes: bool = False) -> Any:
        written = self._clock.written(value, closes)
        return iso(written) if isinstance(written, datetime.date) else _plain(written)

    def _span(self, span: Span) -> list[Any]:
        return [self._instant(span[0]), self._instant(span[1], closes=True)]

    def closed(self, span: Span) -> Any:
        begins, ends = self._span(span)
        return begins if begins == ends and span[0] < span[1] else [begins, ends]

    def _window(self, due: Window) -> Any:
        corners = [self._instant(corner, closes=index >= 2) for index, corner in enumerate(due)]
        if due[0] < 0:
            self.version = max(self.version, 2)
        if self._clock.start and due[0] == due[1] == min(0, due[2]):
            return corners[2] if due[2] == due[3] else corners[2:]
        return corners

    def machine(self, machine: Machine) -> dict[str, Any]:
        setups: dict[str, dict[str, Any]] = {}
        for (before, after), time in machine.setups.items():
            setups.setdefault(before, {})[after] = _time(time)
        down = [self._span(span) for span in machine.down]
        rules = self.newer(calendar=machine.calendar, down=down, family=machine.family, setups=setups)
        return _given(name=machine.name, ready=machine.ready and self._instant(machine.ready)) | rules

    def job(self, job: Job) -> dict[str, Any]:
        return {
            "name": job.name,
            **({} if job.weight == 1 else {"weight": _plain(job.weight)}),
            **_given(release=job.release and self._instant(job.release)),
            **({"due": self._window(job.due)} if job.due else {}),
            **self.newer(family=job.family),
            **self.newer(3, firm=job.firm),
            "operations": [self._operation(operation) for operation in job.operations],
        }

    def _operation(self, step: Operation) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": step.name} if step.name else {}
        if step.label or step.family or step.after or step.notes or step.lag != NO_TIME:
            after = [job if number is None else [job, number] for job, number in step.after]
            fields |= self.newer(
                label=step.label, family=step.family, after=after, lag=_time(step.lag), notes=step.notes
            )
        if pin := step.pin:
            not_before = pin.not_before and self._instant(pin.not_before)
            fields |= self.newer(3, pin=_given(machine=pin.machine, not_before=not_before, first=pin.first))
        fields["times"] = {self._names[machine]: self._corners(time) for machine, time in step.times.items()}
        return fields
