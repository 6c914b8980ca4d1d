"""Where the work stands at an instant: what the floor reports, and the old plan wherever it is silent.

A plan's own times yield to what is reported. An operation that the plan has behind one that is late or unfinished
is taken to be held up too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from typing import Any

from mabc_core.model.calendars import as_type, build_hours, open_time, work
from mabc_core.model.exact import exact_times, meaning
from mabc_core.model.instance import Instance
from mabc_core.model.progress import DONE, RUNNING
from pipeline.errors import InputError, Problems, did_you_mean, quoted
from pipeline.folder.plans import Plan
from pipeline.folder.run_folder import RunFolder
from pipeline.formats.progress_table import Report
from pipeline.outputs.wording import when
from pipeline.run.carrying import Key, keys_of


@dataclass(frozen=True)
class Fact:
    """An operation that has started. Times are exact."""

    machine: str
    start: Fraction
    end: Fraction | None  # None while it runs
    remaining: tuple[Fraction, ...] = ()
    place: str = ""  # the row that reported it


def _named(key: Key) -> str:
    return f"job {quoted(key[0])}, step {key[1]}"


class Situation:
    """`facts` are by job and label, cancelled work included. Raises InputError on a contradiction."""

    def __init__(
        self, run: RunFolder, plan: Plan, shop: Instance, at: float, reports: Sequence[Report], source: object
    ) -> None:
        self._old, self._plan, self._shop, self._problems = run.instance, plan, shop, Problems(source)
        self._at = self._exact(at)
        self.old_keys, self.new_keys = keys_of(self._old), keys_of(shop)
        self._old_number, self._new_number = (
            {key: index for index, key in enumerate(keys)} for keys in (self.old_keys, self.new_keys)
        )
        self._machines = {name: index for index, name in enumerate(shop.machine_names)}
        self._waits_for: dict[Key, list[Key]] = {}
        for earlier, later in shop.precedences.tolist():
            self._waits_for.setdefault(self.new_keys[later], []).append(self.new_keys[earlier])
        given = [value for row in reports for value in (row.started, row.ended, *(row.remaining or ())) if value]
        denominators = {self._exact(value).denominator for value in (at, *given)}
        self._scale = lcm(exact_times(shop).scale, run.timetabler.exact.scale, *denominators)
        self._hours = as_type(build_hours(shop, lambda value: round(self._exact(value) * self._scale)), object)
        self._under_way: dict[Key, Any] = {}  # what ran when the old plan was made, and what it had left
        self._old_at = self._exact(run.replan.document["at"] if run.replan else 0)
        if run.replan:
            rows = zip(run.replan.operations(self._old, "started"), run.replan.document["started"], strict=True)
            self._under_way = {self.old_keys[index]: row["remaining"] for index, row in rows if "remaining" in row}

        self.facts: dict[Key, Fact] = {}
        self.assumed = 0
        self._settle(self._checked(reports))
        self._problems.raise_any()
        self._check_order()
        self._check_machines()
        self._problems.raise_any()

    def _exact(self, value: Any) -> Fraction:
        return meaning(value, self._shop.unit)

    def _when(self, instant: Fraction) -> str:
        return when(self._shop, float(instant))

    def _open_between(self, machine: str, since: Fraction, until: Fraction) -> Fraction:
        if machine not in self._machines:
            return until - since
        first, last = (
            open_time(self._hours, self._machines[machine], round(edge * self._scale)) for edge in (since, until)
        )
        return Fraction(last - first, self._scale)

    def _work(self, machine: str, since: Fraction, time: Fraction) -> Fraction:
        if machine not in self._machines:
            return since + time
        ticks = (round(value * self._scale) for value in (since, time))
        return Fraction(work(self._hours, self._machines[machine], *ticks), self._scale)

    def time_on(self, key: Key, machine: str) -> tuple[float, ...] | None:
        """As the new shop has it, else as the old one had."""
        for shop, number in ((self._shop, self._new_number), (self._old, self._old_number)):
            if key in number and machine in shop.machine_names:
                mode = shop.mode_of(number[key], shop.machine_names.index(machine))
                if mode is not None:
                    return tuple(shop.mode_time[mode].tolist())
        return None

    def _checked(self, reports: Sequence[Report]) -> dict[Key, Report]:
        known, found = self._old_number.keys() | self._new_number.keys(), dict[Key, Report]()
        for row in reports:
            key, fault = (row.job, row.step), None
            if key not in known:
                steps = [label for job, label in (*self.old_keys, *self.new_keys) if job == row.job]
                fault = f"job {quoted(row.job)} has no step {row.step}; its steps are {', '.join(dict.fromkeys(steps))}"
                if not steps:
                    fault = f"unknown job {quoted(row.job)}{did_you_mean(row.job, {job for job, _ in known})}"
            elif key in found:
                fault = f"{_named(key)} is also in {found[key].place}"
            elif any(
                instant is not None and not 0 <= self._exact(instant) <= self._at
                for instant in (row.started, row.ended)
            ):
                fault = f"{_named(key)} has a time before the plan's start, or after --at ({self._when(self._at)})"
            elif row.machine and row.has_begun and self.time_on(key, row.machine) is None:
                names = {*self._machines, *self._old.machine_names}
                fault = f"{_named(key)} cannot run on machine {quoted(row.machine)}"
                if row.machine not in names:
                    fault = f"unknown machine {quoted(row.machine)}{did_you_mean(row.machine, names)}"
            elif row.has_begun and not row.machine and key not in self._old_number:
                fault = f"{_named(key)} is not in the old plan, so its machine must be given"
            if fault:
                self._problems.add(row.place, fault)
            found.setdefault(key, row)
        self._problems.raise_any()
        return {key: row for key, row in found.items() if row.state is not None}

    def _settle(self, reports: dict[Key, Report]) -> None:
        plan, ahead = self._plan, dict[str, Key]()
        for index in plan.feasible_order(self._old).tolist():
            key, machine = self.old_keys[index], self._old.machine_names[plan.machine[index]]
            row, planned = reports.pop(key, None), self._exact(plan.planned_start[index])
            before = [other for other in self._waits_for.get(key, []) if other in self._old_number]
            # Work that the floor did elsewhere, or that was cancelled before it began, holds nothing up here.
            if machine in ahead and (ahead[machine] in self.facts or ahead[machine] in self._new_number):
                before.append(ahead[machine])
            if row is None or row.machine in ("", machine) or not row.has_begun:
                ahead[machine] = key
            if row is not None:
                self._report(key, row, row.machine or machine, planned, before)
            elif plan.state[index] in (DONE, RUNNING) or planned < self._at:
                self._assume(index, key, machine, before)
        for key, row in reports.items():
            self._report(key, row, row.machine, self._at, self._waits_for.get(key, []))

    def _free_from(self, before: list[Key]) -> Fraction | None:
        """When all of some operations are over. None if one is not."""
        ends = [self.facts[key].end if key in self.facts else None for key in before]
        return None if None in ends else max((end for end in ends if end is not None), default=Fraction())

    def _left(self, key: Key, machine: str, start: Fraction) -> tuple[Fraction, ...]:
        since, time = (
            (self._old_at, self._under_way[key]) if key in self._under_way else (start, self.time_on(key, machine))
        )
        worked = self._open_between(machine, since, self._at)
        return tuple(max(Fraction(), self._exact(corner) - worked) for corner in time or ())

    def _assume(self, index: int, key: Key, machine: str, before: list[Key]) -> None:
        start, end = (self._exact(times[index]) for times in (self._plan.planned_start, self._plan.planned_end))
        if self._plan.state[index] not in (DONE, RUNNING):
            if (free := self._free_from(before)) is None or free >= self._at:
                return
            if free > start:
                start, end = free, self._work(machine, free, self._exact((self.time_on(key, machine) or (0, 0))[1]))
        self.assumed += self._plan.state[index] != DONE
        is_done = end <= self._at
        self.facts[key] = (
            Fact(machine, start, end) if is_done else Fact(machine, start, None, self._left(key, machine, start))
        )

    def _report(self, key: Key, row: Report, machine: str, planned: Fraction, before: list[Key]) -> None:
        if not row.has_begun:
            return
        time = self._exact((self.time_on(key, machine) or (0, 0))[1])
        latest = self._at if row.ended is None else self._exact(row.ended)
        free = self._free_from([other for other in before if other in self.facts and self.facts[other].end is not None])
        likely = planned if planned < latest else latest - time * (row.state == "done")
        start = min(latest, max(likely, free or Fraction())) if row.started is None else self._exact(row.started)
        if row.state == "done":
            end = min(self._at, self._work(machine, start, time)) if row.ended is None else latest
            self.facts[key] = Fact(machine, start, end, place=row.place)
        else:
            left = self._left(key, machine, start) if row.remaining is None else tuple(map(self._exact, row.remaining))
            self.facts[key] = Fact(machine, start, None, left, row.place)

    def _refuse(self, first: Key, second: Key, cause: str) -> None:
        """Blame a row if there is one, and say where the plan stood in for another."""
        places = [self.facts[key].place for key in (first, second) if key in self.facts and self.facts[key].place]
        hint = (
            "" if len(places) == 2 else ". Where the progress table is silent the plan is taken as fact, so add a row"
        )
        self._problems.add(" and ".join(dict.fromkeys(places)) or "the old plan", cause + hint)

    def _check_order(self) -> None:
        for key, fact in self.facts.items():
            for other in self._waits_for.get(key, ()):
                earlier = self.facts.get(other)
                if not (fact.place or (earlier and earlier.place) or key not in self._new_number):
                    if earlier is None:
                        self._refuse(
                            key, other, f"{_named(key)} has started, but now waits for {_named(other)}, which has not"
                        )
                elif earlier is None or earlier.end is None:
                    state = "has not started" if earlier is None else "is still running"
                    self._refuse(
                        key, other, f"{_named(key)} has started, but {_named(other)}, which it follows, {state}"
                    )
                elif earlier.end > fact.start:
                    cause = f"{_named(key)} started at {self._when(fact.start)}, before {_named(other)} ended"
                    self._refuse(key, other, f"{cause} at {self._when(earlier.end)}")

    def _check_machines(self) -> None:
        last: dict[str, Key] = {}
        for key in self.in_order():
            fact = self.facts[key]
            if key not in self._new_number:
                continue
            if fact.end is None and fact.machine not in self._machines:
                cause = f"{_named(key)} is running on machine {quoted(fact.machine)}, which the shop no longer has"
                self._problems.add(fact.place or "the old plan", f"{cause}; report it as done, or as not started")
            if other := last.get(fact.machine):
                end = self.facts[other].end
                if end is None or end > fact.start:
                    how = "are both running" if end is None and fact.end is None else "overlap"
                    self._refuse(
                        other, key, f"{_named(other)} and {_named(key)} {how} on machine {quoted(fact.machine)}"
                    )
            last[fact.machine] = key

    def in_order(self) -> list[Key]:
        """The started operations, by start."""
        return sorted(
            self.facts, key=lambda key: (self.facts[key].start, self.facts[key].end is None, self.facts[key].end)
        )


def require_later(run: RunFolder, at: float) -> None:
    earliest = run.replan.document["at"] if run.replan else 0
    if at < earliest:
        raise InputError(
            run.folder, f"at: {when(run.instance, at)} is before this plan begins, at {when(run.instance, earliest)}"
        )
