"""Lots that move on in boxes: a job's next step may begin with the first box, and cannot end without the last."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.reference import by_reference
from mabc_core.model.instance import Instance
from mabc_core.model.progress import Started

SIMPLEST = 1_000_000  # the largest denominator of a share that is no plain decimal, such as 1/3
MOST_PARTS = 2**30  # in a kernel, where the product of two counts of them must fit an integer
# The rows of `Times.facts` for each step that has started.
FACTS = 3
FIRST_SINCE, FIRST_LEFT, LAST_LEFT = range(FACTS)


@by_reference
class Boxes(NamedTuple):
    """Shares of a step's own time, in `parts`. Ovens and unbroken work take whole lots, and ovens give them whole."""

    parts: int
    first: Array  # per mode: after which its first box leaves. All parts, if it hands its lot on whole
    last: Array  # per mode: what it has left to do when the last box comes. 0 if it waits for the whole lot
    to_lot: int  # from a job's release to the node of its whole lot. 0 if the release brings all of it


def share_of(transfer: float) -> Fraction:
    simplest = Fraction(transfer).limit_denominator(SIMPLEST)
    return simplest if float(simplest) == transfer else Fraction(repr(transfer))


def parts_of(instance: Instance) -> int:
    """Into how many parts all times must divide."""
    return lcm(*(share_of(each).denominator for each in set(np.array(instance.transfers)[instance.in_boxes].tolist())))


def boxes_of(instance: Instance, modes: Array, started: Sequence[Started] = (), to_lot: int = 0) -> Boxes | None:
    """For some of the instance's `modes`, of which the first have `started`. None in a shop without any."""
    if not instance.has_boxes:
        return None
    parts = parts_of(instance)
    counts = {each: int(share_of(each) * parts) for each in set(instance.transfers)}
    share = np.where(instance.in_boxes, np.array([counts[each] for each in instance.transfers], object), 0)
    operation = instance.mode_operation[modes]
    is_oven = np.array(instance.capacities)[instance.mode_machine[modes]] > 0
    first = np.where(is_oven | (share[operation] == 0), np.array(parts, object), share[operation])
    last = np.where(is_oven | np.array(instance.unbroken)[operation], 0, share[operation - 1])
    for position, work in enumerate(started):  # these say only which of its facts hold
        first[position] = parts if work.first_box is None else 0
        last[position] = int(work.last_box is not None)
    return Boxes(parts, first, last, to_lot)


def facts_of(started: Sequence[Started]) -> Array:
    """`Times.facts`, as numbers in the shop's unit."""
    return np.array([(*(work.first_box or (0, 0)), work.last_box or 0) for work in started], float).ravel()


def for_kernels(boxes: Boxes) -> Boxes:
    """In 64 bits. Shares that are too fine for those are rounded up."""
    parts = min(boxes.parts, MOST_PARTS)
    first, last = (np.array(-(-table * parts // boxes.parts), np.int64) for table in (boxes.first, boxes.last))
    return boxes._replace(parts=parts, first=first, last=last)
