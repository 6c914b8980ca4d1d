"""An instance as "mabc-instance" JSON: one job a line, with defaults left out."""

import json
from functools import cache
from typing import Any

from mabc_core.garbage import collector_paused
from mabc_core.model.instance import Instance
from mabc_core.model.parts import NO_TIME, Job, Machine, Operation, Resource, Window
from pipeline.formats.dates import Clock, iso
from pipeline.formats.json_format import FORMAT
from pipeline.formats.json_values import given, instant_to_json, number_to_json, time_to_json
from pipeline.formats.rules import changeovers, downtime, holidays, links, needs, pins, shifts, spans, transport


@collector_paused()
def to_json(instance: Instance) -> str:
    """A shop is written in the first version that can hold it, so that its text and its hash never change."""
    writer = _Writer(instance)
    machines = [writer.machine(machine) for machine in instance.machines()]
    jobs = [writer.job(job) for job in instance.jobs()]
    calendars = {
        name: given(hours=shifts.to_json(calendar.shifts), closed=holidays.to_json(calendar, writer.clock))
        | writer.newer(3, open=[spans.to_json(writer.clock, span) for span in calendar.extra])
        for name, calendar in instance.calendars.items()
    }
    clock = writer.newer(start=instance.start and iso(instance.start), unit=instance.unit, calendars=calendars)
    crews = writer.newer(
        3, resources=[*map(writer.resource, instance.resources)], transport=transport.to_json(instance)
    )
    return (
        f'{{"format": "{FORMAT}", "version": {writer.version}, "name": {_dump(instance.name)},\n'
        + "".join(f' "{key}": {_dump(value)},\n' for key, value in (clock | crews).items())
        + f' "machines": {_dump(machines)},\n "jobs": [\n  '
        + ",\n  ".join(map(_dump, jobs))
        + "\n ]}\n"
    )


def _dump(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, check_circular=False)


class _Writer:
    def __init__(self, instance: Instance) -> None:
        self._names, self.clock, self.version = instance.machine_names, Clock(instance.start, instance.unit), 1
        self._corners = cache(
            lambda time: [number_to_json(corner) for corner in time]
        )  # large shops repeat their times

    def newer(self, version: int = 2, **fields: Any) -> dict[str, Any]:
        if present := given(**fields):
            self.version = max(self.version, version)
        return present

    def _instant(self, value: float, closes: bool = False) -> Any:
        return instant_to_json(self.clock, value, closes)

    def _window(self, due: Window) -> Any:
        corners = [self._instant(corner, closes=index >= 2) for index, corner in enumerate(due)]
        if due[0] < 0:
            self.version = max(self.version, 2)
        if self.clock.start and due[0] == due[1] == min(0, due[2]):
            return corners[2] if due[2] == due[3] else corners[2:]
        return corners

    def machine(self, machine: Machine) -> dict[str, Any]:
        down, setups = downtime.to_json(machine, self.clock), changeovers.to_json(machine)
        rules = self.newer(calendar=machine.calendar, down=down, family=machine.family, setups=setups)
        rules |= self.newer(3, needs=needs.to_json(machine.needs), setup_needs=needs.to_json(machine.setup_needs))
        return given(name=machine.name, ready=machine.ready and self._instant(machine.ready)) | rules

    def resource(self, resource: Resource) -> dict[str, Any]:
        ready, down = resource.ready and self._instant(resource.ready), downtime.to_json(resource, self.clock)
        return given(name=resource.name, ready=ready, calendar=resource.calendar, down=down, groups=resource.groups)

    def job(self, job: Job) -> dict[str, Any]:
        return {
            "name": job.name,
            **({} if job.weight == 1 else {"weight": number_to_json(job.weight)}),
            **given(release=job.release and self._instant(job.release)),
            **({"due": self._window(job.due)} if job.due else {}),
            **self.newer(family=job.family),
            **self.newer(3, firm=job.firm),
            "operations": [self._operation(operation) for operation in job.operations],
        }

    def _operation(self, step: Operation) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": step.name} if step.name else {}
        if step.label or step.family or step.after or step.notes or step.lag != NO_TIME:
            after = links.to_json(step.after)
            fields |= self.newer(
                label=step.label, family=step.family, after=after, lag=time_to_json(step.lag), notes=step.notes
            )
        if step.pin:
            fields |= self.newer(3, pin=pins.to_json(step.pin, self.clock))
        if step.needs or step.unbroken:
            fields |= self.newer(3, needs=needs.to_json(step.needs), unbroken=step.unbroken)
        fields["times"] = {self._names[machine]: self._corners(time) for machine, time in step.times.items()}
        for machine, times in (step.personal or {}).items():
            fields["times"][self._names[machine]] = {name: time_to_json(time) for name, time in times.items()}
        return fields
