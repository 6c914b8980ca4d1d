"""Where an order's time goes, by the planned times. report/why.js does the same for the page."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mabc_core.model.instance import Instance
from pipeline.errors import InputError, did_you_mean, quoted
from pipeline.folder.plans import Plan
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs import timeline
from pipeline.outputs.wording import due_date, length, listed, when

PARTS = {
    "work": "work",
    "changeovers": "changeovers",
    "closed": "closed hours",
    "lags": "lags",
    "part": "waiting for a part",
    "machine": "waiting for a machine",
    "held": "held back",
}
ROUNDING = 1e-9


@dataclass(frozen=True)
class Why:
    """Times are in the shop's unit. The `parts` add up to the time from `since` to `until`."""

    job: str
    since: float
    until: float
    parts: dict[
        str, float
    ]  # by the keys of PARTS; "held" is by a pin, by waiting, or until a machine or a re-plan is ready
    behind: dict[str, float]  # the wait for a machine, by the order that had it, longest first
    waits_for: dict[str, float]  # the wait for a part, by its order


def explain(run: RunFolder, plan: Plan, name: str) -> Why:
    instance = run.instance
    if name not in instance.job_names:
        raise InputError(run.folder, f"unknown job {quoted(name)}{did_you_mean(name, instance.job_names)}")
    job = instance.job_names.index(name)
    steps, since = (
        range(*instance.first_operation[job : job + 2]),
        max(float(instance.release[job]), timeline.begins(run)),
    )
    if run.replan:
        since = max(since, min(run.replan.document["at"], float(plan.planned_start[steps[0]])))
    account = _Account(run, plan, since)
    for step in steps:
        account.wait_for_parts(step)
        account.wait_for_machine(step)
        account.work(step)
    parts = {part: float(time) if time > ROUNDING * account.now else 0.0 for part, time in account.parts.items()}
    return Why(name, since, account.now, parts, _longest_first(account.behind), _longest_first(account.waits_for))


class _Account:
    """Each method moves `now` on, and puts the time that passes down to its causes."""

    def __init__(self, run: RunFolder, plan: Plan, now: float) -> None:
        self._run, self._plan, self._changeovers = run, plan, timeline.changeovers(run, plan)
        self._done = plan.planned_end + run.instance.lag[:, 1]
        self.now, self.parts = now, dict.fromkeys(PARTS, 0.0)
        self.behind, self.waits_for = defaultdict[str, float](float), defaultdict[str, float](float)

    def _pass(self, part: str, until: float, machine: int | None = None) -> float:
        """While a `machine` is closed, the time goes to closed hours. Returns what goes to the part."""
        elapsed = max(0.0, float(until) - self.now)
        time = elapsed if machine is None else timeline.open_between(self._run, machine, self.now, until)
        self.parts[part] += time
        self.parts["closed"] += elapsed - time
        self.now = max(self.now, float(until))
        return time

    def wait_for_parts(self, step: int) -> None:
        instance = self._run.instance
        if linked := instance.links[instance.links[:, 1] == step, 0].tolist():
            last = max(linked, key=self._done.__getitem__)
            self.waits_for[instance.keys[last][0]] += self._pass(
                "part", min(self._done[last], self._plan.planned_start[step])
            )

    def wait_for_machine(self, step: int) -> None:
        """It belongs to the order ahead even while it stands idle for that order's part."""
        plan, machine = self._plan, self._plan.machine[step]
        ahead = np.flatnonzero((plan.machine == machine) & (plan.position < plan.position[step]))
        for other in ahead[np.argsort(plan.position[ahead])].tolist():
            self.behind[self._run.instance.keys[other][0]] += self._pass("machine", plan.planned_end[other], machine)
        if plan.setup[step, 1]:
            self._pass("held", self._changeovers[0][step], machine)
            self._pass("changeovers", self._changeovers[1][step], machine)
        self._pass("held", plan.planned_start[step], machine)

    def work(self, step: int) -> None:
        self._pass("work", self._plan.planned_end[step], self._plan.machine[step])
        self._pass("lags", self._done[step])


def _longest_first(times: dict[str, float]) -> dict[str, float]:
    return {name: float(time) for name, time in sorted(times.items(), key=lambda entry: -entry[1]) if time > 0}


def headline(instance: Instance, why: Why) -> str:
    job, whole = instance.job_names.index(why.job), why.until - why.since
    span = f"from {when(instance, why.since)} to {when(instance, why.until)}"
    text = f"{why.job} takes {length(instance, whole)}, {span}, with the most likely times."
    if not instance.has_window[job]:
        return text
    late = why.until - instance.due[job, 2]
    verdict = f"{length(instance, late)} late" if late > ROUNDING * why.until else "on time"
    return f"{text} It is due {due_date(instance, instance.due[job, 2])}, so it is {verdict}."


def rows(instance: Instance, why: Why) -> list[list[str]]:
    """A header, a row for each part, and their sum."""
    whole, table = why.until - why.since, [["", "time", "share", "behind"]]
    for part, title in PARTS.items():
        others = {"part": why.waits_for, "machine": why.behind}.get(part, {})
        names = [f"{name} ({length(instance, time)})" for name, time in others.items()]
        if why.parts[part] or part != "held":
            time = length(instance, why.parts[part]) if why.parts[part] else "-"
            table.append([title, time, f"{why.parts[part] / (whole or 1):.0%}", listed(names, 6)])
    return [*table, ["in all", length(instance, whole), "100%", ""]]
