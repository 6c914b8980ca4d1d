"""When an operation ends: the one rule behind the search, the timetable, the bounds and the simulation.

`shop` is any tuple passed by reference whose `hours` are None where no machine ever closes.
"""

from typing import Any

from mabc_core.compiling.jit import inlined
from mabc_core.model.calendars import instant_of, open_time, work
from mabc_core.model.fuzzy import Ticks, fuzzy_max, fuzzy_sum


@inlined
def finish(shop: Any, machine: int, free: Any, setup: Any, ready: Any, duration: Any) -> Any:
    """The changeover begins when the machine is `free`; the work, when that is over and the part is `ready`."""
    if shop.hours:
        if duration == 0:
            return max(work(shop.hours, machine, free, setup), ready)
        begins = max(open_time(shop.hours, machine, free) + setup, open_time(shop.hours, machine, ready))
        return instant_of(shop.hours, machine, begins + duration)
    return max(free + setup, ready) + duration


@inlined
def fuzzy_finish(
    shop: Any, machine: int, free: Ticks, setup: Ticks, ready: Ticks, duration: Ticks, componentwise: bool
) -> Ticks:
    """`work` is not linear, so with closures each component is a schedule of its own."""
    if shop.hours:
        return (
            finish(shop, machine, free[0], setup[0], ready[0], duration[0]),
            finish(shop, machine, free[1], setup[1], ready[1], duration[1]),
            finish(shop, machine, free[2], setup[2], ready[2], duration[2]),
        )
    return fuzzy_sum(fuzzy_max(fuzzy_sum(free, setup), ready, componentwise), duration)
