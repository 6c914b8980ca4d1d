"""The timing rule: when an operation can begin, and when it ends. The search and the reports all time by it.

An operation waits for its *arcs*, which `arrival` follows, and for all that it *uses*: its machine and its crew. It has
two *turns*. The changeover begins when the machine and the setters are free, and the run when that is over, the part
has arrived and its own crew is free. A shop without people or tools has crews of none.

The rule keeps no state. Its callers say when things are free: `replay.py` as it goes through a schedule, and the
annealers from their graphs. It works in any arithmetic. With a sampler, `block` says which weeks are drawn.
"""

from typing import Any

from mabc_core.compiling import Array
from mabc_core.compiling.intrinsics import is_triple
from mabc_core.compiling.jit import inlined
from mabc_core.model.arithmetic import Time, get, later, plus
from mabc_core.model.calendars import next_opening
from mabc_core.model.changeovers import entry_between
from mabc_core.model.clocks import off_clock, on_clock
from mabc_core.model.network import NOWHERE, Network, Staffing
from mabc_core.model.rota import work_together
from mabc_core.model.sampler import LAG, LIKELY, SETUP, TIME, TRIP, drawn, repaired, roughened
from mabc_core.model.trips import trip_between


@inlined
def _time(network: Network, block: int, node: int, kind: int, table: Array, index: int) -> Time:
    if network.sampler:
        return drawn(network.sampler, block, network.sampler.keys[node] + kind, table, index)
    return get(table, index)


@inlined
def work_time(network: Network, block: int, mode: int) -> Time:
    """How much work a mode is: its time as it stands, or a draw of it."""
    operation = network.mode_operation[mode]
    time = _time(network, block, operation, TIME, network.times.mode, mode)
    if network.sampler and network.sampler.roughness and block != LIKELY:
        return roughened(network.sampler, network.sampler.roughness, block, operation, time)
    return time


@inlined
def with_repairs(network: Network, block: int, mode: int, work: Time) -> Time:
    if network.sampler and network.sampler.roughness and block != LIKELY:
        operation = network.mode_operation[mode]
        return repaired(network.sampler, network.sampler.roughness, block, operation, network.mode_machine[mode], work)
    return work


@inlined
def run_time(network: Network, block: int, mode: int) -> Time:
    """How long a mode runs, if it has its machine to itself."""
    return with_repairs(network, block, mode, work_time(network, block, mode))


@inlined
def fact_time(network: Network, block: int, mode: int, row: int) -> Time:
    """One of the facts about a mode that has started. It is drawn with that mode's luck."""
    return _time(network, block, network.mode_operation[mode], TIME, network.times.facts, row)


@inlined
def setup_time(network: Network, block: int, mode: int, entry: int) -> Time:
    """How long the changeover before a mode takes, by its entry in the table."""
    return _time(network, block, network.mode_operation[mode], SETUP, network.times.setup, entry)


@inlined
def lag_time(network: Network, block: int, node: int) -> Time:
    """The time that must pass after a node's end."""
    return _time(network, block, node, LAG, network.times.lag, node)


@inlined
def _trip_time(network: Network, block: int, node: int, operation: int, entry: int) -> Time:
    if network.sampler:
        key = network.sampler.keys[operation] + 3 * network.sampler.keys[node] + TRIP
        return drawn(network.sampler, block, key, network.times.trip, entry)
    return get(network.times.trip, entry)


@inlined
def setup_entry(network: Network, before: int, mode: int) -> int:
    """The place in the table of changeovers, between a machine's state and a mode. Entry 0 takes no time."""
    if network.changeovers:
        return entry_between(network.changeovers, before, mode)
    return 0


@inlined
def needs_setters(network: Network, entry: int) -> bool:
    """A changeover whose worst case is 0 needs nobody."""
    if is_triple(network.times.setup):
        return network.times.setup[entry, 2] > 0
    return network.times.setup[entry] > 0


@inlined
def done_at(network: Network, block: int, end: Array, node: int) -> Time:
    """When a node's lag is over. `end` holds the ends of all nodes."""
    if network.has_lags:
        return plus(get(end, node), lag_time(network, block, node))
    return get(end, node)


