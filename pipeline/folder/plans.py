"""Stored schedules as arrays, for figures, the report, simulation and re-planning."""

import hashlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mabc_core.compiling import Array
from mabc_core.model.instance import Instance
from mabc_core.model.loads import firing
from mabc_core.model.needs import NOBODY
from mabc_core.model.objectives import OBJECTIVES
from mabc_core.model.ordering import feasible_order
from mabc_core.model.priorities import Priorities
from mabc_core.model.progress import DONE, PLANNED, STATES
from mabc_core.model.timetable import NO_WAIT, Roster, Solution, Timetabler
from mabc_core.model.turns import leads_of
from pipeline.errors import InputError
from pipeline.folder.parquet import opened
from pipeline.folder.priorities import priorities_in
from pipeline.folder.run import ASSIGNMENTS, PRIORITIES, SCHEDULES
from pipeline.folder.run_folder import RunFolder

CORNERS = ("low", "mode", "high")
ROLES = ("setup", "run")


@dataclass(frozen=True)
class Plan:
    """One solution, with an entry per operation in the instance's order."""

    solution: int
    machine: Array
    position: Array
    start: Array  # triangles, as are the next two
    end: Array
    setup: Array
    planned_start: Array
    planned_end: Array
    not_before: Array  # NaN without a wait
    state: Array
    batch: Array  # the number of its load, or 0 on a machine that is no oven
    roster: Roster | None = None  # in a shop with resources
    priorities: Priorities | None = None  # if the floor dispatches. All else is then its likely week

    def machine_order(self) -> Array:
        """Operations by machine, then by position."""
        return np.lexsort((self.position, self.machine))

    def load_order(self) -> Array:
        """Likewise, with only the last step of each load."""
        order = self.machine_order()
        return order[~self.rides[order]]

    @cached_property
    def rides(self) -> Array:
        """Per operation: whether it is in one load with the next on its machine."""
        rides = np.zeros(len(self.batch), bool)
        pairs = _neighbours(self.machine_order(), self.batch)
        rides[pairs[self.batch[pairs[:, 0]] > 0, 0]] = True
        return rides

    @cached_property
    def firing(self) -> Array:
        """Per operation: the last of its load, which has its changeover. Without a load it is itself."""
        order = self.machine_order()
        return order[firing(self.machine[order], self.rides[order])][np.argsort(order)]

    def loads(self) -> dict[int, list[int]]:
        """The operations of each load of several, by its last."""
        found: dict[int, list[int]] = {}
        order = self.machine_order()
        for operation in order[self.rides[order]].tolist():
            found.setdefault(int(self.firing[operation]), []).append(operation)
        return {last: [*riders, last] for last, riders in found.items()}

    def _precedences(self, instance: Instance) -> Array:
        """What waits for a step waits for its whole load."""
        earlier, later = instance.precedences.T
        return np.column_stack([self.firing[earlier], later])

    def mark(self, run: RunFolder) -> str:
        """Names the run and these machine orders, which may get another number when the run is resumed."""
        tables = [self.machine, self.position, *(self.roster[:2] if self.roster else ()), self.batch[self.rides]]
        orders = np.concatenate(tables, axis=None).astype("<i8").tobytes()
        return f"run-{run.record['uid'][:8]}-{hashlib.sha256(orders).hexdigest()[:6]}"

    def finished(self, run: RunFolder) -> Array:
        """Per job: whether it was over, its last lag too, when a re-plan was made."""
        last = run.instance.first_operation[1:] - 1
        now = run.replan.document["at"] if run.replan else 0
        return (self.state[last] == DONE) & (self.planned_end[last] + run.instance.lag[last, 2] <= now)

    def modes(self, instance: Instance) -> Array:
        return np.flatnonzero(instance.mode_machine == self.machine[instance.mode_operation])

    def job_ends(self, instance: Instance) -> Array:
        """Planned completions."""
        last = instance.first_operation[1:] - 1
        return self.planned_end[last] + instance.lag[last, 1]

    def people(self, instance: Instance, operation: int, role: str = "run") -> list[str]:
        """The names of those who serve an operation's run or its setup, tools too."""
        if not self.roster:
            return []
        of_run, of_setup = np.split(self.roster.holder[operation], [instance.needs.run_slots])
        return [instance.holders[each].name for each in (of_run if role == "run" else of_setup) if each != NOBODY]

    def feasible_order(self, instance: Instance) -> Array:
        """Operations in an order that respects jobs, links, machines and resources, and if it can their starts."""
        if self.roster:
            turns = self._turns(instance, self.roster)
            return turns[turns & 1 == 1] >> 1
        return self._ordered(instance, self._arcs(instance), self.state, self._by_start())

    def _by_start(self) -> Array:
        """Each operation's rank. Of those that start together, one that takes no time goes first."""
        return np.argsort(np.lexsort((self.planned_end > self.planned_start, self.planned_start)))

    def _arcs(self, instance: Instance) -> Array:
        return np.concatenate([self._precedences(instance), _neighbours(self.machine_order(), self.machine)])

    def _ordered(self, instance: Instance, arcs: Array, state: Array, priority: Array) -> Array:
        # What has happened is fact, in whatever order it happened.
        order = feasible_order(len(state), arcs[state[arcs[:, 1]] >= STATES.index("frozen")], priority)
        if len(order) < len(state) or len(self.modes(instance)) < len(self.machine):
            raise InputError(SCHEDULES, f"solution {self.solution}: not a feasible schedule; see mabc verify")
        return order

    def _turns(self, instance: Instance, roster: Roster) -> Array:
        """Twice an operation's number for its changeover, and one more for its run, in a feasible order."""
        operation, slot = served = np.nonzero((roster.holder != NOBODY) & ~self.rides[:, None])
        turn = 2 * operation + (slot < instance.needs.run_slots)
        holder = roster.holder[served]
        arcs = [
            2 * self._precedences(instance) + 1,
            2 * _neighbours(self.machine_order(), self.machine) + (1, 0),
            np.arange(2 * len(self.machine)).reshape(-1, 2),
            turn[_neighbours(np.lexsort((roster.position[served], holder)), holder)],
        ]
        return self._ordered(instance, np.concatenate(arcs), self.state.repeat(2), self._by_start().repeat(2))

    def as_solution(self, timetabler: Timetabler) -> Solution:
        instance = timetabler.instance
        order = self.feasible_order(instance)
        order = order[self.state[order] == PLANNED]
        waits = np.full(len(order), NO_WAIT, timetabler.exact.mode_time.dtype)
        given = ~np.isnan(self.not_before[order])
        waits[given] = timetabler.exact.to_integers(self.not_before[order[given]])
        solution = Solution(self.modes(instance)[order], waits, priorities=self.priorities, rides=self.rides[order])
        if not self.roster:
            return solution._replace(staff=np.zeros((len(order), 0), np.uint32)) if instance.has_crews else solution
        return solution._replace(staff=self.roster.holder[order], leads=self.leads(instance)[order])

    def leads(self, instance: Instance) -> Array:
        """Per planned operation: by how many turns its changeover goes ahead."""
        leads, position = np.zeros((2, len(self.machine)), np.int64)
        if self.roster and instance.needs.slots > instance.needs.run_slots:
            turns = self._turns(instance, self.roster)
            turns = turns[self.state[turns >> 1] == PLANNED]
            order = turns[turns & 1 == 1] >> 1
            position[order] = np.arange(len(order))
            leads[order] = leads_of(2 * position[turns >> 1] + (turns & 1))
        return leads


