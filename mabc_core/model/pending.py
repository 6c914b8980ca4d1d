"""The part of a shop that is left to decide, in exact integers. Outside a re-plan that is all of it.

Done, running and frozen work has fixed times, so it shrinks to when each machine and each part becomes free.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.boxes import boxes_of
from mabc_core.model.changeovers import Changeovers, entry_between
from mabc_core.model.fuzzy import delay
from mabc_core.model.given import Given, fixed_in_triangles, given_after, origins_of
from mabc_core.model.instance import Instance
from mabc_core.model.loads import least_shares, loads_of
from mabc_core.model.needs import Way
from mabc_core.model.network import Network, Staffing, Times, new_network, padded
from mabc_core.model.ordering import feasible_order
from mabc_core.model.pins import allowed_modes
from mabc_core.model.stations import stationed
from mabc_core.model.timetable import Solution, Timetabler
from mabc_core.model.trips import trip_between


@dataclass(frozen=True)
class Pending:
    """Operations and modes are numbered anew; jobs and machines are not, so a job may have no operation left."""

    operations: Array  # the instance's numbers
    modes: Array  # likewise
    first_operation: Array
    first_mode: Array
    mode_machine: Array
    mode_time: Array
    lag: Array
    links: Array
    release: Array  # triangles, as are the next three
    earliest: Array  # per operation: what its pin, deliveries or fixed work of other jobs make it wait for
    ready: Array
    load: Array
    changeovers: Changeovers | None
    setup_time: Array
    trip_time: Array
    ways: list[Way]  # per mode, in a shop with crews. There an instance's mode appears once for each of its ways
    resource_ready: Array  # triangles
    mode_earliest: Array  # `earliest` per mode, with the trips from fixed work
    given: Array  # triangles: the ends of the given nodes, which begin with `ready`, `resource_ready` and `release`
    origin: Array  # per given node: the machine that its part is at
    lead_time: Array  # per mode: the least after which what follows it can begin. It is less than its time with boxes
    last_share: Array  # per operation: the least share of its time that follows its previous step's end
    least_share: Array  # per mode: of its time, that its machine spends on it alone

    @cached_property
    def operation_job(self) -> Array:
        return np.repeat(np.arange(len(self.release)), np.diff(self.first_operation))

    @cached_property
    def mode_operation(self) -> Array:
        return np.repeat(np.arange(len(self.operations)), np.diff(self.first_mode))

    @cached_property
    def precedences(self) -> Array:
        later = 1 + np.flatnonzero(np.diff(self.operation_job) == 0)
        return np.concatenate([np.column_stack([later - 1, later]), self.links])

    @cached_property
    def order(self) -> Array:
        return feasible_order(len(self.operations), self.precedences)

    @property
    def times(self) -> Times:
        return Times(
            mode=self.mode_time,
            lag=padded(self.lag, len(self.operations) + len(self.given)),
            setup=self.setup_time,
            trip=self.trip_time,
            earliest=self.mode_earliest,
            facts=self.lag[:0],
        )


def pending_work(timetabler: Timetabler) -> Pending:
    """Take the fixed work out of a shop, so that a re-plan can be searched like any other shop."""
    instance = timetabler.instance
    exact = timetabler.exact
    is_open = np.ones(instance.num_operations, bool)
    is_open[instance.mode_operation[timetabler.fixed]] = False
    operations = np.flatnonzero(is_open)
    modes = np.flatnonzero(is_open[instance.mode_operation] & allowed_modes(instance))
    ways = list[Way]()
    mode_time = exact.mode_time[modes]
    if instance.has_crews:
        own_ways = [instance.needs.all_ways[mode] for mode in modes.tolist()]
        ways = [way for own in own_ways for way in own]
        modes = np.repeat(modes, np.array([*map(len, own_ways)], int))
        if stations := timetabler.stations:
            machines = instance.mode_machine[modes].tolist()
            ways = [stationed(way, machine, stations) for way, machine in zip(ways, machines, strict=True)]
        mode_time = exact.times_of(modes, np.array([way.person for way in ways], int))
    number = np.concatenate([[0], np.cumsum(is_open)])
    first_operation = number[instance.first_operation]
    first_mode = np.searchsorted(number[instance.mode_operation[modes]], np.arange(len(operations) + 1))
    given = given_after(timetabler, fixed_in_triangles(timetabler), timetabler.componentwise)
    ready, resource_ready = np.split(given.ready, [instance.num_machines])
    # A job's first open step takes its waits as a release, which every kernel knows.
    jobs = np.flatnonzero(np.diff(first_operation))
    heads = first_operation[jobs]
    waits = given.earliest[heads].any(axis=1)
    delay(given.release, jobs[waits], given.earliest[heads[waits]], timetabler.componentwise)
    given.earliest[heads] = 0
    changeovers = exact.changeovers
    setup_time = exact.setup_time
    if changeovers:
        changeovers, setup_time = _from_here(timetabler, changeovers, modes)

    return Pending(
        operations=operations,
        modes=modes,
        first_operation=first_operation,
        first_mode=first_mode,
        mode_machine=instance.mode_machine[modes],
        mode_time=mode_time,
        lag=exact.lag[operations],
        links=number[instance.links[is_open[instance.links].all(axis=1)]],
        release=given.release,
        earliest=given.earliest,
        ready=ready,
        load=timetabler.loads(Solution(modes[:0])) if timetabler.progress else np.zeros_like(ready),
        changeovers=changeovers,
        setup_time=setup_time,
        trip_time=exact.trip_time,
        ways=ways,
        resource_ready=resource_ready,
        mode_earliest=_with_trips(timetabler, given, modes, first_mode),
        given=np.concatenate([given.ready, given.release, given.lots]),
        origin=origins_of(timetabler),
        lead_time=_lead_times(instance, modes, mode_time),
        last_share=np.where(instance.in_boxes, instance.transfers, 1.0)[operations - 1],
        least_share=least_shares(instance, modes),
    )


def network_of(
    timetabler: Timetabler,
    pending: Pending,
    modes: Array,
    times: Times,
    given: Array,
    hours: Any,
    staffing: Staffing | None,
    rides: Array | None = None,
) -> Network:
    """Lay some of the pending `modes` out with all of the shop's rules. The caller brings the times, in its unit."""
    instance = timetabler.instance
    holders = len(instance.holders)
    states = np.concatenate([modes, len(pending.modes) + np.arange(instance.num_machines)])
    return new_network(
        pending.first_operation,
        pending.mode_operation[modes],
        pending.mode_machine[modes],
        holders,
        times,
        given,
        links=pending.links,
        changeovers=pending.changeovers and Changeovers(*(part[states] for part in pending.changeovers)),
        hours=hours,
        staffing=staffing,
        componentwise=timetabler.componentwise,
        loads=loads_of(instance, pending.modes[modes], rides),
        boxes=boxes_of(instance, pending.modes[modes], to_lot=len(pending.given) - holders - instance.num_jobs),
    )


