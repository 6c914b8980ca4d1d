"""What a re-plan changes: which operations move, and which jobs end at another time."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from pipeline.folder.plans import Plan
from pipeline.folder.run_folder import RunFolder


class Moved(NamedTuple):
    operation: int
    old_machine: str
    old_start: float


def old_plan(run: RunFolder) -> dict[int, Moved]:
    """Its unstarted operations."""
    if not run.replan:
        return {}
    rows = zip(run.replan.operations(run.instance, "old"), run.replan.document["old"], strict=True)
    return {operation: Moved(operation, row["machine"], row["start"]) for operation, row in rows}


def changed(run: RunFolder, plan: Plan) -> Array:
    """Per operation: whether it counts among the `changes`."""
    progress = run.timetabler.progress
    return progress.changed(plan.machine, plan.position) if progress else np.zeros(len(plan.machine), bool)


def moved(run: RunFolder, plan: Plan) -> list[Moved]:
    """By their new start."""
    old = old_plan(run)
    operations = np.flatnonzero(changed(run, plan))
    return [
        old[operation] for operation in operations[np.argsort(plan.planned_start[operations], kind="stable")].tolist()
    ]


def old_ends(run: RunFolder) -> list[float | None]:
    """Per job; None for a new one."""
    ends = run.replan.document["old_ends"] if run.replan else {}
    return [ends.get(name) for name in run.instance.job_names]


def cancelled(run: RunFolder) -> list[str]:
    if not run.replan:
        return []
    accounted = {*run.instance.job_names, *finished(run)}
    return [name for name in run.replan.document["old_ends"] if name not in accounted]


def finished(run: RunFolder) -> list[str]:
    """The jobs that were taken out of the shop because they are done."""
    return run.replan.rows("finished") if run.replan else []