def _neighbours(order: Array, owner: Array) -> Array:
    """The pairs that follow each other in an order, and have the same owner."""
    return np.column_stack([order[:-1], order[1:]])[np.diff(owner[order].astype(np.int64)) == 0]


def triangles(table: pa.Table, name: str) -> Array:
    return np.column_stack([floats(table, f"{name}_{corner}") for corner in CORNERS])


def floats(table: pa.Table, name: str) -> Array:
    """NaN for nulls, and for a column that an older version did not write."""
    return table[name].to_numpy().astype(float) if name in table.column_names else np.full(table.num_rows, np.nan)


def front_values(front: pa.Table) -> Array:
    """A column per objective."""
    return np.column_stack([floats(front, name) for name in OBJECTIVES])


def read_plan(run: RunFolder, solution: int | None = None) -> Plan:
    return next(read_plans(run, [run.known(solution)]))


def read_plans(run: RunFolder, solutions: Collection[int] | None = None) -> Iterator[Plan]:
    """In the order of their numbers, holding one row group in memory at a time."""
    instance = run.instance
    path = run.folder / SCHEDULES
    wanted = {run.known(solution) for solution in solutions or range(1, run.front.num_rows + 1)}

    @cache
    def numbers(names: tuple[str, ...]) -> dict[str, int]:
        return {name: index for index, name in enumerate(names)}

    def indices(column: pa.ChunkedArray, names: tuple[str, ...]) -> Array:
        coded = column.combine_chunks()
        number = numbers(names)
        return np.array([number[name] for name in coded.dictionary.to_pylist()])[coded.indices.to_numpy()]

    try:
        with opened(path) as file:
            names = set(file.schema_arrow.names) - {"operation", "label", "planned_start_at", "planned_end_at"}
        with opened(path, read_dictionary=names & {"job", "machine", "state"}) as file:
            for group in range(file.num_row_groups):
                solution = file.read_row_group(group, ["solution"])["solution"].to_numpy()
                if not (present := sorted(wanted.intersection(np.unique(solution).tolist()))):
                    continue
                rows = file.read_row_group(group, list(names))
                operation = (
                    instance.first_operation[indices(rows["job"], instance.job_names)] + rows["step"].to_numpy() - 1
                )
                columns = (
                    indices(rows["machine"], instance.machine_names),
                    rows["position"].to_numpy(),
                    *(np.nan_to_num(triangles(rows, name)) for name in ("start", "end", "setup")),
                    *(floats(rows, name) for name in ("planned_start", "planned_end", "not_before")),
                    indices(rows["state"], STATES) if "state" in names else np.full(len(operation), PLANNED),
                    np.nan_to_num(floats(rows, "batch")).astype(np.int64),
                )
                for number in present:
                    own = np.flatnonzero(solution == number)
                    own = own[np.argsort(operation[own], kind="stable")]
                    if not np.array_equal(operation[own], np.arange(instance.num_operations)):
                        raise KeyError(f"solution {number} does not have each operation once")
                    plan = Plan(number, *(column[own] for column in columns))  # type: ignore[arg-type]
                    if instance.resources:
                        duties = run.assignments(number)
                        plan = replace(plan, roster=_roster(instance, duties, indices))
                    if run.dispatches:
                        plan = replace(plan, priorities=_priorities(run, plan))
                    yield plan if "planned_start" in names else _with_planned_times(plan, run.timetabler)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise InputError(path, f"damaged or edited: {error}") from None


