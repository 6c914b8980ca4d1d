"""Putting a part of one schedule into another, and telling how alike two are. These work with any rule."""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.compiling.rng import below
from mabc_core.search.problem import Problem
from mabc_core.search.sequences import SequenceScratch
from mabc_core.search.solutions import staff_and_leads


def splice(problem: Problem, sequence: Array, other: Array, first: int, stop: int) -> Array:
    """A sequence with a segment of another in it.

    It goes by operations and not by positions, since each sequence is sorted in its own way. What the other has before
    its segment stays before it, so the child keeps all arcs.
    """
    operations = len(problem.order)
    child = sequence.copy()
    rank = np.empty(operations, np.int64)
    rank[problem.mode_operation[other[:operations]]] = np.arange(operations)
    modes = sequence[:operations]
    places = rank[problem.mode_operation[modes]]
    child[:operations] = np.concatenate([modes[places < first], other[first:stop], modes[places >= stop]])
    if problem.crews:
        taken = problem.mode_operation[other[first:stop]]
        for table, own in zip(staff_and_leads(problem, child), staff_and_leads(problem, other), strict=True):
            if len(table):
                table[taken] = own[taken]
    return child


def cross_in_time(problem: Problem, rng: Array, own: Array, other: Array) -> Array:
    """The child has a span of time from the other parent. That suits two schedules that grew from one."""
    first, last = sorted(below(rng, len(problem.order)) for _ in range(2))
    return splice(problem, own, other, first, last + 1)


@entry
def distance(problem: Problem, buffers: SequenceScratch, one: Array, other: Array) -> int:
    """How many operations follow another mode on their machine in the `other` sequence."""
    previous = buffers.deferred
    last = buffers.load
    different = 0
    for sequence in (one, other):
        different = 0
        for machine in range(len(last)):
            last[machine] = -1 - machine
        for mode in sequence[: len(problem.order)]:
            operation = problem.mode_operation[mode]
            machine = problem.mode_machine[mode]
            different += previous[operation] != last[machine]
            previous[operation] = last[machine]
            last[machine] = mode
    return different
