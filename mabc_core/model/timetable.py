"""Exact times and objectives of a solution. Everything that a run reports comes from here."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import fsum, lcm
from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry
from mabc_core.model.boxes import boxes_of, facts_of
from mabc_core.model.calendars import Hours, Keeper, as_type, build_hours, open_time
from mabc_core.model.changeovers import by_position, entry_between
from mabc_core.model.exact import ExactTimes, meaning
from mabc_core.model.fuzzy import Ticks, crisp, fuzzy_largest, fuzzy_max, row, set_row
from mabc_core.model.instance import Instance
from mabc_core.model.loads import Loads, firing
from mabc_core.model.materials import allotments
from mabc_core.model.needs import NOBODY
from mabc_core.model.network import NOWHERE, Staffing, Times, new_network, padded
from mabc_core.model.objectives import NUDGE, overrun, satisfaction
from mabc_core.model.parts import NO_TIME, changeover
from mabc_core.model.priorities import Priorities
from mabc_core.model.progress import DONE, FROZEN, PLANNED, RUNNING, Progress
from mabc_core.model.replay import new_replay
from mabc_core.model.stations import Stations, crews_by_machine, stations_of
from mabc_core.model.steps import Steps, time_turns
from mabc_core.model.turns import turns_of

NO_WAIT = -1


class Solution(NamedTuple):
    """The modes of all operations that a re-plan has not fixed, in a feasible order, and when each may begin."""

    modes: Array
    not_before: Array | None = None  # in the unit of `ExactTimes`, or NO_WAIT
    staff: Array | None = None  # in a shop with crews: each one's crew, and the lead of its changeover
    leads: Array | None = None
    priorities: Priorities | None = None  # if the floor dispatches. All else is then what it does in the likely week
    rides: Array | None = None  # in a shop with ovens: whether each is in one load with the next on its machine


class Decoded(NamedTuple):
    """A solution's starts and ends, as triangles."""

    start: Array  # by position, as is the next
    end: Array
    done: Array  # per operation: when its lag is over
    sent: Array  # likewise, from when its first box leaves
    free: Array  # per holder
    setup_start: Array  # with crews, by position, as is the next
    setup_end: Array


class Roster(NamedTuple):
    """Who serves each slot of each operation, and when."""

    holder: Array
    position: Array  # among the holder's duties, from 1
    planned_start: Array
    planned_end: Array


@dataclass(frozen=True)
class Timetable:
    """Arrays are per operation or per job. Times are integers in the unit of `ExactTimes`."""

    machine: Array
    position: Array  # on the machine, from 1
    state: Array
    not_before: Array
    setup: Array
    start: Array
    end: Array
    planned_start: Array
    planned_end: Array
    batch: Array  # the number of its load, from 1, or 0 on a machine that is no oven
    job_end: Array
    planned_job_end: Array
    degrees: Array  # early, late, relative; NaN without a window
    late_by: Array
    load: Array  # per machine
    values: dict[str, Any]  # by objective, of those that apply: a triangle of exact numbers in the shop's unit, or one
    roster: Roster | None


@entry
def _judge(
    job_end: Array, load: Array, due: Array, componentwise: bool, degrees: Array, late_by: Array
) -> tuple[Ticks, Ticks]:
    for job in range(len(job_end)):
        set_row(degrees, job, satisfaction(row(job_end, job), due, job))
        set_row(late_by, job, overrun(row(job_end, job), due, job))
    return fuzzy_largest(job_end, componentwise), fuzzy_largest(load, componentwise)


