"""A bounded Pareto archive."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.fuzzy import row, set_row
from mabc_core.search.problem import Chosen, Score


@by_reference
class Archive(NamedTuple):
    """Solutions of which none dominates another. Both tables have a spare row, for a newcomer that overfills it."""

    sequences: Array
    scores: Array
    size: Array  # one element


def new_archive(capacity: int, operations: int) -> Archive:
    return Archive(
        np.zeros((capacity + 1, operations), np.uint32), np.zeros((capacity + 1, 3), np.int64), np.zeros(1, np.int64)
    )


@inlined
def no_worse(a: Score, b: Score, chosen: Chosen) -> bool:
    return ((a[0] <= b[0]) | (not chosen[0])) & ((a[1] <= b[1]) | (not chosen[1])) & ((a[2] <= b[2]) | (not chosen[2]))


@inlined
def dominator(archive: Archive, score: Score, chosen: Chosen, hint: int) -> int:
    """A member that is no worse than `score`, or -1. `hint` is tried first."""
    if 0 <= hint < archive.size[0] and no_worse(row(archive.scores, hint), score, chosen):
        return hint
    for member in range(archive.size[0]):
        if no_worse(row(archive.scores, member), score, chosen):
            return member
    return -1


@entry
def offer(archive: Archive, sequence: Array, score: Score, chosen: Chosen) -> bool:
    """Add a solution unless a member is as good. True if it was not dominated."""
    if dominator(archive, score, chosen, -1) >= 0:
        return False
    for member in range(archive.size[0] - 1, -1, -1):
        if no_worse(score, row(archive.scores, member), chosen):
            _remove(archive, member)
    copy(sequence, archive.sequences[archive.size[0]])
    set_row(archive.scores, archive.size[0], score)
    archive.size[0] += 1
    if archive.size[0] == len(archive.scores):
        _remove(archive, most_redundant(archive.scores, chosen))
    return True


@kernel
def _remove(archive: Archive, member: int) -> None:
    archive.size[0] -= 1
    copy(archive.sequences[archive.size[0]], archive.sequences[member])
    set_row(archive.scores, member, row(archive.scores, archive.size[0]))


@kernel
def extreme_and_scale(scores: Array, objective: int, chosen: Chosen) -> tuple[int, float]:
    """The best row in an objective and the reciprocal of its range; (-1, 0) if it is not chosen."""
    if not chosen[objective]:
        return -1, 0.0
    best = 0
    most = scores[0, objective]
    for member in range(len(scores)):
        most = max(most, scores[member, objective])
        if scores[member, objective] < scores[best, objective]:
            best = member
    span = most - scores[best, objective]
    return best, 1.0 / span if span > 0 else 0.0


@kernel
def most_redundant(scores: Array, chosen: Chosen) -> int:
    """The row that another comes closest to dominating (additive epsilon), never an objective's best."""
    best0, scale0 = extreme_and_scale(scores, 0, chosen)
    best1, scale1 = extreme_and_scale(scores, 1, chosen)
    best2, scale2 = extreme_and_scale(scores, 2, chosen)
    victim = len(scores) - 1
    least_loss = np.inf
    for member in range(len(scores)):
        if member in (best0, best1, best2):
            continue
        own = row(scores, member)
        nearest = np.inf
        second = np.inf
        for other in range(len(scores)):
            theirs = row(scores, other)
            loss = max((theirs[0] - own[0]) * scale0, (theirs[1] - own[1]) * scale1, (theirs[2] - own[2]) * scale2)
            if loss < second and other != member:
                nearest, second = min(nearest, loss), max(nearest, loss)
        # Of a close pair, the one with a second neighbour nearby leaves the smaller gap.
        if nearest + 0.25 * second < least_loss:
            victim = member
            least_loss = nearest + 0.25 * second
    return victim
