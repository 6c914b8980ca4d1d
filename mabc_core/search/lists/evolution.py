"""An evolution strategy on lists.

A *dial* adds one term to the lists of the whole shop, of one machine or of one order. A trial turns all dials of a
kind at once, each up or down at random, and its mirror turns them the other way. The two work through the same fresh
week, and the lists then move a little towards the better ones. No week is used twice, so none can be learnt by heart.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import Build, entry
from mabc_core.compiling.reference import by_reference
from mabc_core.model.drawn_plan import weighted
from mabc_core.model.floor.layout import Floor, Lists
from mabc_core.model.floor.simulation import time_weeks
from mabc_core.model.floor.week import Week, new_week
from mabc_core.model.sampler import WIDTH
from mabc_core.search.lists.terms import Terms
from mabc_core.search.lists.vectors import ListSpace, Places, spell_out
from mabc_core.search.weeks import MOST_BLOCKS

# How far a trial turns each kind of dial, by its term.
SHOP_TURNS = {
    "ratio": 0.2,
    "time": 0.15,
    "work left": 0.1,
    "surcharge": 1.5,
    "start": 0.1,
    "choice": 0.2,
    "pace": 0.15,
    "queue": 0.3,
    "priced": 0.15,
    "later": 0.3,
    "changeover": 0.3,
    "tolerance": 0.3,
}
MACHINE_TURNS = {"time": 0.3, "surcharge": 2.0, "later": 0.5, "changeover": 0.6, "tolerance": 0.6}
ORDER_TURNS = {"rank": 0.7, "later": 0.7, "surcharge": 2.0}
# A re-plan's fixed work is drawn for so many blocks of weeks, which then come round again.
FIXED_BLOCKS = 8

Cost = Callable[[Array, Array], Array]  # of some weeks, from the jobs' ends in ticks and the modes that were taken


@by_reference
class Dials(NamedTuple):
    """A sparse matrix: a full turn of each `dial` adds some `amount` to the vector at some `place`."""

    place: Array
    dial: Array
    amount: Array
    number: int  # of dials


def dials_of(terms: Terms, turns: Mapping[str, float], owner: Array) -> Dials:
    """A dial for each term and each `owner` of places in the vector."""
    places = [np.flatnonzero(terms.vectors[name]) for name in turns]
    keys = np.concatenate([owner[own] * len(turns) + term for term, own in enumerate(places)])
    distinct, dial = np.unique(keys, return_inverse=True)
    amounts = [turn * terms.vectors[name][own] for (name, turn), own in zip(turns.items(), places, strict=True)]
    return Dials(
        place=np.concatenate(places).astype(np.uint32),
        dial=dial.astype(np.uint32),
        amount=np.concatenate(amounts).astype(np.float32),
        number=len(distinct),
    )


def shop_dials(terms: Terms, names: Sequence[str] = tuple(SHOP_TURNS)) -> Dials:
    return dials_of(terms, {name: SHOP_TURNS[name] for name in names}, np.zeros(terms.space.length, int))


def machine_dials(terms: Terms) -> Dials:
    """A step's urgency belongs to its quickest machine."""
    space = terms.space
    machines = np.arange(space.drawn.timetabler.instance.num_machines)
    owner = np.concatenate([space.machine, space.machine[space.quickest], machines, machines])
    return dials_of(terms, MACHINE_TURNS, owner)


def order_dials(terms: Terms) -> Dials:
    space = terms.space
    job = space.drawn.pending.operation_job
    return dials_of(terms, ORDER_TURNS, np.concatenate([job[space.operation], job]))


@entry
def turn(dials: Dials, by: Array, vector: Array, turned: Array) -> None:
    """Write the `vector` into `turned`, with each dial turned `by` its number."""
    copy(vector, turned)
    for index in range(len(dials.place)):
        turned[dials.place[index]] += dials.amount[index] * by[dials.dial[index]]


@by_reference
class Trial(NamedTuple):
    """The floor, and scratch space for trying a vector on it."""

    floor: Floor
    places: Places
    week: Week
    lists: Lists
    turned: Array


@entry
def _try_pairs(
    trial: Trial, dials: Dials, vector: Array, signs: Array, weeks: Array, ends: Array, taken: Array
) -> None:
    """`signs` and `weeks` have a row for each pair. `ends` and `taken` get two: the trial's and its mirror's."""
    turned = trial.turned
    for row in range(len(ends)):
        if row % 2 == 0:
            turn(dials, signs[row // 2], vector, turned)
        else:
            for place in range(len(turned)):
                turned[place] = 2 * vector[place] - turned[place]
        spell_out(trial.places, turned, trial.lists)
        time_weeks(trial.floor, trial.lists, trial.week, weeks[row // 2], ends[row : row + 1])
        copy(trial.week.taken, taken[row])


class Trials:
    """Tries lists in drawn weeks. It holds scratch space, so each thread has its own."""

    def __init__(self, space: ListSpace) -> None:
        floor = space.drawn.in_blocks(0, FIXED_BLOCKS)
        self._trial = Trial(floor, space.places, new_week(floor), space.new_lists(), np.zeros(space.length))
        self._jobs = space.drawn.timetabler.instance.num_jobs

    def builds(self) -> list[Build]:
        numbers = np.zeros(0)
        places = np.zeros(0, np.uint32)
        dials = Dials(places, places, np.zeros(0, np.float32), 0)
        return [
            _try_pairs.build(
                self._trial, dials, numbers, numbers[None], np.zeros(0, np.int64), numbers[None], places[None]
            ),
            turn.build(dials, numbers, numbers, numbers),
        ]

    def job_ends(self, vector: Array, weeks: int) -> Array:
        """In ticks, with a row for each of the first weeks. No trial meets those."""
        trial = self._trial
        ends = np.zeros((weeks, self._jobs))
        spell_out(trial.places, vector, trial.lists)
        time_weeks(trial.floor, trial.lists, trial.week, 0, ends)
        return ends

    def downhill(self, vector: Array, dials: Dials, cost: Cost, pairs: int, rng: np.random.Generator) -> Array:
        """Per dial: which way some mirrored `pairs` of trials say that it should turn. The mean square is 1, or 0."""
        signs = 2.0 * rng.integers(2, size=(pairs, dials.number)) - 1
        weeks = rng.integers(MOST_BLOCKS // 2 * WIDTH, MOST_BLOCKS * WIDTH, size=pairs)
        ends = np.zeros((2 * pairs, self._jobs))
        taken = np.zeros((2 * pairs, len(self._trial.week.taken)), np.uint32)
        _try_pairs(self._trial, dials, vector, signs, weeks, ends, taken)
        up, down = cost(ends, taken).reshape(pairs, 2).T
        way = np.einsum("p,pd->d", down - up, signs)
        return way / (np.sqrt(np.mean(way**2)) or 1.0)


def weighted_lateness(space: ListSpace) -> Cost:
    """In the shop's unit, with the weights that a search goes by."""
    drawn = space.drawn
    instance = drawn.timetabler.instance
    due = drawn.ticks.of(drawn.timetabler.exact.due[:, 2])
    weight = instance.searched_weight / drawn.ticks.scale
    return lambda ends, taken: weighted(np.maximum(ends - due, 0), weight)