class Timetabler:
    """Called with a solution, it gives the exact `Timetable`. In a re-plan it puts the fixed work ahead."""

    def __init__(
        self, instance: Instance, exact: ExactTimes, componentwise: bool, progress: Progress | None = None
    ) -> None:
        self.instance = instance
        self.exact = exact
        self.progress = progress
        self.componentwise = componentwise or instance.has_closures
        self._kind = kind = exact.mode_time.dtype
        self._hours: dict[Keeper, Hours] = {}
        started, frozen = (progress.started, progress.frozen) if progress else ((), ())
        self.at = exact.to_integer(progress.at) if progress else 0
        self.fixed = np.array([each.mode for each in started] + [each.mode for each in frozen], np.int64)
        if instance.has_crews:
            crews = [each.crew or (NOBODY,) * instance.needs.slots for each in (*started, *frozen)]  # type: ignore[attr-defined]
            self._fixed_staff = np.array(crews, np.uint32).reshape(len(crews), instance.needs.slots)
        self._states = [*(RUNNING if each.end is None else DONE for each in started), *[FROZEN] * len(frozen)]
        waits = [NO_WAIT if each.not_before is None else exact.to_integer(each.not_before) for each in frozen]
        self._fixed_waits = np.array([*[NO_WAIT] * len(started), *waits], kind)
        # Started work is timed from its end, or from now.
        self._starts, self._since, self._remaining = (
            exact.to_integers(np.array(values, float))
            for values in (
                [each.start for each in started],
                [progress.at if each.end is None else each.end for each in started] if progress else [],
                np.reshape([each.remaining for each in started], (-1, 3)),
            )
        )
        self._facts = crisp(exact.to_integers(facts_of(started)))
        machines = instance.mode_machine[self.fixed].tolist()
        self._fixed_rides = np.array([each.rides for each in started] + [each.rides for each in frozen], bool)
        self._worked = np.array([*map(self._open_between, machines, self._starts, self._since)], kind)
        self._worked[self._fixed_rides[: len(started)]] = 0
        self.allotments = allotments(instance, set(instance.mode_operation[self.fixed[: len(started)]].tolist()))
        self._first_setups = self._setups_of_started()
        weights = [meaning(weight) for weight in np.where(instance.has_window, instance.weight, 0).tolist()]
        self.weight_scale = lcm(*{weight.denominator for weight in weights})
        self._weights = np.array([int(weight * self.weight_scale) for weight in weights], object)

    def _open_between(self, machine: int, begins: int, ends: int) -> int:
        """A machine's open time between two instants. What lies before the plan's start does not count."""
        hours = self.exact.hours
        begins = max(0, begins)
        ends = max(0, ends)
        return open_time(hours, machine, ends) - open_time(hours, machine, begins) if hours else ends - begins

    @cached_property
    def is_crisp(self) -> bool:
        """Whether no time is uncertain."""
        exact = self.exact
        tables = [exact.mode_time, exact.personal_time, exact.setup_time, exact.lag, exact.trip_time, self._remaining]
        tables.append(exact.delivery_delay[[each.delivery for each in self.allotments]])
        return not self.instance.is_rough and all((table[:, 0] == table[:, 2]).all() for table in tables)

    @cached_property
    def stations(self) -> Stations:
        if not self.instance.resources:
            return {}
        machines = self.instance.mode_machine[self.fixed].tolist()
        return stations_of(self.instance, zip(machines, map(tuple, self._fixed_staff.tolist()), strict=True))

    def hours_of(self, *holders: int) -> Hours | None:
        """The hours in which these machines and resources are all there, as line 0."""
        if not self.exact.hours:
            return None
        keeper = Keeper.of(*(self.instance.holders[holder] for holder in holders))
        if keeper not in self._hours:
            hours = build_hours(self.instance, self.exact.to_integer, keepers=[keeper])
            self._hours[keeper] = as_type(hours, self._kind)
        return self._hours[keeper]

    def _setups_of_started(self) -> Array:
        instance = self.instance
        family = list(instance.machine_families)
        setups = []
        for mode, rides in zip(self.fixed[: len(self._starts)].tolist(), self._fixed_rides, strict=False):
            machine = instance.mode_machine[mode]
            own = instance.families[instance.mode_operation[mode]]
            setups.append(NO_TIME if rides else changeover(instance.setups[machine], family[machine], own))
            family[machine] = family[machine] if rides else own
        return self.exact.to_integers(np.reshape(setups, (-1, 3)))

    def head_start(self, machine: int) -> int:
        """How long the machine has spent on the changeover that the old plan had next."""
        if not self.progress:
            return 0
        standing = self.progress.standing[machine]
        since = max(self.exact.to_integer(standing.idle_since), self.exact.ready[machine])
        return self.exact.to_integer(standing.prepared) + max(0, self._open_between(machine, since, self.at))

    def steps(self, solution: Solution) -> Steps:
        return self._lay_out(solution)[0]

    def _lay_out(self, solution: Solution) -> tuple[Steps, Array, Array]:
        """The steps, and by position the whole changeovers and the waits."""
        instance = self.instance
        exact = self.exact
        started = len(self._starts)
        modes = np.concatenate([self.fixed, solution.modes])
        own_waits = np.full(len(solution.modes), NO_WAIT) if solution.not_before is None else solution.not_before
        waits = np.concatenate([self._fixed_waits, own_waits.astype(self._kind)])
        operations = instance.mode_operation[modes]
        machines = instance.mode_machine[modes]
        own_rides = np.zeros(len(solution.modes), bool) if solution.rides is None else solution.rides
        rides = np.concatenate([self._fixed_rides, own_rides])
        staff = self._staff(solution)
        if staff.size and rides.any():  # one crew serves a load
            staff[started:] = staff[firing(machines, rides)[started:]]
        time = exact.times_of(modes, staff[:, 0]) if instance.personal_times else exact.mode_time[modes]
        time[:started] = self._remaining
        earliest = np.maximum(np.maximum(waits, self.at), exact.release[instance.operation_job[operations]])
        earliest = np.maximum(earliest, exact.not_before[operations])
        earliest[:started] = self._since
        setup, left = self._setups(modes, rides)
        ready = np.maximum(np.concatenate([exact.ready, exact.resource_ready]), self.at)
        given = np.concatenate([padded(ready, len(ready) + instance.num_jobs), exact.delivery_at])
        lag = np.concatenate([padded(exact.lag, self.first_delivery), exact.delivery_delay])
        supplies = np.array([(self.first_delivery + each.delivery, each.operation) for each in self.allotments], int)
        staffing = None
        if instance.has_crews:
            must_not_pause = np.array(instance.unbroken)[operations] & (np.arange(len(modes)) >= started)
            staffing = self.staffing(time[:, 2] * must_not_pause)
        network = new_network(
            instance.first_operation,
            operations,
            machines,
            len(ready),
            Times(mode=time, lag=lag, setup=left, trip=exact.trip_time, earliest=crisp(earliest), facts=self._facts),
            crisp(given),
            links=np.concatenate([instance.links, supplies.reshape(-1, 2)]),
            changeovers=by_position(len(modes), instance.num_machines) if exact.changeovers else None,
            hours=exact.hours,
            staffing=staffing,
            componentwise=self.componentwise,
            loads=Loads(rides, *[modes[:0]] * 3) if instance.has_ovens else None,
            boxes=boxes_of(instance, modes, self.progress.started if self.progress else ()),
        )
        crews = np.zeros((instance.num_operations, staff.shape[1]), np.uint32)
        if staffing:
            staff[left[:, 2] == 0, staffing.run_slots :] = NOBODY
            crews[operations] = staff
        turns = np.arange(2 * (len(modes) - started))
        if staffing and solution.leads is not None:
            frozen = 2 * (len(self.fixed) - started)
            turns[frozen:] = frozen + turns_of(machines[len(self.fixed) :], solution.leads)
        is_oven = np.array(instance.capacities)[machines[:started]] > 0
        facts = np.argsort(np.where(is_oven, -1, operations[:started]), kind="stable")
        return Steps(network, started, facts, np.arange(started, len(modes)), crews.ravel(), turns), setup, waits

    @property
    def first_delivery(self) -> int:
        """Its node."""
        return self.instance.num_operations + len(self.instance.holders) + self.instance.num_jobs

    def _staff(self, solution: Solution) -> Array:
        """The holder of each position and slot."""
        if not self.instance.has_crews:
            return np.zeros((0, 0), np.uint32)
        own = solution.staff if len(solution.modes) else self._fixed_staff[:0]
        if own is None:  # the search could leave the crews out
            own = crews_by_machine(self.instance, self.stations)[self.instance.mode_machine[solution.modes]]
        return np.concatenate([self._fixed_staff, own])

    def _setups(self, modes: Array, rides: Array) -> tuple[Array, Array]:
        """By position: the whole changeover, and what is left of it."""
        instance = self.instance
        exact = self.exact
        started = len(self._starts)
        setup = np.zeros((len(modes), 3), self._kind)
        if not exact.changeovers:
            return setup, setup
        machines = instance.mode_machine[modes]
        order = started + np.argsort(machines[started:], kind="stable")
        order = order[~rides[order]]
        first = np.diff(machines[order], prepend=-1) != 0
        previous = np.where(first, len(exact.mode_time) + machines[order], np.roll(modes[order], 1))
        setup[order] = exact.setup_time[entry_between(exact.changeovers, previous, modes[order])]
        left = setup.copy()
        setup[:started] = self._first_setups
        if self.progress:
            for position in order[first]:
                family = instance.families[instance.mode_operation[modes[position]]]
                if family == self.progress.standing[machines[position]].next_family:
                    left[position] = np.maximum(0, left[position] - self.head_start(machines[position]))
        return setup, left

    def staffing(self, unbroken: Array) -> Staffing:
        """The crews' part of a network. `unbroken` is per mode: its highest time if it may not pause, or 0."""
        instance = self.instance
        exact = self.exact
        return Staffing(
            slots=instance.needs.slots,
            run_slots=instance.needs.run_slots,
            unbroken=unbroken,
            travels=int(exact.trip_time.any()),
            sites=exact.sites,
            origin=np.full(len(instance.holders) + instance.num_jobs + len(exact.delivery_at), NOWHERE),
            rota=exact.rota,
        )

    def builds(self, solution: Solution) -> list[Build]:
        """The machine code that a timetable needs."""
        if self._kind == np.dtype(object):
            return []
        steps = self.steps(solution)
        table = self.exact.lag
        return [
            time_turns.build(steps, new_replay(steps.network, self.instance.num_machines), *[table] * 4),
            _judge.build(table, table, self.exact.due, True, np.zeros((0, 3)), table),
        ]

    def _compiled(self, function: Any) -> Any:
        """Integers too large for a kernel go through the same code, uncompiled."""
        return function.kernel_source if self._kind == np.dtype(object) else function

    def decode(self, steps: Steps) -> Decoded:
        replay = new_replay(steps.network, self.instance.num_machines)
        start, end = np.zeros((2, 2 * len(steps.network.mode_machine), 3), self._kind)
        done = np.zeros_like(self.exact.lag)
        sent = done.copy() if steps.network.boxes else done
        self._compiled(time_turns)(steps, replay, start, end, done, sent)
        if steps.network.loads:
            start[1::2] = start[1::2][firing(steps.network.mode_machine, steps.network.loads.rides)]
        start[1 : 2 * steps.started : 2] = self._starts[:, None]
        return Decoded(start[1::2], end[1::2], done, sent, replay.free, start[::2], end[::2])

    def loads(self, solution: Solution) -> Array:
        steps, setup, _ = self._lay_out(solution)
        return self._loads(steps, setup)

    def _loads(self, steps: Steps, setup: Array) -> Array:
        time = steps.network.times.mode.copy()
        if loads := steps.network.loads:
            fires = firing(steps.network.mode_machine, loads.rides)
            for rider in np.flatnonzero(loads.rides):
                time[fires[rider]] = fuzzy_max(tuple(time[fires[rider]]), tuple(time[rider]), self.componentwise)
            time[loads.rides] = 0
        busy = time + setup
        load = np.zeros((3, self.instance.num_machines), self._kind)
        busy[: steps.started] += self._worked[:, None]
        for corner in range(3):
            np.add.at(load[corner], steps.network.mode_machine, busy[:, corner])
        return np.ascontiguousarray(load.T)

    def __call__(self, solution: Solution) -> Timetable:
        instance = self.instance
        steps, setup, waits = self._lay_out(solution)
        network = steps.network
        start, end, done, *_ = planned = self.decode(steps)
        if not self.componentwise:
            likely = Times(*(crisp(table[:, 1]) for table in network.times))
            planned = self.decode(steps._replace(network=network._replace(times=likely)))
        job_end = done[network.last_node]
        load = self._loads(steps, setup)
        degrees = np.zeros((instance.num_jobs, 3))
        late_by = np.zeros_like(job_end)
        makespan, workload = self._compiled(_judge)(job_end, load, self.exact.due, self.componentwise, degrees, late_by)
        makespan = fuzzy_max(makespan, (0, 0, 0), self.componentwise)  # all work may have ended before the start
        degrees[degrees < NUDGE**0.5] = 0.0  # what the nudge leaves of an exact 0

        machines = network.mode_machine.astype(np.int64)
        by_machine = np.argsort(
            machines.astype(np.uint16 if instance.num_machines < 2**16 else np.int64), kind="stable"
        )
        position, where = np.empty((2, len(machines)), np.int64)
        counts = np.bincount(machines)
        position[by_machine] = np.arange(len(machines)) + 1 - np.repeat(np.cumsum(counts) - counts, counts)
        where[network.mode_operation] = np.arange(len(machines))
        state = np.full(len(machines), PLANNED)
        state[: len(self._states)] = self._states

        values: dict[str, Any] = {"makespan": self._in_units(makespan), "workload": self._in_units(workload)}
        if instance.has_window.any():
            values["agreement"] = round(fsum(instance.agreement_share * degrees.sum(axis=1)), 12)
            values["tardiness"] = self._in_units(self._weights @ late_by.astype(object), self.weight_scale)
        if self.progress and self.progress.is_replan:
            values["changes"] = int(self.progress.changed(machines[where], position[where]).sum())
        degrees[~instance.has_window] = np.nan
        columns = (machines, position, state, waits, setup, start, end, planned.start[:, 1], planned.end[:, 1])
        batch = self._batches(steps, planned)
        by_job = (job_end, planned.done[network.last_node, 1], degrees, late_by)
        roster = network.staffing and Roster(*(table[where] for table in self._roster(steps, planned)))
        return Timetable(*(column[where] for column in (*columns, batch)), *by_job, load, values, roster)  # type: ignore[call-arg, arg-type]

    def _batches(self, steps: Steps, planned: Decoded) -> Array:
        """By position. Loads are numbered in the order of their starts."""
        network = steps.network
        number = np.zeros(len(network.mode_machine), np.int64)
        if not network.loads:
            return number
        fired = np.flatnonzero((np.array(self.instance.capacities)[network.mode_machine] > 0) & ~network.loads.rides)
        number[fired[np.argsort(planned.start[fired, 1], kind="stable")]] = 1 + np.arange(len(fired))
        return number[firing(network.mode_machine, network.loads.rides)]

    def _roster(self, steps: Steps, planned: Decoded) -> Roster:
        """The roster by position. Started work comes first in each holder's order, as it began."""
        needs = self.instance.needs
        started = steps.started
        staff = steps.crews.reshape(self.instance.num_operations, needs.slots)[steps.network.mode_operation]
        is_run = np.arange(needs.slots) < needs.run_slots
        turns = np.concatenate([np.arange(2 * started), 2 * started + steps.turns])
        turn = np.argsort(turns).reshape(-1, 2)[:, is_run.astype(int)]
        turn[:started] = np.argsort(np.argsort(self._starts, kind="stable"))[:, None]
        if steps.network.loads:
            turn = turn[firing(steps.network.mode_machine, steps.network.loads.rides)]
        holders = staff.ravel()
        order = np.lexsort((turn.ravel(), holders))
        position = np.zeros(len(holders), np.int64)
        position[order] = 1 + np.arange(len(order)) - np.searchsorted(holders[order], holders[order])
        start = np.where(is_run, planned.start[:, 1:2], planned.setup_start[:, 1:2])
        end = np.where(is_run, planned.end[:, 1:2], planned.setup_end[:, 1:2])
        return Roster(staff, position.reshape(turn.shape), start, end)

    def _in_units(self, time: Any, divisor: int = 1) -> tuple[Fraction, ...]:
        return tuple(Fraction(int(corner), self.exact.scale * divisor) for corner in time)