@inlined
def delivered(network: Network, block: int, end: Array, machine_of: Array, node: int, mode: int) -> Time:
    """When a node's part has come to a mode's machine, along one arc."""
    done = done_at(network, block, end, node)
    if network.staffing and network.staffing.travels:
        operations = len(machine_of)
        origin = machine_of[node] if node < operations else network.staffing.origin[node - operations]
        if origin != NOWHERE:
            entry = trip_between(network.staffing.sites, origin, network.mode_machine[mode])
            return plus(done, _trip_time(network, block, node, network.mode_operation[mode], entry))
    return done


@inlined
def arrival(network: Network, block: int, end: Array, machine_of: Array, operation: int, mode: int) -> Time:
    """When everything that an operation waits for is there, in one of its modes."""
    ready = delivered(network, block, end, machine_of, network.job_prev[operation], mode)
    return with_links(network, block, end, machine_of, operation, mode, ready)


@inlined
def with_links(
    network: Network, block: int, end: Array, machine_of: Array, operation: int, mode: int, ready: Time
) -> Time:
    """When all else is there too, for an operation whose own part is `ready`."""
    if network.links:
        for place in range(network.links.first_before[operation], network.links.first_before[operation + 1]):
            other = delivered(network, block, end, machine_of, network.links.before[place], mode)
            ready = later(ready, other, network.componentwise)
    if network.has_earliest:
        return later(ready, get(network.times.earliest, mode), network.componentwise)
    return ready


@inlined
def clock_at(network: Network, machine: int, instant: Time) -> Time:
    """A machine's *clock* at an instant. It runs only while the machine is open, so work on it is a plain sum."""
    if network.hours:
        return on_clock(network.hours, machine, instant)
    return instant


@inlined
def instant_at(network: Network, machine: int, clock: Time) -> Time:
    """The first instant at which a machine's clock shows a time."""
    if network.hours:
        return off_clock(network.hours, machine, clock)
    return clock


@inlined
def opening(network: Network, machine: int, instant: float) -> float:
    """The first instant, from one on, at which a machine is open."""
    if network.hours:
        return next_opening(network.hours, machine, instant)
    return instant


@inlined
def serve(staffing: Staffing, machine: int, crew: Any, start: Time, duration: Time, unbroken: Any) -> Time:
    """The end of work that goes on only while a machine and its crew are all there."""
    if staffing.rota:
        return work_together(staffing.rota, machine, crew, start, duration, unbroken)
    return plus(start, duration)


@inlined
def prepare(network: Network, machine: int, setters: Any, clock: Time, free: Time, setup: Time) -> tuple[Time, Time]:
    """A changeover, from when the machine and the setters are `free`. Returns the `clock` and `free` for the run."""
    if network.staffing:
        return clock, serve(network.staffing, machine, setters, free, setup, 0)
    if network.hours:  # nobody else needs to know the instant, which saves two look-ups
        return plus(clock, setup), free
    return clock, plus(free, setup)


@inlined
def run(network: Network, mode: int, crew: Any, clock: Time, free: Time, ready: Time, time: Time) -> tuple[Time, Time]:
    """A run, once the machine is `free` and the part and the crew are `ready`. Returns the clock and the instant."""
    machine = network.mode_machine[mode]
    start = later(free, ready, network.componentwise)
    if network.staffing:
        end = serve(network.staffing, machine, crew, start, time, network.staffing.unbroken[mode])
        return clock_at(network, machine, end), end
    if network.hours:
        ended = plus(later(clock, clock_at(network, machine, ready), True), time)
        # Work of no length still takes its turn, although the clock may have shown its end since the last shift.
        return ended, later(instant_at(network, machine, ended), start, True)
    end = plus(start, time)
    return end, end


@inlined
def end_of(network: Network, mode: int, nobody: Any, free: Time, setup: Time, ready: Time, time: Time) -> Time:
    """A mode's end after both turns, for a caller that keeps neither clocks nor people. `nobody` is an empty crew."""
    machine = network.mode_machine[mode]
    clock, prepared = prepare(network, machine, nobody, clock_at(network, machine, free), free, setup)
    return run(network, mode, nobody, clock, prepared, ready, time)[1]
