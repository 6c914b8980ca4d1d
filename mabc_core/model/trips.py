"""The trips between machines as one flat table. Machines that no entry names share a *site*."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.reference import by_reference
from mabc_core.model.instance import Instance
from mabc_core.model.parts import ANY_FAMILY, NO_TIME, changeover

# Stand for two different machines that the table does not name. No real name holds a control character.
_SOME = "\0"
_OTHER = "\1"


@by_reference
class Sites(NamedTuple):
    """An index into the table of trips, with a row and a column for each machine."""

    row: Array
    column: Array


@inlined
def trip_between(sites: Sites, origin: Any, destination: Any) -> Any:
    """Entry 0 of the table is no time. Arrays of machines work too."""
    return (sites.row[origin] + sites.column[destination]) * (origin != destination)


def build_trips(instance: Instance) -> tuple[Sites, Array]:
    """The index, and its table of triangles."""
    named = sorted({name for pair in instance.transport for name in pair} - {ANY_FAMILY})
    number = {name: site for site, name in enumerate(named, 1)}
    site = np.array([number.get(name, 0) for name in instance.machine_names])
    table = [changeover(instance.transport, *pair) for pair in product([_SOME, *named], [_OTHER, *named])]
    return Sites((1 + site * (len(named) + 1)).astype(np.uint32), site.astype(np.uint32)), np.array(
        [NO_TIME, *table], float
    )
