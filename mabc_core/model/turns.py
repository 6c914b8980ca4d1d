"""The order in which changeovers and runs take their turns. It decides each resource's order of duties.

A turn is twice an operation's position for its changeover, and one more for its run. A changeover comes just before
its run, unless it has a *lead*: then it goes ahead of that many turns of earlier operations, but not of its machine's.
"""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry, inlined


@inlined
def add_turns(turns: Array, machines: Array, position: int, lead: int) -> None:
    """Put a position's two turns among those of all earlier positions. `machines` runs by position."""
    place = 2 * position
    while place > max(0, 2 * position - lead) and machines[turns[place - 1] >> 1] != machines[position]:
        turns[place] = turns[place - 1]
        place -= 1
    turns[place] = 2 * position
    turns[2 * position + 1] = 2 * position + 1


@entry
def _add_all(turns: Array, machines: Array, leads: Array) -> None:
    for position in range(len(leads)):
        add_turns(turns, machines, position, leads[position])


def turns_of(machines: Array, leads: Array) -> Array:
    """The order of all turns, from each position's machine and lead."""
    turns = np.arange(2 * len(leads))
    if leads.any():
        _add_all(turns, machines.astype(np.int64), leads.astype(np.int64))
    return turns


def leads_of(turns: Array) -> Array:
    """Each position's lead, from the order of the turns."""
    setups, runs = np.argsort(turns).reshape(-1, 2).T
    leads = np.zeros(len(runs), np.int64)
    for position in np.flatnonzero(runs - setups > 1):
        leads[position] = (turns[setups[position] : runs[position]] >> 1 < position).sum()
    return leads
