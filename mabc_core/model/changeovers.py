"""Every machine's changeovers as one flat table, in which a look-up is two loads and an addition."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.reference import by_reference
from mabc_core.errors import InputError
from mabc_core.model.instance import Instance
from mabc_core.model.parts import ANY_FAMILY, NO_TIME, changeover

MOST_ENTRIES = 20_000_000
# Stand for two different families that a machine's table does not name. No real name holds a control character.
_SOME = "\0"
_OTHER = "\1"


@by_reference
class Changeovers(NamedTuple):
    """An index into the table of changeover times, with a row and a column for each *state*.

    The states are the modes, then each machine as it starts out (its row) and as its work ends (its column).
    """

    row: Array
    column: Array
    twin: Array  # equal for two states of one family that the table does not name


@inlined
def entry_between(changeovers: Changeovers, before: Any, after: Any) -> Any:
    """Entry 0 of the table is no time. Arrays of states work too."""
    return (changeovers.row[before] + changeovers.column[after]) * (changeovers.twin[before] != changeovers.twin[after])


def by_position(modes: int, machines: int) -> Changeovers:
    """An index for a schedule whose order is known: each mode has its own entry, whatever it follows."""
    states = np.arange(modes + machines, dtype=np.uint32)
    return Changeovers(row=0 * states, column=states, twin=states.astype(np.int32))


def build_changeovers(
    instance: Instance, first_families: Sequence[str], named: Sequence[str], to_ticks: Callable[[Array], Array]
) -> tuple[Changeovers, Array]:
    """The index and its table of triangles. Each machine also gets a column for its family in `named`."""
    names, family = np.unique(np.array(instance.families, object), return_inverse=True)
    modes = len(instance.mode_machine)
    mode_family = family[instance.mode_operation]
    row, column = np.zeros((2, modes + instance.num_machines), np.int64)
    twin = -1 - np.arange(len(row))
    table = [NO_TIME]
    by_machine = np.argsort(instance.mode_machine, kind="stable")
    own_modes = np.split(by_machine, np.cumsum(np.bincount(instance.mode_machine, minlength=instance.num_machines)))
    for machine, (setups, own) in enumerate(zip(instance.setups, own_modes, strict=False)):
        if not setups:
            continue
        mentioned = {name for pair in setups for name in pair} - {ANY_FAMILY} | {
            first_families[machine],
            named[machine],
        }
        listed = [index for index in np.unique(mode_family[own]).tolist() if names[index] in mentioned]
        kind = np.zeros(len(names), np.int64)
        kind[listed] = np.arange(1, len(listed) + 1)
        width = len(listed) + 2
        if len(table) + width**2 > MOST_ENTRIES:
            raise InputError(instance.name, f"changeovers: more than the limit of {MOST_ENTRIES:,} pairs of families")
        row[own] = len(table) + width * kind[mode_family[own]]
        column[own] = kind[mode_family[own]]
        twin[own] = np.where(column[own] == 0, mode_family[own], twin[own])
        row[modes + machine] = len(table) + width * (width - 1)
        column[modes + machine] = width - 1
        for before in (_SOME, *names[listed], first_families[machine]):
            table += [*(changeover(setups, before, after) for after in (_OTHER, *names[listed])), NO_TIME]
    index = Changeovers(row.astype(np.uint32), column.astype(np.uint32), twin.astype(np.int32))
    return index, to_ticks(np.array(table, float))
