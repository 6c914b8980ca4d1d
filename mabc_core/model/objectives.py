"""The objectives: what each is called, which way it points, and what one job adds to it."""

from collections.abc import Collection
from typing import Any, NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.model.fuzzy import Ticks


class Objective(NamedTuple):
    title: str
    sign: int = 1  # times the value gives what is minimised
    fuzzy: bool = True
    needs_due: bool = False


OBJECTIVES = {
    "makespan": Objective("Makespan"),
    "workload": Objective("Busiest machine's load"),
    "agreement": Objective("Due-window agreement", sign=-1, fuzzy=False, needs_due=True),
    "tardiness": Objective("Weighted tardiness", needs_due=True),
    "changes": Objective("Changes", fuzzy=False),
}
MAKESPAN, WORKLOAD, AGREEMENT, TARDINESS, CHANGES = range(len(OBJECTIVES))
MOST_OBJECTIVES = 3
FULL_AGREEMENT = 3.0

# Vanishes beside any real time, and makes 0 / 0 a 1 without a branch, which would often be mispredicted.
NUDGE = 1e-200


def columns_of(names: Collection[str]) -> list[int]:
    """Where objectives stand in a row of all values."""
    return [index for index, name in enumerate(OBJECTIVES) if name in names]


def best_of(name: str, values: Any) -> Any:
    return (min if OBJECTIVES[name].sign > 0 else max)(values)


@inlined
def degree(share: float) -> float:
    return min(max(share, 0.0), 1.0)


@inlined
def satisfaction(end: Ticks, due: Array, job: int) -> tuple[float, float, float]:
    """The degrees `early`, `late` and `relative` of a completion in the job's window."""
    low, mode, high = end
    since_open, opening = mode - due[job, 0] + NUDGE, due[job, 1] - due[job, 0] + NUDGE
    until_closed, closing = due[job, 3] - mode + NUDGE, due[job, 3] - due[job, 2] + NUDGE
    return (
        degree(since_open / ((mode - low) + opening)),
        degree(until_closed / ((high - mode) + closing)),
        degree(min(since_open / opening, until_closed / closing)),
    )


@inlined
def lateness(end: Ticks, due: Array, job: int) -> Ticks:
    """By how much each component of a completion passes the end of the window's core."""
    deadline = due[job, 2]
    return max(end[0] - deadline, 0), max(end[1] - deadline, 0), max(end[2] - deadline, 0)
