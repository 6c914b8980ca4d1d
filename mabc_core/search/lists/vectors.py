"""A shop's lists as one vector of real numbers, which can be added, averaged and blended.

Its four parts are the priorities, the instants of urgency, and for each machine the logarithms of its changeover price
and of its *tolerance*. A step is on a machine's list unless it takes longer there than on its quickest machine by more
than that tolerance, so the quickest always has it. In an archive the vector's 32-bit floats take a sequence's place.
"""

from math import exp
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry
from mabc_core.compiling.reference import by_reference
from mabc_core.model.floor.layout import Lists
from mabc_core.model.floor.simulation import DrawnFloor
from mabc_core.model.timetable import Solution

# Keep any vector's lists finite.
LARGEST = 1e30
LARGEST_LOGARITHM = 60.0


@by_reference
class Places(NamedTuple):
    """Where a vector holds what."""

    priority: Array  # per mode of the floor. Modes that differ only in who serves them share a place
    machine: Array  # likewise
    surcharge: Array  # likewise: the logarithm of what it takes longer than on the step's quickest machine
    first_urgency: int
    first_price: int
    first_tolerance: int
    scale: float  # ticks to the shop's unit


@entry
def spell_out(places: Places, vector: Array, lists: Lists) -> None:
    """Fill `lists` with what a vector stands for."""
    for mode in range(len(lists.priority)):
        is_listed = places.surcharge[mode] <= vector[places.first_tolerance + places.machine[mode]]
        lists.priority[mode] = vector[places.priority[mode]] * places.scale if is_listed else np.inf
    for operation in range(len(lists.urgent_at)):
        lists.urgent_at[operation] = vector[places.first_urgency + operation] * places.scale
    for machine in range(len(lists.changeover_price)):
        lists.changeover_price[machine] = exp(min(vector[places.first_price + machine], LARGEST_LOGARITHM))


class ListSpace:
    """The vectors of one shop. A *choice* is a step on one of its machines, and times are in the shop's unit."""

    def __init__(self, drawn: DrawnFloor) -> None:
        instance = drawn.timetabler.instance
        pending = drawn.pending
        self.drawn = drawn
        self.modes, first_way, choice = np.unique(pending.modes, return_index=True, return_inverse=True)
        self.operation = pending.mode_operation[first_way]
        self.machine = pending.mode_machine[first_way]
        way_time = drawn.ticks.of(pending.mode_time).mean(axis=1) / drawn.ticks.scale
        self.time = np.minimum.reduceat(way_time, first_way)
        self.quickest = np.lexsort((self.time, self.operation))[choice[pending.first_mode[:-1]]]  # per operation
        self.surcharge = self.time - self.time[self.quickest][self.operation]
        ends = np.cumsum([len(self.modes), len(pending.operations), instance.num_machines, instance.num_machines])
        self.priorities, self.urgencies, self.prices, self.tolerances = map(slice, [0, *ends[:-1]], ends)
        self.length = int(ends[-1])
        with np.errstate(divide="ignore"):
            self.places = Places(
                priority=choice.astype(np.uint32),
                machine=pending.mode_machine.astype(np.uint32),
                surcharge=np.log(self.surcharge[choice]),
                first_urgency=self.urgencies.start,
                first_price=self.prices.start,
                first_tolerance=self.tolerances.start,
                scale=float(drawn.ticks.scale),
            )

    def new_lists(self) -> Lists:
        parts = (self.places.priority, self.quickest, range(self.prices.stop - self.prices.start))
        return Lists(*(np.zeros(len(part)) for part in parts))

    def solution(self, sequence: Array) -> Solution:
        lists = self.new_lists()
        spell_out(self.places, as_vector(sequence), lists)
        return self.drawn.schedule(lists)

    def builds(self) -> list[Build]:
        return [*self.drawn.builds(), spell_out.build(self.places, np.zeros(0), self.new_lists())]


def as_vector(sequence: Array) -> Array:
    return sequence.view(np.float32).astype(float)


def as_sequence(vector: Array) -> Array:
    return np.clip(vector, -LARGEST, LARGEST).astype(np.float32).view(np.uint32)


def blend(first: Array, second: Array, share: float) -> Array:
    """The sequence that lies a `share` of the way from one to another."""
    return as_sequence((1 - share) * as_vector(first) + share * as_vector(second))
