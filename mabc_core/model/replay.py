"""Going through a schedule turn by turn. Timetables, scores, dispatching and simulations all do it here."""

from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.intrinsics import holds_lanes
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import new_table
from mabc_core.compiling.reference import by_reference
from mabc_core.model.arithmetic import Time, get, later, plus, put, share
from mabc_core.model.boxes import FACTS, FIRST_LEFT, FIRST_SINCE, LAST_LEFT, Boxes
from mabc_core.model.needs import NOBODY
from mabc_core.model.network import Network, Staffing
from mabc_core.model.timing import (
    clock_at,
    delivered,
    fact_time,
    needs_setters,
    prepare,
    run,
    setup_entry,
    setup_time,
    with_links,
    with_repairs,
    work_time,
)

NO_RIDER = -1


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
    # With boxes, or else empty.
    first_box: Array  # per operation: when that leaves
    # With ovens, or else empty. The first three are per machine, and of the riders that have boarded it.
    last_rider: Array
    riders_ready: Array
    riders_work: Array  # the longest
    earlier_rider: Array  # per operation


def new_replay(network: Network, machines: int, counts_load: bool = False) -> Replay:
    """Scratch space for going through schedules of a network."""
    operations = len(network.job_prev)

    def table(rows: int) -> Array:
        if holds_lanes(network.given):
            return new_table((rows,), network.given.dtype)
        return np.zeros((rows, *network.given.shape[1:]), network.given.dtype)

    ovens = machines if network.loads else 0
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
        first_box=table(operations if network.boxes else 0),
        last_rider=np.full(ovens, NO_RIDER),
        riders_ready=table(ovens),
        riders_work=table(ovens),
        earlier_rider=np.zeros(operations if ovens else 0, np.int64),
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
def resume(network: Network, replay: Replay, machine: int, free: Time, last: int) -> None:
    """Set a machine to when it is `free` of its `last` mode, for a caller that times turns out of order."""
    put(replay.free, machine, free)
    replay.last[machine] = last
    if network.hours:
        put(replay.clock, machine, clock_at(network, machine, free))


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
def rides(network: Network, mode: int) -> bool:
    if network.loads:
        return network.loads.rides[mode]
    return False


@inlined
def with_riders(network: Network, replay: Replay, machine: int, ready: Time, work: Time) -> tuple[Time, Time]:
    """A load is ready when all of its steps are, and is as much work as the longest."""
    if network.loads and replay.last_rider[machine] != NO_RIDER:
        ready = later(ready, get(replay.riders_ready, machine), network.componentwise)
        work = later(work, get(replay.riders_work, machine), network.componentwise)
    return ready, work


@inlined
def board(network: Network, replay: Replay, block: int, mode: int, arrived: Time) -> None:
    """Put a step into its oven. It is timed with the next one there that does not ride."""
    machine = network.mode_machine[mode]
    operation = network.mode_operation[mode]
    ready, work = with_riders(network, replay, machine, arrived, work_time(network, block, mode))
    put(replay.riders_ready, machine, ready)
    put(replay.riders_work, machine, work)
    replay.earlier_rider[operation] = replay.last_rider[machine]
    replay.last_rider[machine] = operation


@inlined
def _finish(network: Network, replay: Replay, machine: int, operation: int, end: Time) -> None:
    """Note an operation's end, which is that of all its riders."""
    put(replay.end, operation, end)
    if network.staffing:
        replay.machine_of[operation] = machine
    if network.loads:
        while replay.last_rider[machine] != NO_RIDER:
            rider = replay.last_rider[machine]
            put(replay.end, rider, end)
            replay.machine_of[rider] = machine
            if network.boxes:
                put(replay.first_box, rider, end)
            replay.last_rider[machine] = replay.earlier_rider[rider]


@inlined
def lot_arrives(network: Network, boxes: Boxes, replay: Replay, block: int, mode: int) -> Time:
    """When the last box from the job's previous step has come."""
    before = network.job_prev[network.mode_operation[mode]]
    node = before + boxes.to_lot if before >= len(network.job_prev) else before
    return delivered(network, block, replay.end, replay.machine_of, node, mode)


@inlined
def _run_from(network: Network, mode: int, crew: Any, since: Time, time: Time) -> tuple[Time, Time]:
    return run(network, mode, crew, clock_at(network, network.mode_machine[mode], since), since, since, time)


