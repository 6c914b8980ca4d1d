"""What an island remembers for priced starts and for its cooling, in one row of floats that it can carry."""

from typing import Any

import numpy as np

from mabc_core.compiling import Array
from mabc_core.search.operators.pricing.market import bookings_in, bookings_size
from mabc_core.search.operators.pricing.sweeps import Bookings
from mabc_core.search.problem import Problem

_NOTES = np.dtype(
    [
        ("sweeps", float),  # that have been made
        ("rules", float),  # that have been tried since the last sweep
        ("pricing_seconds", float),  # counted only under a time limit
        ("coolings", float),  # that are over
        ("cooled", float),  # the share of the present one that is over
        ("pace", float),  # how much of it a unit of work per operation gets done, of late
        ("rank", float),  # where the next window begins; in a team, how many rounds have annealed
        ("seconds_left", float),  # at the last bee, under a time limit
    ]
)
NOTES = len(_NOTES.names or ())
LARGEST = 1e12


def new_memory(problem: Problem) -> Array:
    return np.zeros(NOTES + bookings_size(problem))


def notes_in(memory: Array) -> Any:
    """A view, with a field for each note."""
    return memory[:NOTES].view(_NOTES).view(np.recarray)[0]


def bookings_of(problem: Problem, memory: Array) -> Bookings:
    return bookings_in(problem, memory[NOTES:])


def is_sound(problem: Problem, memory: Array) -> bool:
    """Whether kernels can take indices from it."""
    whole = len(new_memory(problem))
    if len(memory) not in (NOTES, NOTES + len(problem.order), whole):  # a team keeps only what it still needs
        return False
    notes = notes_in(memory)
    if not (((memory >= 0) & (memory <= LARGEST)).all() and notes.rank < len(problem.order)):
        return False
    if notes.sweeps == 0 or len(memory) < whole:
        return True
    modes = bookings_of(problem, memory).mode
    return bool(((problem.first_mode[:-1] <= modes) & (modes < problem.first_mode[1:])).all())
