"""When an operation is ready, and when it ends: the rule behind the search, timetable, bounds and simulation.

Each half has three forms: for one time, for the three corners of a triangle, and for lanes of drawn weeks.
`shop` is any tuple passed by reference whose `hours` are None where no machine ever closes, and whose
`before` lists what each operation waits for. `done` holds each one's end plus its lag.

With crews a changeover and its run are timed apart, each by `serve`. There `crews` is any such tuple whose `rota`
is None where nobody is ever away.
"""

from typing import Any

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.lanes import Lanes, larger, load
from mabc_core.model.calendars import instant_of, open_time, work
from mabc_core.model.cells import instants_of, open_times
from mabc_core.model.fuzzy import Ticks, fuzzy_max, fuzzy_sum, row
from mabc_core.model.rota import fitting_start, fitting_starts, work_in_lanes, work_together


@inlined
def ready_at(shop: Any, done: Array, operation: int, earliest: Any) -> Any:
    for place in range(shop.first_before[operation], shop.first_before[operation + 1]):
        earliest = max(earliest, done[shop.before[place]])
    return earliest


@inlined
def fuzzy_ready_at(shop: Any, done: Array, operation: int, earliest: Ticks, componentwise: bool) -> Ticks:
    for place in range(shop.first_before[operation], shop.first_before[operation + 1]):
        earliest = fuzzy_max(earliest, row(done, shop.before[place]), componentwise)
    return earliest


@inlined
def ready_in_lanes(shop: Any, done: Array, operation: int, earliest: float) -> Lanes:
    """Every operation must wait for something, if only for its release."""
    first = shop.first_before[operation]
    ready = larger(load(done, shop.before[first]), earliest)
    for place in range(first + 1, shop.first_before[operation + 1]):
        ready = larger(ready, load(done, shop.before[place]))
    return ready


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


@inlined
def on_clock(shop: Any, machine: int, instants: Lanes) -> Lanes:
    """A machine's *clock* runs only while it is open."""
    if shop.hours:
        return open_times(shop.hours, machine, instants)
    return instants


@inlined
def off_clock(shop: Any, machine: int, clock: Lanes) -> Lanes:
    if shop.hours:
        return instants_of(shop.hours, machine, clock)
    return clock


@inlined
def finish_in_lanes(
    shop: Any, machine: int, clock: Lanes, setup: Lanes, ready: Lanes, duration: Lanes
) -> tuple[Lanes, Lanes]:
    """From the machine's clock when it is free, its clock and the instant at the end.

    Work that takes no time can end while the machine is closed. For that, `ready` must not lie before it is free.
    """
    clock = larger(clock + setup, on_clock(shop, machine, ready)) + duration
    return clock, larger(off_clock(shop, machine, clock), ready)


@inlined
def serve(crews: Any, machine: int, crew: Array, ready: Any, duration: Any, unbroken: Any) -> Any:
    """The end of work for which all are `ready`. `unbroken` is its highest time if it may not pause, or else 0."""
    if crews.rota:
        if unbroken > 0:
            return fitting_start(crews.rota, machine, crew, ready, unbroken) + duration
        return work_together(crews.rota, machine, crew, ready, duration)
    return ready + duration


@inlined
def fuzzy_serve(crews: Any, machine: int, crew: Array, ready: Ticks, duration: Ticks, unbroken: Any) -> Ticks:
    return (
        serve(crews, machine, crew, ready[0], duration[0], unbroken),
        serve(crews, machine, crew, ready[1], duration[1], unbroken),
        serve(crews, machine, crew, ready[2], duration[2], unbroken),
    )


@inlined
def serve_in_lanes(crews: Any, machine: int, crew: Array, ready: Lanes, duration: Lanes, unbroken: float) -> Lanes:
    if crews.rota:
        if unbroken > 0:
            return fitting_starts(crews.rota, machine, crew, ready, unbroken) + duration
        return work_in_lanes(crews.rota, machine, crew, ready, duration)
    return ready + duration
