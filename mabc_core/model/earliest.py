"""When each job would end if it had the shop to itself."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.compiling.reference import by_reference
from mabc_core.model.calendars import Hours, as_type
from mabc_core.model.ordering import grouped
from mabc_core.model.pending import Pending
from mabc_core.model.timing import finish, ready_at


@by_reference
class _EmptyShop(NamedTuple):
    order: Array
    first_before: Array
    before: Array
    first_mode: Array
    machine: Array
    time: Array
    lag: Array
    ready: Array
    hours: Hours | None


@entry
def _run_alone(shop: _EmptyShop, done: Array) -> None:
    """`done` comes in as each operation's release."""
    for operation in shop.order:
        ready, end = ready_at(shop, done, operation, done[operation]), np.inf
        for mode in range(shop.first_mode[operation], shop.first_mode[operation + 1]):
            machine = shop.machine[mode]
            end = min(end, finish(shop, machine, shop.ready[machine], 0.0, ready, shop.time[mode]))
        done[operation] = end + shop.lag[operation]


def earliest_ends(pending: Pending, hours: Hours | None, corner: int) -> Array:
    """Per job, with one component of every time."""
    release, earliest, *times = (
        part[:, corner].astype(float)
        for part in (pending.release, pending.earliest, pending.mode_time, pending.lag, pending.ready)
    )
    done, arcs = np.maximum(earliest, release[pending.operation_job]), pending.precedences
    before = grouped(arcs[:, 1], arcs[:, 0], len(done))
    modes = (pending.first_mode, pending.mode_machine)
    _run_alone(_EmptyShop(pending.order, *before, *modes, *times, hours and as_type(hours, float)), done)  # type: ignore[call-arg, arg-type]
    np.maximum.at(release, pending.operation_job, done)
    return release
