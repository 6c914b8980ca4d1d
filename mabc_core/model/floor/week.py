"""One week on a floor that dispatches, event by event. The search for lists spends its time here.

A step's end is drawn when it begins, so what waits for it joins its queues at once, with the instant at which it will
be there. No choice looks at a step before that instant. Each machine has an alarm for when it can next choose, and the
earliest rings first. Of machines that can choose at the same instant, the first in the shop's list does so first; where
they share people, the one with the most urgent step does.

An oven chooses likewise, but counts the room that a load would leave empty as a changeover. It fills up with the most
urgent steps of the chosen kind that are there, and fires at once.
"""

from math import floor as rounded_down
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.floor.hiring import Hands, new_hands, served_at
from mabc_core.model.floor.layout import Floor, Lists
from mabc_core.model.loads import ALONE, Loads, empty_share
from mabc_core.model.network import Network
from mabc_core.model.replay import (
    Replay,
    arrives_by_mode,
    begin,
    board,
    change_over_next,
    new_replay,
    part_arrives,
    run_next,
)
from mabc_core.model.timing import clock_at, needs_setters, opening, setup_entry
from mabc_core.model.tournament import NEVER, announce, new_tournament

NOTHING = -1
LONG_AGO = -1.0  # when a step that is taken has come, as far as its run is concerned. It needs no look-up
# The numbers in a row of a queue. It is sorted by falling SLACK, the priority plus `urgent_at`. A step never costs less
# than that minus the morning, so a machine need only look at the end of its queue, however long that is.
ROW = 4
SLACK, PRIORITY, READY, MODE = range(ROW)


@by_reference
class Week(NamedTuple):
    """Scratch space for a week, and afterwards what happened in it."""

    replay: Replay
    missing: Array  # per operation: how many of those that it waits for have yet to begin
    queue: Array  # all machines' rows. A step that another machine has taken stays until it is next looked at
    queue_start: Array  # per machine, as is the next
    queue_end: Array
    is_gone: Array  # per mode: its step has been taken
    alarm: Array  # per machine
    alarms: Array  # a tournament of their bits, with the machine's number in the lowest ones
    hands: Hands | None
    taken: Array  # the modes, in the order in which they were
    rides: Array  # likewise
    waiting_size: Array  # per kind of load: of the steps that are there, at the oven that is choosing
    taken_at: Array  # per operation
    crew: Array  # per operation and slot


def new_week(floor: Floor) -> Week:
    machines = len(floor.most_queued)
    operations = len(floor.waits)
    modes = len(floor.network.mode_machine)
    return Week(
        replay=new_replay(floor.network, machines),
        missing=floor.waits.copy(),
        queue=np.zeros(modes * ROW),
        queue_start=ROW * (np.cumsum(floor.most_queued) - floor.most_queued),
        queue_end=np.zeros(machines, np.int64),
        is_gone=np.zeros(modes, bool),
        alarm=np.zeros(machines),
        alarms=new_tournament(machines),
        hands=new_hands(floor.crews),
        taken=np.zeros(operations, np.uint32),
        rides=np.zeros(operations, bool),
        waiting_size=np.zeros(floor.network.loads.kind.max(initial=0) + 1 if floor.network.loads else 0),
        taken_at=np.zeros(operations),
        crew=np.zeros((operations, floor.crews.pool.shape[1] if floor.crews else 0), np.uint32),
    )


@inlined
def _machine_bits(week: Week) -> int:
    return len(week.alarms) // 2 - 1


@inlined
def _set_alarm(floor: Floor, week: Week, machine: int, instant: float) -> None:
    """For when the machine is first open from an instant on. The bits of floats from 0 on rank as the floats do."""
    week.alarm[machine] = instant = opening(floor.network, machine, instant) if instant < np.inf else instant
    announce(week.alarms, machine, int(np.float64(instant).view(np.int64)) & ~_machine_bits(week) | int(machine))


@inlined
def _join_queues(floor: Floor, lists: Lists, week: Week, number: int, operation: int) -> None:
    network = floor.network
    queue = week.queue
    ready = part_arrives(network, week.replay, number, floor.first_mode[operation])
    for mode in range(floor.first_mode[operation], floor.first_mode[operation + 1]):
        priority = lists.priority[mode]
        if priority == np.inf:
            continue
        if arrives_by_mode(network):
            ready = part_arrives(network, week.replay, number, mode)
        machine = network.mode_machine[mode]
        slack = priority + lists.urgent_at[operation]
        place = week.queue_end[machine]
        week.queue_end[machine] += ROW
        while place > week.queue_start[machine] and queue[place - ROW + SLACK] < slack:
            _move(queue, place - ROW, place)
            place -= ROW
        queue[place + SLACK] = slack
        queue[place + PRIORITY] = priority
        queue[place + READY] = ready
        queue[place + MODE] = mode
        can_choose = max(ready, week.replay.free[machine])
        if can_choose < week.alarm[machine]:
            _set_alarm(floor, week, machine, can_choose)


