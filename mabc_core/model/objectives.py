"""The objectives: all that the search, the fronts and the outputs need to know of each, and what one job adds to it."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.model.fuzzy import Ticks

MOST_OBJECTIVES = 3
FULL_AGREEMENT = 3.0
# Wide enough that a poor front still has some volume to compare.
BOX_WIDTH = 3.0
# Making every job late by some time counts like lengthening the makespan by this many times as much.
LATE_RATE = 2.0
# The mean of a triangle is at least this share of its expected value.
LEAST_MEAN = 8 / 9


class Extent(NamedTuple):
    """What is known of a shop before it is searched, in the user's units. The first three are lower bounds."""

    makespan: float
    workload: float
    tardiness: float
    due_weight: float  # of all jobs that are due
    most_changes: int


class Scale(NamedTuple):
    """The sizes that make objectives comparable. Times are in the user's unit."""

    makespan: float  # its lower bound
    slot: float  # a typical operation, spread over all machines
    due_weight: float


class Objective(NamedTuple):
    title: str
    corners: Callable[[Extent], tuple[float, float]]  # best and worst, between which hypervolume is measured
    rate: Callable[[Scale], float]  # how much makespan one of its units is worth
    weights: tuple[float, float] = (1 / 3, 3.0)  # the range from which a direction draws its weight
    sign: int = 1  # times the value gives what is minimised
    fuzzy: bool = True
    needs_due: bool = False


def _from_bound(bound: float) -> tuple[float, float]:
    return bound, BOX_WIDTH * bound or 1.0


def _all_late(extent: Extent) -> float:
    """Every job that is due ends later by as much as the makespan may."""
    return extent.tardiness + ((BOX_WIDTH - 1) * extent.due_weight * extent.makespan or 1.0)


def _late_rate(scale: Scale) -> float:
    return LATE_RATE / (scale.due_weight or 1.0)


OBJECTIVES = {
    "makespan": Objective("Makespan", lambda extent: _from_bound(extent.makespan), lambda scale: 1.0),
    "workload": Objective("Busiest machine's load", lambda extent: _from_bound(extent.workload), lambda scale: 1.0),
    "agreement": Objective(
        "Due-window agreement",
        corners=lambda extent: (FULL_AGREEMENT, 0.0),
        rate=lambda scale: scale.makespan / 4,  # about the rate at which hypervolume trades the two
        weights=(0.5, 4.5),
        sign=-1,
        fuzzy=False,
        needs_due=True,
    ),
    "tardiness": Objective(
        "Weighted tardiness",
        corners=lambda extent: (extent.tardiness, _all_late(extent)),
        rate=_late_rate,
        needs_due=True,
    ),
    "changes": Objective(
        "Changes",
        corners=lambda extent: (0.0, extent.most_changes + 1.0),
        rate=lambda scale: scale.slot,
        weights=(0.01, 3.0),
        fuzzy=False,
    ),
    "lateness": Objective(
        "Expected lateness",
        corners=lambda extent: (0.0, _all_late(extent)),
        rate=_late_rate,
        fuzzy=False,
        needs_due=True,
    ),
    "finish": Objective(
        "Mean finish",
        corners=lambda extent: _from_bound(LEAST_MEAN * extent.makespan),
        rate=lambda scale: 1.0,
        fuzzy=False,
    ),
}
MAKESPAN, WORKLOAD, AGREEMENT, TARDINESS, CHANGES, LATENESS, FINISH = range(len(OBJECTIVES))
# The means over drawn weeks, each with the objective that stands in for it where only fuzzy times are seen.
STAND_INS = {LATENESS: TARDINESS, FINISH: MAKESPAN}
DRAWN = tuple(name for index, name in enumerate(OBJECTIVES) if index in STAND_INS)

# Vanishes beside any real time, and makes 0 / 0 a 1 without a branch, which would often be mispredicted.
NUDGE = 1e-200


def columns_of(names: Collection[str]) -> list[int]:
    """Where objectives stand in a row of all values."""
    return [index for index, name in enumerate(OBJECTIVES) if name in names]


def drawn_aim(objectives: Collection[int]) -> int | None:
    """The mean over drawn weeks that most work goes into, if any is among them. Lateness comes first."""
    return next((objective for objective in STAND_INS if objective in objectives), None)


def stand_in_for(drawn: str) -> str:
    """In a crisp shop the two are equal."""
    names = list(OBJECTIVES)
    return names[STAND_INS[names.index(drawn)]]


def best_of(name: str, values: Any) -> Any:
    return (min if OBJECTIVES[name].sign > 0 else max)(values)


@inlined
def degree(share: float) -> float:
    return min(max(share, 0.0), 1.0)


@inlined
def satisfaction(end: Ticks, due: Array, job: int) -> tuple[float, float, float]:
    """The degrees `early`, `late` and `relative` of a completion in the job's window."""
    low, mode, high = end
    since_open = mode - due[job, 0] + NUDGE
    opening = due[job, 1] - due[job, 0] + NUDGE
    until_closed = due[job, 3] - mode + NUDGE
    closing = due[job, 3] - due[job, 2] + NUDGE
    return (
        degree(since_open / ((mode - low) + opening)),
        degree(until_closed / ((high - mode) + closing)),
        degree(min(since_open / opening, until_closed / closing)),
    )


@inlined
def overrun(end: Ticks, due: Array, job: int) -> Ticks:
    """By how much each component of a completion passes the end of the window's core."""
    deadline = due[job, 2]
    return max(end[0] - deadline, 0), max(end[1] - deadline, 0), max(end[2] - deadline, 0)
