"""What a chart shows between the operations: closures, changeovers and slack, in the shop's unit."""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.calendars import closed_spans, open_time, work
from mabc_core.model.progress import FROZEN
from pipeline.folder.plans import Plan
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs.differences import changed

# Beyond this many weeks, shifts are too fine to see.
MOST_WEEKS = 520


def closures(run: RunFolder, until: float) -> tuple[list[int], list[list[tuple[float, float]]]]:
    """Each machine's kind of hours, and each kind's closed spans."""
    exact = run.timetabler.exact
    if not (hours := exact.hours):
        return [0] * run.instance.num_machines, [[]]
    spans = []
    for line, machine in enumerate(np.unique(hours.line, return_index=True)[1].tolist()):
        last = int(until * exact.scale) + 1
        if hours.weekly[line] < hours.week[line]:
            last = min(last, MOST_WEEKS * int(hours.week[line]))
        spans.append(
            [(begins / exact.scale, ends / exact.scale) for begins, ends in closed_spans(hours, machine, last)]
        )
    return hours.line.tolist(), spans


def changeovers(run: RunFolder, plan: Plan) -> tuple[Array, Array]:
    """Per operation, the planned begin and end of its changeover. It begins as soon as the machine is free."""
    instance, exact, order = run.instance, run.timetabler.exact, plan.machine_order()
    begins = np.empty(len(order))
    begins[order] = np.where(
        plan.position[order] > 1, plan.planned_end[np.roll(order, 1)], instance.ready[plan.machine[order]]
    )
    if run.replan:
        unforeseen = (changed(run, plan) | (run.timetabler.progress.old_machine < 0)) & (plan.state >= FROZEN)  # type: ignore[union-attr]
        begins[unforeseen] = np.maximum(begins[unforeseen], run.replan.document["at"])
    ends = begins + plan.setup[:, 1]
    for operation in np.flatnonzero(plan.setup[:, 1]).tolist() if exact.hours else ():
        since, time = (round(float(value) * exact.scale) for value in (begins[operation], plan.setup[operation, 1]))
        ends[operation] = work(exact.hours, plan.machine[operation], since, time) / exact.scale  # type: ignore[arg-type]
    return np.minimum(begins, plan.planned_start), np.minimum(ends, plan.planned_start)


def slack(run: RunFolder, plan: Plan) -> Array:
    """Per job, the time from its planned end to its due date in which the machine of its last step is open.

    It is 0 for a job that is late, and NaN for one that is not due.
    """
    instance, exact, ends = run.instance, run.timetabler.exact, plan.job_ends(run.instance)
    spare = np.maximum(0, instance.due[:, 2] - ends)
    if exact.hours:
        machines = plan.machine[instance.first_operation[1:] - 1]
        for job in np.flatnonzero(spare > 0).tolist():
            since = open_time(exact.hours, machines[job], round(float(ends[job]) * exact.scale))
            spare[job] = (open_time(exact.hours, machines[job], int(exact.due[job, 2])) - since) / exact.scale
    return spare