@inlined
def _move(queue: Array, source: int, target: int) -> None:
    """All of a row is read first, so that it goes in one piece."""
    row = (queue[source], queue[source + 1], queue[source + 2], queue[source + 3])
    queue[target], queue[target + 1], queue[target + 2], queue[target + 3] = row


@inlined
def _can_begin_at(floor: Floor, week: Week, machine: int, mode: int, now: float) -> float:
    """`now` if a step that has come has its people too, or else when to ask again."""
    if floor.crews and week.hands:
        entry = setup_entry(floor.network, week.replay.last[machine], mode)
        slots = len(week.hands.crew) if needs_setters(floor.network, entry) else floor.run_slots
        return served_at(floor.crews, week.hands, week.replay.free, machine, mode, slots, now)
    return now


@inlined
def _is_there(week: Week, place: int, now: float) -> bool:
    return week.queue[place + READY] <= now and not week.is_gone[int(week.queue[place + MODE])]


@kernel
def _add_up_sizes(loads: Loads, week: Week, machine: int, now: float) -> None:
    for place in range(week.queue_start[machine], week.queue_end[machine], ROW):
        week.waiting_size[loads.kind[int(week.queue[place + MODE])]] = 0
    for place in range(week.queue_start[machine], week.queue_end[machine], ROW):
        mode = int(week.queue[place + MODE])
        week.waiting_size[loads.kind[mode]] += loads.size[mode] * _is_there(week, place, now)


@inlined
def _empty_time(network: Network, loads: Loads, week: Week, mode: int) -> float:
    """The share of the oven that a step's kind would leave empty, times its time. It costs as a changeover."""
    waiting = week.waiting_size[loads.kind[mode]]
    return empty_share(loads, network.mode_machine[mode], waiting) * network.times.mode[mode, 1]


@kernel
def _next_rider(loads: Loads, week: Week, machine: int, kind: int, room: int, now: float, morning: float) -> int:
    """The most urgent step of a kind that is there, and fits."""
    best = NOTHING
    least = np.inf
    for place in range(week.queue_start[machine], week.queue_end[machine], ROW):
        mode = int(week.queue[place + MODE])
        if loads.kind[mode] == kind and loads.size[mode] <= room and _is_there(week, place, now):
            cost = max(week.queue[place + PRIORITY], week.queue[place + SLACK] - morning)
            if cost < least or (cost == least and mode < best):
                best = mode
                least = cost
    return best


@inlined
def _leave_queues(floor: Floor, week: Week, operation: int) -> None:
    for mode in range(floor.first_mode[operation], floor.first_mode[operation + 1]):
        week.is_gone[mode] = True


@kernel
def _fill_oven(
    floor: Floor, loads: Loads, week: Week, number: int, mode: int, now: float, morning: float, taken: int
) -> int:
    """Let riders board ahead of the step that was chosen. Returns how many steps have been `taken` with them."""
    network = floor.network
    machine = network.mode_machine[mode]
    room = loads.capacity[machine] - loads.size[mode]
    _leave_queues(floor, week, network.mode_operation[mode])
    while True:
        rider = _next_rider(loads, week, machine, loads.kind[mode], room, now, morning)
        if rider == NOTHING:
            return taken
        board(network, week.replay, number, rider, LONG_AGO)
        _leave_queues(floor, week, network.mode_operation[rider])
        week.taken_at[network.mode_operation[rider]] = now
        week.taken[taken] = rider
        week.rides[taken] = True
        room -= loads.size[rider]
        taken += 1


