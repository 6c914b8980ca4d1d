"""What a chart shows between the operations: closures, changeovers, loads and slack, in the shop's unit."""

import datetime
from math import ceil, floor

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.calendars import closed_spans, open_time, work
from mabc_core.model.instance import Instance
from mabc_core.model.parts import DAY, UNIT_SECONDS, WEEK
from mabc_core.model.progress import FROZEN
from pipeline.folder.plans import Plan
from pipeline.folder.run_folder import RunFolder

# Beyond this many weeks, shifts are too fine to see.
MOST_WEEKS = 520
MOST_DAYS = 120  # of a table of loads
FOLDED = 0.04  # the share of its width that time keeps in which every machine is closed


def begins(run: RunFolder) -> float:
    """Where a chart begins: no more than a week before a re-plan."""
    if not (run.replan and run.instance.start):
        return 0.0
    return max(0.0, run.replan.document["at"] - WEEK / UNIT_SECONDS[run.instance.unit or ""])


def closures(run: RunFolder, until: float) -> tuple[list[int], list[list[tuple[float, float]]]]:
    """Each machine's kind of hours, and each kind's closed spans."""
    exact, since = run.timetabler.exact, begins(run)
    if not (hours := exact.hours):
        return [0] * run.instance.num_machines, [[]]
    spans = []
    for line, machine in enumerate(np.unique(hours.line, return_index=True)[1].tolist()):
        last = int(until * exact.scale) + 1
        if hours.weekly[line] < hours.week[line]:
            last = min(last, int(since * exact.scale) + MOST_WEEKS * int(hours.week[line]))
        own = ((closes / exact.scale, opens / exact.scale) for closes, opens in closed_spans(hours, machine, last))
        spans.append([span for span in own if span[1] > since])
    return hours.line.tolist(), spans


def folding(run: RunFolder, until: float) -> tuple[Array, Array]:
    """Instants, and their places on an axis that shrinks the hours in which most machines are closed."""
    (lines, closed), since = closures(run, until), begins(run)
    instants = np.unique(
        np.clip([since, until, *(edge for spans in closed for span in spans for edge in span)], since, until)
    )
    change = np.zeros(len(instants))
    for spans, machines in zip(closed, np.bincount(lines), strict=True):
        closes, opens = np.searchsorted(instants, np.clip(np.reshape(spans, (-1, 2)), since, until)).T
        np.add.at(change, closes, machines)
        np.add.at(change, opens, -machines)
    share_open = 1 - np.cumsum(change)[:-1] / len(lines)
    width = np.where(share_open >= 0.5, 1.0, np.maximum(share_open, FOLDED)) if run.instance.calendars else 1.0
    return instants, np.concatenate([[0], np.cumsum(np.diff(instants) * width)])


def open_between(run: RunFolder, machine: int, since: float, until: float) -> float:
    exact = run.timetabler.exact
    if not exact.hours or until <= since:
        return max(0.0, until - since)
    first, last = (open_time(exact.hours, machine, round(float(edge) * exact.scale)) for edge in (since, until))
    return float((last - first) / exact.scale)


def changeovers(run: RunFolder, plan: Plan) -> tuple[Array, Array]:
    """Per operation, the planned begin and end of its changeover. It begins as soon as the machine is free.

    Of one that is under way at a re-plan, this is the part that is left.
    """
    instance, timetabler, order = run.instance, run.timetabler, plan.machine_order()
    exact, since, times = timetabler.exact, np.empty(len(order)), plan.setup[:, 1].copy()
    since[order] = np.where(
        plan.position[order] > 1, plan.planned_end[np.roll(order, 1)], instance.ready[plan.machine[order]]
    )
    if run.replan and timetabler.progress:
        waiting = order[plan.state[order] >= FROZEN]
        for operation in waiting[np.diff(plan.machine[waiting], prepend=-1) != 0].tolist():
            machine = plan.machine[operation]
            since[operation] = max(since[operation], run.replan.document["at"], instance.ready[machine])
            if instance.families[operation] == timetabler.progress.standing[machine].next_family:
                times[operation] = max(0, times[operation] - timetabler.head_start(machine) / exact.scale)
    until = since + times
    for operation in np.flatnonzero(times).tolist() if exact.hours else ():
        first, time = (round(float(value) * exact.scale) for value in (since[operation], times[operation]))
        until[operation] = work(exact.hours, plan.machine[operation], first, time) / exact.scale  # type: ignore[arg-type]
    return np.minimum(since, plan.planned_start), np.minimum(until, plan.planned_start)


def midnights(instance: Instance, since: float, until: float) -> Array:
    """From the last one before a span to the first one after it. The shop must have dates."""
    assert instance.start
    day = DAY / UNIT_SECONDS[instance.unit or ""]
    first = -(instance.start - datetime.datetime.combine(instance.start, datetime.time())).seconds / DAY * day
    return first + day * np.arange(floor((since - first) / day), ceil((until - first) / day) + 1)


def load_by_day(run: RunFolder, plan: Plan) -> tuple[Array, Array]:
    """The midnights, and per machine and day the share of its open hours that it works or changes over.

    It is NaN on a day on which the machine is closed. In a re-plan it counts from that instant.
    """
    instance, since = run.instance, run.replan.document["at"] if run.replan else 0.0
    days = midnights(instance, since, max(since, float(plan.planned_end.max())))[: MOST_DAYS + 1]
    edges, (changes, changed) = np.maximum(days, since), changeovers(run, plan)
    shares = np.full((instance.num_machines, len(days) - 1), np.nan)
    for machine, own in enumerate(shares):

        def clock(instants: Array, machine: int = machine) -> Array:
            return np.array([open_between(run, machine, since, instant) for instant in instants.tolist()])

        mine, opened = plan.machine == machine, clock(edges)
        starts, ends = (
            clock(np.concatenate([a[mine], b[mine]]))
            for a, b in ((changes, plan.planned_start), (changed, plan.planned_end))
        )
        busy = np.clip(opened[:, None] - starts, 0, ends - starts).sum(axis=1)
        np.divide(np.diff(busy), np.diff(opened), out=own, where=np.diff(opened) > 0)
    return days, shares


def slack(run: RunFolder, plan: Plan) -> Array:
    """Per job, the time from its planned end to its due date in which the machine of its last step is open.

    It is 0 for a job that is late, and NaN for one that is not due.
    """
    instance, ends = run.instance, plan.job_ends(run.instance)
    spare, machines = np.maximum(0, instance.due[:, 2] - ends), plan.machine[instance.first_operation[1:] - 1]
    for job in np.flatnonzero(spare > 0).tolist():
        spare[job] = open_between(run, machines[job], ends[job], instance.due[job, 2])
    return spare
