"""A floor that dispatches, in the weeks of one seed. They are the weeks that a kept plan meets with that seed."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry
from mabc_core.model.calendars import build_hours
from mabc_core.model.crews import crews_of
from mabc_core.model.drawn_plan import WORK_PER_CALL, DrawnPlan, FloatTicks
from mabc_core.model.floor.layout import Floor, Lists, at_pace, new_floor
from mabc_core.model.floor.week import Week, new_week, work_week
from mabc_core.model.given import Fixed, fixed_in_weeks, given_after, varies
from mabc_core.model.needs import NOBODY
from mabc_core.model.network import Times, padded, recast
from mabc_core.model.parts import DAY, UNIT_SECONDS
from mabc_core.model.pending import Pending, network_of
from mabc_core.model.priorities import Priorities, nothing_listed
from mabc_core.model.rota import build_rota
from mabc_core.model.roughness import roughness_of
from mabc_core.model.sampler import LIKELY, SIMULATION, WIDTH, Sampler, new_sampler, week_by_week
from mabc_core.model.stations import shares_people, without_crews
from mabc_core.model.timetable import NO_WAIT, Solution, Timetabler
from mabc_core.model.timing import clock_at, done_at, instant_at, needs_setters, opening, prepare, setup_entry

# Calendars are indexed for this many times the shop's work per machine. Later instants take longer to look up.
REACH = 16
# Of the late weeks, or else of all: how many are traced back to the machines that held them up.
BLAMED_WEEKS = 64


@entry
def time_weeks(floor: Floor, lists: Lists, week: Week, first: int, ends: Array) -> None:
    """Write the jobs' ends into `ends`, which has a row for each week from the `first` on."""
    network = floor.network
    for row in range(len(ends)):
        work_week(floor, lists, week, first + row)
        for job in range(len(network.last_node)):
            ends[row, job] = done_at(network, first + row, week.replay.end, network.last_node[job])


@entry
def _find_waits(floor: Floor, week: Week, free: Array, waits: Array) -> None:
    """After the likely week, per position: when its run began, if a kept order would have begun it sooner.

    A kept order changes over before the part has come, and does work of no length while its machine is closed.
    Its setters are then free sooner too, for any run that needs them.
    `free` is zeros. It notes when each machine's last run has ended, and each resource's last changeover.
    """
    network = floor.network
    last = week.replay.last
    for machine in range(len(last)):
        free[machine] = network.given[machine]
        last[machine] = len(network.mode_machine) + machine
    for position in range(len(week.taken)):
        mode = week.taken[position]
        machine = network.mode_machine[mode]
        operation = network.mode_operation[mode]
        if week.rides[position]:
            continue
        taken = week.taken_at[operation]
        entry = setup_entry(network, last[machine], mode)
        setters = week.crew[operation, floor.run_slots :]
        setup = network.times.setup[entry, 1]
        clock, prepared = prepare(network, machine, setters, clock_at(network, machine, taken), taken, setup)
        is_held_up = needs_setters(network, entry)
        for holder in week.crew[operation, : floor.run_slots]:
            is_held_up |= holder != NOBODY and free[holder] > free[machine]
        if (is_held_up and taken > opening(network, machine, free[machine])) or network.times.mode[mode, 1] == 0:
            waits[position] = max(prepared, instant_at(network, machine, clock))
        for holder in setters:
            if holder != NOBODY:
                free[holder] = prepared
        free[machine] = week.replay.end[operation]
        last[machine] = mode