@inlined
def _choose(floor: Floor, lists: Lists, week: Week, machine: int, now: float, morning: float) -> tuple[int, float]:
    """The mode that a machine would take, and its cost. Of equals it is the first. With NOTHING, its alarm moves."""
    queue = week.queue
    price = lists.changeover_price[machine]
    last = week.replay.last[machine]
    best = NOTHING
    least = np.inf
    next_chance = np.inf
    place = end = week.queue_end[machine]
    if floor.network.loads and floor.network.loads.capacity[machine] > 0:
        _add_up_sizes(floor.network.loads, week, machine, now)
    while place > week.queue_start[machine] and queue[place - ROW + SLACK] - morning <= least:
        place -= ROW
        mode = int(queue[place + MODE])
        cost = max(queue[place + PRIORITY], queue[place + SLACK] - morning)
        if week.is_gone[mode]:
            end -= ROW
            for later in range(place, end, ROW):
                _move(queue, later + ROW, later)
            continue
        if cost > least:
            continue
        ready = queue[place + READY]
        cost += price * floor.mean_setup[setup_entry(floor.network, last, mode)]
        if floor.network.loads and floor.network.loads.kind[mode] != ALONE and ready <= now:
            cost += price * _empty_time(floor.network, floor.network.loads, week, mode)
        if ready <= now and (cost < least or (cost == least and mode < best)):
            ready = _can_begin_at(floor, week, machine, mode, now)
            if ready <= now:
                best = mode
                least = cost
        next_chance = min(next_chance, ready)
    week.queue_end[machine] = end
    if best == NOTHING:
        _set_alarm(floor, week, machine, next_chance)
    return best, least


@kernel
def _most_urgent_of_all(floor: Floor, lists: Lists, week: Week, first: int, now: float, morning: float) -> int:
    """Among the machines that can choose now."""
    best = NOTHING
    least = np.inf
    for machine in range(first, len(week.alarm)):
        if week.alarm[machine] == now:
            mode, cost = _choose(floor, lists, week, machine, now, morning)
            if cost < least:
                best = mode
                least = cost
    return best


@inlined
def _take(floor: Floor, week: Week, number: int, mode: int, now: float) -> None:
    """Change over and run. The crew is held from now on."""
    network = floor.network
    replay = week.replay
    machine = network.mode_machine[mode]
    operation = network.mode_operation[mode]
    crew = week.crew[operation]
    if floor.crews and week.hands:
        _can_begin_at(floor, week, machine, mode, now)
        copy(week.hands.crew, crew)
    if now > replay.free[machine]:
        replay.clock[machine] = clock_at(network, machine, now)
    week.taken_at[operation] = replay.free[machine] = now
    change_over_next(network, replay, number, mode, crew[floor.run_slots :])
    run_next(network, replay, number, mode, crew[: floor.run_slots], LONG_AGO)
    _leave_queues(floor, week, operation)
    _set_alarm(floor, week, machine, replay.free[machine])


@kernel
def _clear(floor: Floor, week: Week, number: int) -> None:
    begin(floor.network, week.replay, number)
    copy(floor.waits, week.missing)
    copy(week.queue_start, week.queue_end)
    fill(week.is_gone, False)
    fill(week.alarm, np.inf)
    fill(week.alarms, NEVER)
    announce(week.alarms, 0, NEVER & ~_machine_bits(week))
    if week.hands:
        fill(week.hands.pool_at, 0.0)


@kernel
def work_week(floor: Floor, lists: Lists, week: Week, number: int) -> None:
    """Let the floor work through the week with this number. Each step must be on some machine's list."""
    _clear(floor, week, number)
    arcs = floor.arcs
    roots = 0
    taken = 0
    morning = 0.0
    while taken < len(week.taken):
        machine = week.alarms[1] & _machine_bits(week)
        now = week.alarm[machine]
        if floor.comes_by[roots] <= now:
            if roots == len(floor.roots):
                return
            _join_queues(floor, lists, week, number, floor.roots[roots])
            roots += 1
            continue
        if now >= morning + floor.day:
            morning = rounded_down(now / floor.day) * floor.day if floor.day > 0 else now
        if floor.crews and floor.shares_people:
            mode = _most_urgent_of_all(floor, lists, week, machine, now, morning)
        else:
            mode = _choose(floor, lists, week, machine, now, morning)[0]
        if mode == NOTHING:
            continue
        first = taken
        if floor.network.loads and floor.network.loads.kind[mode] != ALONE:
            taken = _fill_oven(floor, floor.network.loads, week, number, mode, now, morning, taken)
        _take(floor, week, number, mode, now)
        week.taken[taken] = mode
        week.rides[taken] = False
        taken += 1
        for position in range(first, taken):
            operation = floor.network.mode_operation[week.taken[position]]
            for waiter in arcs.after[arcs.first_after[operation] : arcs.first_after[operation + 1]]:
                week.missing[waiter] -= 1
                if week.missing[waiter] == 0:
                    _join_queues(floor, lists, week, number, waiter)