@inlined
def change_over_next(network: Network, replay: Replay, block: int, mode: int, setters: Any) -> None:
    """Time a mode's changeover, behind all that its machine and its `setters` have done so far."""
    if not network.changeovers or rides(network, mode):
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
    """When all that a mode waits for is there. Of a lot that comes in boxes, that is the first."""
    operation = network.mode_operation[mode]
    node = network.job_prev[operation]
    if network.boxes and node < len(replay.first_box):
        ready = delivered(network, block, replay.first_box, replay.machine_of, node, mode)
    else:
        ready = delivered(network, block, replay.end, replay.machine_of, node, mode)
    if network.boxes and network.boxes.last[mode] == 0:
        ready = later(ready, lot_arrives(network, network.boxes, replay, block, mode), network.componentwise)
    return with_links(network, block, replay.end, replay.machine_of, operation, mode, ready)


@inlined
def arrives_by_mode(network: Network) -> bool:
    """Whether `part_arrives` can differ between the modes of one operation, pins aside."""
    if network.boxes:
        return True
    if network.staffing:
        return network.staffing.travels > 0
    return False


@inlined
def run_next(network: Network, replay: Replay, block: int, mode: int, crew: Any, arrived: Time) -> None:
    """Time a mode's run, behind its changeover, for a part that has `arrived`."""
    if rides(network, mode):
        board(network, replay, block, mode, arrived)
        return
    operation = network.mode_operation[mode]
    machine = network.mode_machine[mode]
    ready, work = with_riders(network, replay, machine, arrived, work_time(network, block, mode))
    time = with_repairs(network, block, mode, work)
    free = get(replay.free, machine)
    ready = all_free(network, replay, crew, ready)
    before = get(replay.clock, machine)
    clock, end = run(network, mode, crew, before, free, ready, time)
    if network.boxes:
        boxes = network.boxes
        if boxes.last[mode] > 0:
            rest = share(time, boxes.last[mode], boxes.parts)
            last_box = lot_arrives(network, boxes, replay, block, mode)
            last_clock, last_end = _run_from(network, mode, crew, last_box, rest)
            clock = later(clock, last_clock, network.componentwise)
            end = later(end, last_end, network.componentwise)
        put(replay.first_box, operation, end)
        if boxes.first[mode] < boxes.parts:
            first = share(time, boxes.first[mode], boxes.parts)
            put(replay.first_box, operation, run(network, mode, crew, before, free, ready, first)[1])
    _hold(network, replay, machine, crew, later(free, ready, network.componentwise), clock, end)
    _count_load(replay, machine, time)
    _finish(network, replay, machine, operation, end)


@inlined
def take_both_turns(network: Network, replay: Replay, block: int, mode: int, nobody: Any) -> None:
    """Time a mode's changeover and its run, in a shop without crews. `nobody` is an empty crew."""
    change_over_next(network, replay, block, mode, nobody)
    run_next(network, replay, block, mode, nobody, part_arrives(network, replay, block, mode))


@inlined
def _go_on_in_boxes(
    network: Network, boxes: Boxes, replay: Replay, block: int, mode: int, crew: Any, end: Time
) -> Time:
    """Note when started work sends its first box. Returns its end, which may wait for the last."""
    if boxes.last[mode] > 0:
        rest = fact_time(network, block, mode, FACTS * mode + LAST_LEFT)
        last_end = _run_from(network, mode, crew, lot_arrives(network, boxes, replay, block, mode), rest)[1]
        end = later(end, last_end, network.componentwise)
    put(replay.first_box, network.mode_operation[mode], end)
    if boxes.first[mode] < boxes.parts:
        since = fact_time(network, block, mode, FACTS * mode + FIRST_SINCE)
        sent = _run_from(network, mode, crew, since, fact_time(network, block, mode, FACTS * mode + FIRST_LEFT))[1]
        put(replay.first_box, network.mode_operation[mode], sent)
    return end


@kernel
def go_on(network: Network, replay: Replay, block: int, mode: int, crew: Any) -> None:
    """Time work that has started. It waits for nothing: what is left of it runs from its earliest instant."""
    operation = network.mode_operation[mode]
    machine = network.mode_machine[mode]
    put(replay.end, operation, get(network.times.earliest, mode))
    since = get(replay.end, operation)
    if rides(network, mode):
        board(network, replay, block, mode, since)
        return
    work = with_riders(network, replay, machine, since, work_time(network, block, mode))[1]
    end = _run_from(network, mode, crew, since, with_repairs(network, block, mode, work))[1]
    if network.boxes:
        end = _go_on_in_boxes(network, network.boxes, replay, block, mode, crew, end)
    _finish(network, replay, machine, operation, end)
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
