"""Which jobs, steps and machines of the edited shop are old. What vanishes as its like appears is renamed."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from difflib import SequenceMatcher
from fractions import Fraction
from typing import Any

from mabc_core.model.exact import meaning
from mabc_core.model.parts import Job, Operation
from pipeline.errors import Problems, did_you_mean, quoted
from pipeline.formats.dates import folded
from pipeline.formats.progress_table import ProgressTable
from pipeline.formats.shop import Shop
from pipeline.formats.values import step_key
from pipeline.run.replanning.old_plan import OldPlan

Key = tuple[str, str]  # a job's name and a step's label
Link = tuple[str, Any]  # a job, and its step by number or label; None is its last
UNLIKE, LIKE, SAME = range(3)
SIMILAR_NAMES = 0.6
SIMILAR_USE = 0.5


def _spelling(name: str) -> str:
    return step_key(re.sub(r"[\W_]+", " ", folded(name))) or name


def _times(operation: Operation) -> list[Any]:
    return sorted(operation.times.values())


def _label_all(jobs: Iterable[Job]) -> None:
    for job in jobs:
        for step, operation in enumerate(job.operations, 1):
            operation.label = operation.label or str(step)


class Matcher:
    """It labels every step of the draft, and takes out the links to steps that are deleted."""

    def __init__(self, old: OldPlan, draft: Shop, at: Fraction, source: object, notes: list[str]) -> None:
        self._old = old
        self._draft = draft
        self._at = at
        self._notes = notes
        self._problems = Problems(source)
        self._old_jobs = {job.name: job for job in old.instance.jobs()}
        self._new_jobs = {job.name: job for job in draft.jobs}
        self._first = dict(zip(old.instance.job_names, old.instance.first_operation.tolist(), strict=False))
        self.jobs: dict[str, str] = {}  # new names by old ones
        self.links_to_deleted: list[tuple[Key, Key]] = []  # the deleted step, and the one that waits for it
        self.renumbered: list[list[Any]] = []  # links by a step's number: who waits, the job, that number, its label
        _label_all([*self._old_jobs.values(), *draft.jobs])

    def match(self, renamed: Mapping[str, str | None], table: ProgressTable) -> tuple[OldPlan, ProgressTable]:
        """Both under the new names."""
        old = self._old.instance
        new_machines = [machine.name for machine in self._draft.machines]
        gone = (self._old_jobs.keys() - self._new_jobs.keys()) | (set(old.machine_names) - set(new_machines))
        for name in renamed.keys() - gone:
            self._problems.add("--renamed", f"no job or machine {quoted(name)} has vanished{did_you_mean(name, gone)}")
        self.jobs = self._renames("job", self._old_jobs, self._new_jobs, renamed, self._job_likeness)
        labels = [label for job in self._old_jobs.values() for label in self._match_steps(job)]
        old = replace(
            old, job_names=tuple(self.jobs.get(name, name) for name in old.job_names), operation_labels=tuple(labels)
        )
        likeness = self._machine_likeness(old.keys)
        machines = self._renames("machine", old.machine_names, new_machines, renamed, likeness)
        trips = {(machines.get(a, a), machines.get(b, b)): time for (a, b), time in old.transport.items()}
        names = tuple(machines.get(name, name) for name in old.machine_names)
        old = replace(old, machine_names=names, transport=trips, pins={})
        pins = {
            at: replace(pin, machine=machines.get(pin.machine, pin.machine))
            for at, pin in self._old.instance.pins.items()
        }
        self._settle_links(old.keys)
        self._problems.raise_any()
        reports = [
            replace(row, job=self.jobs.get(row.job, row.job), machine=machines.get(row.machine, row.machine))
            for row in table.reports
        ]
        return replace(self._old, instance=replace(old, pins=pins)), replace(table, reports=reports)

    def _renames(
        self,
        kind: str,
        old: Iterable[str],
        new: Iterable[str],
        given: Mapping[str, str | None],
        likeness: Callable[[str, str], int],
    ) -> dict[str, str]:
        old = dict.fromkeys(old)
        new = dict.fromkeys(new)
        found = dict[str, str]()
        vanished = [name for name in old if name not in new]
        fresh = {name: _spelling(name) for name in new if name not in old}
        for name in vanished:
            alike = [other for other, spelling in fresh.items() if spelling == _spelling(name)]
            if name in given:
                alike = [other] if (other := given[name]) else []
                if other and other not in fresh:
                    self._problems.add(
                        "--renamed", f"the shop has no new {kind} {quoted(other)}{did_you_mean(other, fresh)}"
                    )
            if len(alike) == 1 and alike[0] in fresh:
                found[name] = alike[0]
                del fresh[alike[0]]
        for name in [name for name in vanished if name not in found and name not in given]:
            grades = {other: grade for other in fresh if (grade := likeness(name, other))}
            best = [other for other, grade in grades.items() if grade == max(grades.values())]
            if len(best) == 1 and grades[best[0]] == SAME:
                found[name] = best[0]
                del fresh[best[0]]
            elif best:
                cause = f"it has vanished, and {quoted(best[0])} is new and much like it"
                answers = (
                    f"--renamed {quoted(f'{name}={best[0]}')} if they are one, or --renamed {quoted(f'{name}=')} if not"
                )
                self._problems.add(f"{kind} {quoted(name)}", f"{cause}. Give {answers}")
        self._notes += [
            f"The {kind} {quoted(name)} is taken to be renamed {quoted(other)}." for name, other in found.items()
        ]
        return found

    def _job_likeness(self, name: str, other: str) -> int:
        """Repeat orders share a routing, so that alone is not enough. A mistake matters only once work has begun."""
        old = self._old_jobs[name]
        new = self._new_jobs[other]
        plan = self._old.plan
        steps = old.operations[-len(new.operations) :]
        if len(steps) < len(new.operations) or any(
            _times(a) != _times(b) for a, b in zip(steps, new.operations, strict=True)
        ):
            return UNLIKE
        first = self._first[name]
        last = self._first[name] + len(old.operations) - 1
        if plan.planned_start[first] >= self._at:
            return UNLIKE
        same_number = re.findall(r"\d+", name) == re.findall(r"\d+", other)
        if same_number and SequenceMatcher(None, _spelling(name), _spelling(other)).ratio() >= SIMILAR_NAMES:
            return LIKE
        old_due = old.due and self._old.instant(old.due[2])
        new_due = new.due and meaning(new.due[2], self._draft.unit)
        is_twin = (old_due, old.family, old.weight) == (new_due, new.family, new.weight)
        is_over = plan.planned_end[last] <= self._at
        return LIKE if is_twin and (not is_over or (same_number and old.due)) else UNLIKE

    def _machine_likeness(self, old_keys: list[Key]) -> Callable[[str, str], int]:
        """By the steps that they can run, of those that both shops have."""
        old_steps = [operation for job in self._old_jobs.values() for operation in job.operations]
        new_steps = {(job.name, operation.label): operation for job in self._draft.jobs for operation in job.operations}
        old_use: dict[str, dict[Key, Any]] = {name: {} for name in self._old.instance.machine_names}
        new_use: dict[str, dict[Key, Any]] = {machine.name: {} for machine in self._draft.machines}
        for key, operation in zip(old_keys, old_steps, strict=True):
            if key in new_steps:
                for machine, time in operation.times.items():
                    old_use[self._old.instance.machine_names[machine]][key] = time
                for machine, time in new_steps[key].times.items():
                    new_use[self._draft.machines[machine].name][key] = time

        def likeness(name: str, other: str) -> int:
            before = old_use[name]
            after = new_use[other]
            if before and before == after:
                return SAME
            shared = len(before.keys() & after.keys())
            return LIKE if shared and shared >= SIMILAR_USE * len(before.keys() | after.keys()) else UNLIKE

        return likeness

    def _match_steps(self, old: Job) -> list[str]:
        """The old steps' labels, as the draft writes them."""
        new = self._new_jobs.get(self.jobs.get(old.name, old.name))
        if new is None:
            return [operation.label for operation in old.operations]
        if self._is_renumbered(old, new):
            for before, operation in zip(old.operations[-len(new.operations) :], new.operations, strict=True):
                operation.label = before.label
        exact = {operation.label for operation in new.operations}
        spelt = {step_key(operation.label): operation.label for operation in new.operations}
        kept = exact & {operation.label for operation in old.operations}
        respelt = {key: label for key, label in spelt.items() if label not in kept}
        return [
            each.label if each.label in kept else respelt.pop(step_key(each.label), each.label)
            for each in old.operations
        ]

    def _is_renumbered(self, old: Job, new: Job) -> bool:
        """Steps that count 1, 2, 3 by their place get other numbers when the first ones are deleted."""
        count = len(new.operations)
        deleted = len(old.operations) - len(new.operations)
        if deleted < 0 or [operation.label for operation in new.operations] != [str(step + 1) for step in range(count)]:
            return False

        def fit(steps: list[Operation | None]) -> int:
            pairs = [(a, b) for a, b in zip(steps, new.operations, strict=True) if a]
            return sum((_times(a) == _times(b)) + (a.name == b.name != "") for a, b in pairs)

        by_label = {operation.label: operation for operation in old.operations}
        as_labelled = fit([by_label.get(operation.label) for operation in new.operations])
        as_the_last = fit([*old.operations[-count:]])
        were_done = deleted > 0 and self._old.plan.planned_end[self._first[old.name] + deleted - 1] <= self._at
        return as_the_last > as_labelled or (as_the_last == as_labelled > 0 and were_done)

    def _settle_links(self, old_keys: list[Key]) -> None:
        old = self._old.instance
        old_labels = dict[str, list[str]]()
        for name, label in old_keys:
            old_labels.setdefault(name, []).append(label)
        # A step's number that was left as it was means the step that it meant before, whatever is deleted since.
        meant = {
            (*old_keys[later], old_keys[earlier][0], int(old.steps[earlier])): old_keys[earlier][1]
            for earlier, later in old.links.tolist()
        }
        for owner, own, name, number, label in self._old.run.replan.rows("renumbered") if self._old.run.replan else []:
            meant[self.jobs.get(owner, owner), own, self.jobs.get(name, name), number] = label
        for job in self._draft.jobs:
            for operation in job.operations:
                waiter = (job.name, operation.label)
                links = [(self.jobs.get(name, name), step) for name, step in operation.after]
                settled = [
                    self._settled(waiter, link, old_labels.get(link[0], []), meant.get((*waiter, *link)))
                    for link in links
                ]
                operation.after = [link for link in settled if link]

    def _settled(self, waiter: Key, link: Link, old_labels: list[str], meant: str | None) -> Link | None:
        """A table's reader gives a step by its label. None if that step is deleted."""
        name, step = link
        labels = [each.label for each in self._new_jobs[name].operations] if name in self._new_jobs else []
        label = step if isinstance(step, str) else meant
        if label is None and step is None and old_labels and not labels:
            label = old_labels[-1]
        if label is None and step and len(labels) < step <= len(old_labels):
            label = old_labels[step - 1]
        if label is None:
            return link
        if isinstance(step, int):
            self.renumbered.append([*waiter, name, step, label])
        if label in labels:
            return name, labels.index(label) + 1
        self.links_to_deleted.append(((name, label), waiter))
        return None