def _lead_times(instance: Instance, modes: Array, mode_time: Array) -> Array:
    boxes = boxes_of(instance, modes)
    return mode_time // boxes.parts * boxes.first[:, None].astype(mode_time.dtype) if boxes else mode_time


def _with_trips(timetabler: Timetabler, given: Given, modes: Array, first_mode: Array) -> Array:
    """Per mode: its operation's earliest start, or when the parts from fixed work have come to its machine."""
    exact = timetabler.exact
    earliest = np.repeat(given.earliest, np.diff(first_mode), axis=0)
    for leaves, (origin, waiter) in zip(given.parts, given.journeys.tolist(), strict=True):
        own = np.arange(first_mode[waiter], first_mode[waiter + 1])
        trips = [trip_between(exact.sites, origin, machine) for machine in timetabler.instance.mode_machine[modes[own]]]
        delay(earliest, own, leaves + exact.trip_time[trips], timetabler.componentwise)
    return earliest


def _from_here(timetabler: Timetabler, index: Changeovers, modes: Array) -> tuple[Changeovers, Array]:
    """Each machine starts out from its last frozen operation, or with its next changeover partly done."""
    instance = timetabler.instance
    progress = timetabler.progress
    sentinels = len(instance.mode_machine) + np.arange(instance.num_machines)
    origins = sentinels.copy()
    times = timetabler.exact.setup_time.copy()
    if progress:
        for work in progress.frozen:
            origins[instance.mode_machine[work.mode]] = work.mode
        families = np.array(instance.families, object)[instance.mode_operation[modes]]
        coming = np.array([machine.next_family for machine in progress.standing], object)
        expected = modes[families == coming[instance.mode_machine[modes]]]
        for machine, mode in dict(
            zip(instance.mode_machine[expected].tolist(), expected.tolist(), strict=True)
        ).items():
            if origins[machine] == sentinels[machine]:
                entry = entry_between(index, int(sentinels[machine]), mode)
                times[entry] = np.maximum(0, times[entry] - timetabler.head_start(machine))
    rows = np.concatenate([modes, origins])
    columns = np.concatenate([modes, sentinels])
    return Changeovers(index.row[rows], index.column[columns], index.twin[rows]), times
