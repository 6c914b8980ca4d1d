"""A solution laid out for timing, and its exact times in the three components."""

from typing import NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.calendars import Hours
from mabc_core.model.fuzzy import Ticks, fuzzy_max, fuzzy_sum, row, set_row
from mabc_core.model.needs import NOBODY
from mabc_core.model.rota import Rota
from mabc_core.model.timing import finish, fuzzy_finish, fuzzy_ready_at, fuzzy_serve, serve
from mabc_core.model.trips import Sites, trip_between


@by_reference
class Duties(NamedTuple):
    """What a shop with crews adds."""

    staff: Array  # per position: its crew. Setters are there only if some of the changeover is left
    run_slots: int
    turns: Array
    unbroken: Array  # per position: its highest time if it may not pause, or else 0
    machine_of: Array  # per operation
    sites: Sites
    trip: Array
    rota: Rota | None
    relief: Array  # per holder: the share of each duty that it is spared, in a trial of more hours


@by_reference
class Steps(NamedTuple):
    """A solution with all that its timing needs. Arrays run by position, unless said otherwise."""

    operation: Array
    machine: Array
    setup: Array  # what is left of it
    time: Array  # likewise
    lag: Array
    earliest: Array
    started: int  # how many come first as facts, and wait for nothing
    first_before: Array  # per operation, into `before`
    before: Array
    last_operation: Array  # per job
    ready: Array  # per holder
    due: Array
    hours: Hours | None
    duties: Duties | None


@entry
def decode(steps: Steps, componentwise: bool, free: Array, start: Array, end: Array, done: Array) -> None:
    """`free` is per machine, `done` (end plus lag) per operation, and the others by position."""
    for index in range(len(steps.operation)):
        operation, machine, time = steps.operation[index], steps.machine[index], row(steps.time, index)
        ready = previous = (steps.earliest[index], steps.earliest[index], steps.earliest[index])
        if index >= steps.started:
            previous = row(free, machine)
            ready = fuzzy_ready_at(steps, done, operation, ready, componentwise)
        ends = fuzzy_finish(steps, machine, previous, row(steps.setup, index), ready, time, componentwise)
        for corner in range(3):
            start[index, corner] = ends[corner] - time[corner]
            if steps.hours and time[corner] > 0:
                first_tick = finish(steps, machine, previous[corner], steps.setup[index, corner], ready[corner], 1)
                start[index, corner] = first_tick - 1
        set_row(end, index, ends)
        set_row(done, operation, fuzzy_sum(ends, row(steps.lag, index)))
        set_row(free, machine, fuzzy_max(row(free, machine), ends, componentwise))


@kernel
def _part_ready(steps: Steps, duties: Duties, componentwise: bool, done: Array, index: int) -> Ticks:
    operation, earliest = steps.operation[index], steps.earliest[index]
    ready = (earliest, earliest, earliest)
    for earlier in steps.before[steps.first_before[operation] : steps.first_before[operation + 1]]:
        trip = row(duties.trip, trip_between(duties.sites, duties.machine_of[earlier], steps.machine[index]))
        ready = fuzzy_max(ready, fuzzy_sum(row(done, earlier), trip), componentwise)
    return ready


@entry
def decode_with_crews(
    steps: Steps, duties: Duties, componentwise: bool, free: Array, start: Array, end: Array, done: Array
) -> None:
    """Here `free` is per holder, and `start` and `end` have a row for each turn."""
    for turn in duties.turns:
        index, is_run = turn >> 1, turn & 1
        machine, earliest = steps.machine[index], steps.earliest[index]
        crew = duties.staff[index, : duties.run_slots] if is_run else duties.staff[index, duties.run_slots :]
        time, unbroken = row(steps.time if is_run else steps.setup, index), duties.unbroken[index] * int(is_run)
        ready = (earliest, earliest, earliest)
        if index >= steps.started:
            ready = row(free, machine)
            for holder in crew:
                if holder != NOBODY:
                    ready = fuzzy_max(ready, row(free, holder), componentwise)
            if is_run:
                ready = fuzzy_max(ready, _part_ready(steps, duties, componentwise, done, index), componentwise)
        ends = fuzzy_serve(duties, machine, crew, ready, time, unbroken)
        for corner in range(3):
            start[turn, corner] = ends[corner] - time[corner]
            if time[corner] > 0:
                start[turn, corner] = serve(duties, machine, crew, ready[corner], 1, unbroken) - 1
        set_row(end, turn, ends)
        set_row(free, machine, fuzzy_max(row(free, machine), ends, componentwise))
        for holder in crew:
            if holder != NOBODY:
                set_row(free, holder, fuzzy_max(row(free, holder), ends, componentwise))
        if is_run:
            set_row(done, steps.operation[index], fuzzy_sum(ends, row(steps.lag, index)))