class DrawnFloor:
    """The work that is `pending`, on a floor that dispatches. Times count ticks, as in a `DrawnPlan`."""

    def __init__(
        self,
        timetabler: Timetabler,
        pending: Pending,
        seed: int,
        purpose: int = SIMULATION,
        identities: Array | None = None,
    ) -> None:
        instance = timetabler.instance
        self.timetabler = timetabler
        self.pending = pending
        self.ticks = ticks = FloatTicks(timetabler.exact)
        self._seed = seed
        self._purpose = purpose
        self._identities = np.arange(instance.num_operations) if identities is None else identities
        work = ticks.of(pending.mode_time[pending.first_mode[:-1], 2]).sum() / instance.num_machines
        reach = int(ticks.of(pending.release).max() + REACH * work)
        hours = build_hours(instance, ticks.rounded, reach) if instance.has_closures else None
        modes = np.arange(len(pending.modes))
        times = Times(*map(ticks.of, pending.times))._replace(earliest=np.zeros(len(modes)))
        self._crews = crews = None
        if instance.has_crews and not without_crews(instance, timetabler.stations):
            rota = build_rota(instance, ticks.rounded, reach) if hours else None
            self._crews = crews = crews_of(timetabler, pending, modes, times.mode[:, 2], rota)
        self._network = network_of(timetabler, pending, modes, times, pending.given, hours, crews and crews.staffing)

    def in_blocks(self, first: int, blocks: int) -> Floor:
        """The floor for some blocks of weeks. In any others, a re-plan's fixed work repeats its luck of these."""
        timetabler = self.timetabler
        instance = timetabler.instance
        pending = self.pending
        ticks = self.ticks
        fixed = fixed_in_weeks(timetabler, self._seed, self._purpose, first, blocks, ticks.scale, self._identities)
        rolled = Fixed(*(np.roll(table, max(0, first) * WIDTH, axis=1) for table in fixed))
        ends, links, origins = given_after(timetabler, rolled).as_nodes()
        sampler = self._sampler(len(pending.operations) + len(ends))
        shop = self._network
        network = recast(shop, shop.times, ends.T.ravel(), sampler, shop.hours, shop.staffing, links, origins)
        return new_floor(
            network,
            instance.num_machines,
            day=DAY / UNIT_SECONDS[instance.unit] * ticks.scale if instance.unit else 0.0,
            due=instance.due[pending.operation_job, 2],
            crews=self._crews,
            shares_people=shares_people(instance, timetabler.stations),
        )

    def _sampler(self, nodes: int) -> Sampler:
        """In drawing an order's factor, its release stands for its first step, which may be done by now."""
        instance = self.timetabler.instance
        jobs = self.pending.operation_job
        first_release = len(jobs) + len(instance.holders)
        steps = np.concatenate([padded(self.pending.operations, first_release), instance.first_operation[:-1]])
        roughness = roughness_of(instance, self.timetabler.progress, jobs, self.ticks.scale, np.float64)
        roughness = roughness and roughness._replace(first_step=(first_release + jobs).astype(np.uint32))
        return week_by_week(
            new_sampler(self._seed, self._purpose, self._identities[padded(steps, nodes)], roughness=roughness)
        )

    def lists_of(self, priorities: Priorities) -> Lists:
        return Lists(
            priority=priorities.priority[self.pending.modes] * self.ticks.scale,
            urgent_at=priorities.urgent_at[self.pending.operations] * self.ticks.scale,
            changeover_price=np.ascontiguousarray(priorities.changeover_price, float),
        )

    def priorities_of(self, lists: Lists) -> Priorities:
        """The inverse of `lists_of`. Work that is fixed is on no list."""
        priorities = nothing_listed(self.timetabler.instance)
        priorities.priority[self.pending.modes] = lists.priority / self.ticks.scale
        priorities.urgent_at[self.pending.operations] = lists.urgent_at / self.ticks.scale
        priorities.changeover_price[:] = lists.changeover_price
        return priorities

    @cached_property
    def likely(self) -> Floor:
        """The floor for the week of the most likely times."""
        return self.in_blocks(LIKELY, 1)

    def builds(self) -> list[Build]:
        numbers = np.zeros(0)
        week = new_week(self.likely)
        return [
            time_weeks.build(self.likely, Lists(numbers, numbers, numbers), week, 0, numbers[None]),
            _find_waits.build(self.likely, week, numbers, numbers),
        ]

    def likely_week(self, lists: Lists) -> Week:
        week = new_week(self.likely)
        time_weeks(self.likely, lists, week, LIKELY, np.zeros((1, self.timetabler.instance.num_jobs)))
        return week

    def schedule(self, lists: Lists) -> Solution:
        """What the floor does with the most likely times. Kept in order with its waits, it has the same times."""
        floor = self.likely
        week = self.likely_week(lists)
        instants = np.full(len(week.taken), np.nan)
        _find_waits(floor, week, np.zeros(floor.network.holders), instants)
        waits = np.full(len(instants), NO_WAIT, self.timetabler.exact.mode_time.dtype)
        waits[~np.isnan(instants)] = [self.ticks.exact(instant) for instant in instants[~np.isnan(instants)].tolist()]
        staff = week.crew[floor.network.mode_operation[week.taken]] if floor.crews else None
        modes = self.pending.modes[week.taken]
        return Solution(modes, waits, staff, priorities=self.priorities_of(lists), rides=week.rides)


