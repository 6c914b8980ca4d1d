"""A floor that dispatches, in the weeks of one seed. They are the weeks that a kept plan meets with that seed."""

from collections.abc import Iterator

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.model.calendars import build_hours
from mabc_core.model.crews import crews_of
from mabc_core.model.floor.layout import Floor, Lists, new_floor
from mabc_core.model.floor.week import Week, new_week, work_week
from mabc_core.model.given import done_with_fixed_work, given_after
from mabc_core.model.network import Times, new_network, padded
from mabc_core.model.parts import DAY, UNIT_SECONDS
from mabc_core.model.pending import Pending
from mabc_core.model.rota import build_rota
from mabc_core.model.roughness import roughness_of
from mabc_core.model.sampler import LIKELY, SIMULATION, WIDTH, Sampler, new_sampler, week_by_week
from mabc_core.model.simulation import WORK_PER_CALL, FloatTicks
from mabc_core.model.stations import shares_people, without_crews
from mabc_core.model.timetable import NO_WAIT, Solution, Timetabler
from mabc_core.model.timing import clock_at, done_at, instant_at, needs_setters, opening, prepare, setup_entry

# Calendars are indexed for this many times the shop's work per machine. Later instants take longer to look up.
REACH = 16


@entry
def _time_weeks(floor: Floor, lists: Lists, week: Week, first: int, ends: Array) -> None:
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
    `free` is scratch space, with a place for each machine.
    """
    network = floor.network
    last = week.replay.last
    for machine in range(len(free)):
        free[machine] = network.given[machine]
        last[machine] = len(network.mode_machine) + machine
    for position in range(len(week.taken)):
        mode = week.taken[position]
        machine = network.mode_machine[mode]
        operation = network.mode_operation[mode]
        taken = week.taken_at[operation]
        entry = setup_entry(network, last[machine], mode)
        has_waited = needs_setters(network, entry) and taken > opening(network, machine, free[machine])
        if has_waited or network.times.mode[mode, 1] == 0:
            setters = week.crew[operation, floor.run_slots :]
            setup = network.times.setup[entry, 1]
            clock, prepared = prepare(network, machine, setters, clock_at(network, machine, taken), taken, setup)
            waits[position] = max(prepared, instant_at(network, machine, clock))
        free[machine] = week.replay.end[operation]
        last[machine] = mode


class DrawnFloor:
    """The work that is `pending`, on a floor that dispatches. Times count ticks, as in a `DrawnPlan`."""

    def __init__(self, timetabler: Timetabler, pending: Pending, seed: int, purpose: int = SIMULATION) -> None:
        instance = timetabler.instance
        self.timetabler = timetabler
        self.pending = pending
        self.ticks = ticks = FloatTicks(timetabler.exact)
        self._seed = seed
        self._purpose = purpose
        work = ticks.of(pending.mode_time[pending.first_mode[:-1], 2]).sum() / instance.num_machines
        reach = int(ticks.of(pending.release).max() + REACH * work)
        self._hours = build_hours(instance, ticks.rounded, reach) if instance.has_closures else None
        self._crews = None
        if instance.has_crews and not without_crews(instance, timetabler.stations):
            rota = build_rota(instance, ticks.rounded, reach) if self._hours else None
            modes = np.arange(len(pending.modes))
            self._crews = crews_of(timetabler, pending, modes, ticks.of(pending.mode_time[:, 2]), rota)

    def in_blocks(self, first: int, blocks: int) -> Floor:
        """The floor for some blocks of weeks. In any others, a re-plan's fixed work repeats its luck of these."""
        timetabler = self.timetabler
        instance = timetabler.instance
        pending = self.pending
        ticks = self.ticks
        done = done_with_fixed_work(timetabler, self._seed, self._purpose, first, blocks, ticks.scale)
        given = given_after(timetabler, np.roll(done, max(0, first) * WIDTH, axis=1), ticks.scale)
        ends, links, origin = given.as_nodes()
        nodes = len(pending.operations) + len(ends)
        crews = self._crews and self._crews._replace(staffing=self._crews.staffing._replace(origin=origin))
        times = Times(
            mode=ticks.of(pending.mode_time),
            lag=ticks.of(padded(pending.lag, nodes)),
            setup=ticks.of(pending.setup_time),
            trip=ticks.of(timetabler.exact.trip_time),
            earliest=np.zeros(len(pending.modes)),
        )
        network = new_network(
            pending.first_operation,
            pending.mode_operation,
            pending.mode_machine,
            len(given.ready),
            times,
            ends.T.ravel(),
            links=np.concatenate([pending.links, links]),
            changeovers=pending.changeovers,
            hours=self._hours,
            staffing=crews and crews.staffing,
            sampler=self._sampler(nodes),
        )
        return new_floor(
            network,
            instance.num_machines,
            day=DAY / UNIT_SECONDS[instance.unit] * ticks.scale if instance.unit else 0.0,
            due=instance.due[pending.operation_job, 2],
            crews=crews,
            shares_people=shares_people(instance, timetabler.stations),
        )

    def _sampler(self, nodes: int) -> Sampler:
        """In drawing an order's factor, its release stands for its first step, which may be done by now."""
        instance = self.timetabler.instance
        jobs = self.pending.operation_job
        first_release = len(jobs) + len(instance.holders)
        identities = np.concatenate([padded(self.pending.operations, first_release), instance.first_operation[:-1]])
        roughness = roughness_of(instance, self.timetabler.progress, jobs, self.ticks.scale, np.float64)
        roughness = roughness and roughness._replace(first_step=(first_release + jobs).astype(np.uint32))
        return week_by_week(new_sampler(self._seed, self._purpose, padded(identities, nodes), roughness=roughness))

    def job_ends(self, lists: Lists, draws: int) -> Iterator[Array]:
        """The jobs' ends with a row for each week, some weeks at a time."""
        instance = self.timetabler.instance
        blocks = max(1, WORK_PER_CALL // instance.num_operations)
        floor = None
        for first in range(0, draws, blocks * WIDTH):
            if floor is None or len(self.timetabler.fixed):
                floor = self.in_blocks(first // WIDTH, blocks)
            ends = np.zeros((min(blocks * WIDTH, draws - first), instance.num_jobs))
            _time_weeks(floor, lists, new_week(floor), first, ends)
            yield ends

    def schedule(self, lists: Lists) -> Solution:
        """What the floor does with the most likely times. Kept in order with its waits, it has the same times."""
        floor = self.in_blocks(LIKELY, 1)
        week = new_week(floor)
        _time_weeks(floor, lists, week, LIKELY, np.zeros((1, self.timetabler.instance.num_jobs)))
        instants = np.full(len(week.taken), np.nan)
        _find_waits(floor, week, np.zeros(self.timetabler.instance.num_machines), instants)
        waits = np.full(len(instants), NO_WAIT, self.timetabler.exact.mode_time.dtype)
        waits[~np.isnan(instants)] = [self.ticks.exact(instant) for instant in instants[~np.isnan(instants)].tolist()]
        staff = week.crew[floor.network.mode_operation[week.taken]] if floor.crews else None
        return Solution(self.pending.modes[week.taken], waits, staff)