def _priorities(run: RunFolder, plan: Plan) -> Priorities:
    try:
        return priorities_in(run.instance, run.priorities(plan.solution), plan.state == PLANNED)
    except (pa.ArrowException, KeyError, ValueError) as error:
        raise InputError(run.folder / PRIORITIES, f"solution {plan.solution}: damaged or edited: {error}") from None


def _roster(instance: Instance, duties: pa.Table, indices: Callable[..., Array]) -> Roster:
    needs = instance.needs
    holders = tuple(owner.name for owner in instance.holders)
    shape = instance.num_operations, needs.slots
    roster = Roster(np.full(shape, NOBODY, np.uint32), np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape))
    if duties.num_rows:
        job, role, holder = (
            indices(pc.dictionary_encode(duties[column]), names)
            for column, names in (("job", instance.job_names), ("role", ROLES), ("resource", holders))
        )
        operation = instance.first_operation[job] + duties["step"].to_numpy() - 1
        slot = duties["need"].to_numpy() - 1 + np.where(role == ROLES.index("setup"), needs.run_slots, 0)
        if not ((slot >= 0) & (slot < needs.slots) & (operation < shape[0])).all():
            raise KeyError(f"{ASSIGNMENTS} names a need that the shop does not have")
        roster.holder[operation, slot] = holder
        for name in Roster._fields[1:]:
            getattr(roster, name)[operation, slot] = duties[name].to_numpy()
    return roster


def _with_planned_times(plan: Plan, timetabler: Timetabler) -> Plan:
    """Version 1 did not store them."""
    table = timetabler(plan.as_solution(timetabler))
    to_float = timetabler.exact.to_float
    return replace(plan, planned_start=to_float(table.planned_start), planned_end=to_float(table.planned_end))