class Dispatched(DrawnPlan):
    """Each machine goes by its list. A longer time can make a job end sooner there, so no week is the worst."""

    def __init__(self, drawn: DrawnFloor, priorities: Priorities) -> None:
        super().__init__(drawn.timetabler)
        self._drawn = drawn
        self._lists = drawn.lists_of(priorities)
        self._pace: Array | None = None

    def set_pace(self, pace: Array) -> None:
        self._pace = pace

    def _in_blocks(self, first: int, blocks: int) -> tuple[Floor, Week]:
        floor = self._drawn.in_blocks(first, blocks)
        week = new_week(floor)
        if self._pace is None:
            return floor, week
        return at_pace(floor, self._pace), week._replace(replay=week.replay._replace(relief=1 - 1 / self._pace))

    def job_ends(self, draws: int) -> Iterator[Array]:
        timetabler = self._drawn.timetabler
        instance = timetabler.instance
        blocks = max(1, WORK_PER_CALL // instance.num_operations)
        for first in range(0, draws, blocks * WIDTH):
            weeks = min(blocks * WIDTH, draws - first)
            if first == 0 or varies(timetabler):
                floor, week = self._in_blocks(first // WIDTH, -(-weeks // WIDTH))
            ends = np.zeros((weeks, instance.num_jobs))
            time_weeks(floor, self._lists, week, first, ends)
            yield ends

    def worst_ends(self) -> Array:
        if self._drawn.timetabler.is_crisp:
            return next(self.job_ends(1))[0]
        return np.full(len(self.weight), np.nan)

    def holding(self, weeks: Array, by_lateness: bool) -> Array:
        worked = self._worked(weeks[:BLAMED_WEEKS])
        return np.sum(
            [_time_at_machines(floor, week, self.culprits(ends, by_lateness)[0]) for floor, week, ends in worked],
            axis=0,
        )

    def choices(self, draws: int) -> Iterator[tuple[Array, Array]]:
        """The shop's modes that are taken, and when, in its unit: in the likely week, and then in each drawn one."""
        likely = self._drawn.likely, self._drawn.likely_week(self._lists), None
        for floor, week, _ in chain([likely], self._worked(np.arange(draws))):
            instants = week.taken_at[floor.network.mode_operation[week.taken]]
            yield self._drawn.pending.modes[week.taken], instants / self.scale

    def _worked(self, weeks: Array) -> Iterator[tuple[Floor, Week, Array]]:
        """Each of some weeks as it has gone, with the jobs' ends. The next takes its place."""
        ends = np.zeros((1, len(self.weight)))
        for block in np.unique(weeks // WIDTH).tolist():
            floor, week = self._in_blocks(block, 1)
            for number in weeks[weeks // WIDTH == block].tolist():
                time_weeks(floor, self._lists, week, number, ends)
                yield floor, week, ends


def _time_at_machines(floor: Floor, week: Week, weights: Array) -> Array:
    """How long the jobs have queued and run at each machine, times their `weights`.

    From an assembly it goes back along the part that came last.
    """
    network = floor.network
    arcs = floor.arcs
    operations = len(week.taken)
    end = week.replay.end
    done = end + network.times.lag[:, 1]
    waiter = np.repeat(np.arange(operations), np.diff(arcs.first_before))
    came_last = arcs.before[np.lexsort((done[arcs.before], waiter))][arcs.first_before[1:] - 1]
    machine = network.mode_machine[np.sort(week.taken)]
    held = np.zeros(len(week.alarm))
    nodes = network.last_node
    while (is_step := nodes < operations).any():
        nodes = nodes[is_step]
        weights = weights[is_step]
        held += np.bincount(machine[nodes], weights * np.maximum(0, end[nodes] - done[came_last[nodes]]), len(held))
        nodes = came_last[nodes]
    return held
