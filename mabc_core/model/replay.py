"""Going through a schedule turn by turn. Timetables, scores, dispatching and simulations all do it here."""

from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.intrinsics import holds_lanes
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import new_table
from mabc_core.compiling.reference import by_reference
from mabc_core.model.arithmetic import Time, get, later, plus, put
from mabc_core.model.needs import NOBODY
from mabc_core.model.network import Network, Staffing
from mabc_core.model.timing import arrival, clock_at, needs_setters, prepare, run, run_time, setup_entry, setup_time


@by_reference
class Replay(NamedTuple):
    """How far a schedule has got. Times are in the network's arithmetic."""

    end: Array  # per node
    free: Array  # per holder: the part of `end` that belongs to the holders' nodes
    clock: Array  # per machine: its open time when it is free
    last: Array  # per machine: its state for changeovers
    machine_of: Array  # per operation, where parts travel
    load: Array  # per machine: its time in changeovers and runs, or empty
    counts_load: bool
    relief: Array  # per holder: the share of each duty that it is spared in a trial of more hours, or empty


def new_replay(network: Network, machines: int, counts_load: bool = False) -> Replay:
    """Scratch space for going through schedules of a network."""
    operations = len(network.job_prev)

    def table(rows: int) -> Array:
        if holds_lanes(network.given):
            return new_table((rows,), network.given.dtype)
        return np.zeros((rows, *network.given.shape[1:]), network.given.dtype)

    end = table(len(network.times.lag))
    end[operations:] = network.given[: len(end) - operations]
    return Replay(
        end=end,
        free=end[operations : operations + network.holders],
        clock=table(machines),
        last=np.zeros(machines, np.uint32),
        machine_of=np.zeros(operations, np.uint32),
        load=table(machines if counts_load else 0),
        counts_load=counts_load,
        relief=np.zeros(0),
    )


@inlined
def take_given(network: Network, block: int, end: Array) -> None:
    """Write the ends of the given nodes. Where few blocks of them were drawn, they come round again."""
    operations = len(network.job_prev)
    count = len(end) - operations
    first = max(0, block) * count % len(network.given)
    for node in range(count):
        put(end, operations + node, get(network.given, first + node))


@inlined
def begin(network: Network, replay: Replay, block: int) -> None:
    """Go back to before the first turn, in a block of weeks."""
    if network.sampler:
        take_given(network, block, replay.end)
    else:  # nothing else has changed since the last time
        for holder in range(len(replay.free)):
            put(replay.free, holder, get(network.given, holder))
    if network.changeovers:
        for machine in range(len(replay.last)):
            replay.last[machine] = len(network.mode_machine) + machine
    if network.hours:
        for machine in range(len(replay.last)):
            put(replay.clock, machine, clock_at(network, machine, get(replay.free, machine)))


@inlined
def all_free(network: Network, replay: Replay, crew: Any, instant: Time) -> Time:
    """The first instant, from the given one on, at which a whole crew is free."""
    if network.staffing:
        for holder in crew:
            if holder != NOBODY:
                instant = later(instant, get(replay.free, holder), network.componentwise)
    return instant


@inlined
def _hold(network: Network, replay: Replay, machine: int, crew: Any, start: Time, clock: Time, end: Time) -> None:
    """A turn holds its machine and its crew until its end."""
    put(replay.free, machine, end)
    if network.hours:
        put(replay.clock, machine, clock)
    if network.staffing:
        for holder in crew:
            if holder != NOBODY:
                put(replay.free, holder, end)
                if network.sampler and len(replay.relief) > 0:
                    put(replay.free, holder, end - replay.relief[holder] * (end - start))


@inlined
def _count_load(replay: Replay, machine: int, time: Time) -> None:
    if replay.counts_load:
        put(replay.load, machine, plus(get(replay.load, machine), time))


@inlined
def change_over_next(network: Network, replay: Replay, block: int, mode: int, setters: Any) -> None:
    """Time a mode's changeover, behind all that its machine and its `setters` have done so far."""
    if not network.changeovers:
        return
    machine = network.mode_machine[mode]
    entry = setup_entry(network, replay.last[machine], mode)
    replay.last[machine] = mode
    if network.staffing and not needs_setters(network, entry):
        return
    setup = setup_time(network, block, mode, entry)
    _count_load(replay, machine, setup)
    start = all_free(network, replay, setters, get(replay.free, machine))
    clock, free = prepare(network, machine, setters, get(replay.clock, machine), start, setup)
    _hold(network, replay, machine, setters, start, clock, free)


@inlined
def part_arrives(network: Network, replay: Replay, block: int, mode: int) -> Time:
    return arrival(network, block, replay.end, replay.machine_of, network.mode_operation[mode], mode)


@inlined
def run_next(network: Network, replay: Replay, block: int, mode: int, crew: Any, arrived: Time) -> None:
    """Time a mode's run, behind its changeover, for a part that has `arrived`."""
    operation = network.mode_operation[mode]
    machine = network.mode_machine[mode]
    time = run_time(network, block, mode)
    free = get(replay.free, machine)
    ready = all_free(network, replay, crew, arrived)
    clock, end = run(network, mode, crew, get(replay.clock, machine), free, ready, time)
    _hold(network, replay, machine, crew, later(free, ready, network.componentwise), clock, end)
    _count_load(replay, machine, time)
    put(replay.end, operation, end)
    if network.staffing:
        replay.machine_of[operation] = machine


@inlined
def take_both_turns(network: Network, replay: Replay, block: int, mode: int, nobody: Any) -> None:
    """Time a mode's changeover and its run, in a shop without crews. `nobody` is an empty crew."""
    change_over_next(network, replay, block, mode, nobody)
    run_next(network, replay, block, mode, nobody, part_arrives(network, replay, block, mode))


@kernel
def go_on(network: Network, replay: Replay, block: int, mode: int, crew: Any) -> None:
    """Time work that has started. It waits for nothing: what is left of it runs from its earliest instant."""
    operation = network.mode_operation[mode]
    machine = network.mode_machine[mode]
    put(replay.end, operation, get(network.times.earliest, mode))
    since = get(replay.end, operation)
    end = run(network, mode, crew, clock_at(network, machine, since), since, since, run_time(network, block, mode))[1]
    put(replay.end, operation, end)
    replay.machine_of[operation] = machine
    free = later(end, get(replay.free, machine), network.componentwise)
    put(replay.free, machine, free)
    put(replay.clock, machine, clock_at(network, machine, free))
    for holder in crew:
        if holder != NOBODY:
            put(replay.free, holder, later(end, get(replay.free, holder), network.componentwise))


@inlined
def slots_of(staffing: Staffing, operation: int, is_run: int) -> slice:
    """Where those who run an operation, or its setters, stand in the crews of all operations."""
    first = operation * staffing.slots
    if is_run:
        return slice(first, first + staffing.run_slots)
    return slice(first + staffing.run_slots, first + staffing.slots)


@kernel
def take_turns(network: Network, replay: Replay, block: int, modes: Array, crews: Array, turns: Array) -> None:
    """Time `modes` that are in a feasible order.

    With staffing, the `turns` say how changeovers and runs follow each other.
    """
    if network.staffing:
        for turn in turns:
            mode = modes[turn >> 1]
            crew = crews[slots_of(network.staffing, network.mode_operation[mode], turn & 1)]
            if turn & 1:
                run_next(network, replay, block, mode, crew, part_arrives(network, replay, block, mode))
            else:
                change_over_next(network, replay, block, mode, crew)
    else:
        for mode in modes:
            take_both_turns(network, replay, block, mode, None)
