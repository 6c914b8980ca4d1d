"""A schedule that ends by a target, but in which operations may overlap. Prices drive the overlaps out.

Time is cut into cells. Job after job gives up its cells and takes the cheapest way through its slack; then each
cell's price follows its use. Where jobs have little slack, a few dozen sweeps leave next to no overlap.
"""

import time
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import Build, entry, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import shuffle
from mabc_core.search.hive import Hive
from mabc_core.search.notes import Notes, Situation
from mabc_core.search.operators.operator import Opening

UNPLACED = -1
TRIAL_SWEEPS = 8


@by_reference
class Grid(NamedTuple):
    """A job shop in cells of time: where each operation stands, and each cell's use and price."""

    first_operation: Array  # per job
    machine: Array  # per operation, as are the next two
    length: Array
    start: Array
    used: Array  # (machines, cells)
    price: Array  # likewise
    jobs: Array
    cost_before: Array  # per cell: of all cells before it
    least: Array  # per delay: what the job's steps so far cost if the last is delayed by at most that
    best_delay: Array  # (steps, delays): the delay that gives that least cost


def new_grid(first_operation: Array, machine: Array, time: Array, cells: int) -> Grid:
    """The target is the longest job or the greatest load."""
    first = first_operation.astype(np.int64)
    machine = machine.astype(np.int64)
    job = np.repeat(np.arange(len(first) - 1), np.diff(first))
    cell = max(np.bincount(job, time).max(), np.bincount(machine, time).max(), 1e-9) / cells
    ends = np.cumsum(time)
    ends -= (ends - time)[first[job]]
    length = (np.round(ends / cell) - np.round((ends - time) / cell)).astype(np.int64)
    used, price = np.zeros((2, machine.max() + 1, cells + 1), np.float32)
    scratch = np.zeros((2, cells + 2), np.float32)
    delays = np.zeros((np.diff(first).max(), cells + 1), np.int32)
    start = np.full(len(time), UNPLACED)
    jobs = np.arange(len(first) - 1)
    return Grid(first, machine, length, start, used, price, jobs, scratch[0], scratch[1], delays)


@kernel
def _book(grid: Grid, operation: int, sign: float) -> None:
    used = grid.used[grid.machine[operation]]
    for cell in range(grid.start[operation], grid.start[operation] + grid.length[operation]):
        used[cell] += sign


@kernel
def _weigh_delays(grid: Grid, operation: int, step: int, head: int, slack: int) -> None:
    used = grid.used[grid.machine[operation], head:]
    price = grid.price[grid.machine[operation], head:]
    length = grid.length[operation]
    before = grid.cost_before
    for cell in range(slack + length):
        before[cell + 1] = before[cell] + max(np.float32(0), price[cell] + used[cell] - np.float32(0.5))
    least = np.float32(np.inf)
    best = 0
    for delay in range(slack + 1):
        cost = grid.least[delay] + before[delay + length] - before[delay]
        if cost < least:
            least = cost
            best = delay
        grid.least[delay] = least
        grid.best_delay[step, delay] = best


@kernel
def _repair(grid: Grid, job: int) -> int:
    """Move a job to its cheapest cells. Returns the work done."""
    first = grid.first_operation[job]
    stop = grid.first_operation[job + 1]
    head = 0
    slack = len(grid.least) - 2
    for operation in range(first, stop):
        slack -= grid.length[operation]
        if grid.start[operation] != UNPLACED:
            _book(grid, operation, -1.0)
    slack = max(0, slack)
    fill(grid.least[: slack + 1], 0.0)
    for operation in range(first, stop):
        _weigh_delays(grid, operation, operation - first, head, slack)
        head += grid.length[operation]
    work = head + slack * (stop - first)
    delay = slack
    for operation in range(stop - 1, first - 1, -1):
        delay = grid.best_delay[operation - first, delay]
        head -= grid.length[operation]
        grid.start[operation] = head + delay
        _book(grid, operation, 1.0)
    return work


@entry
def sweep(grid: Grid, rng: Array, step: float) -> int:
    """Move every job, and then let the prices follow the use. Returns the work done."""
    shuffle(rng, grid.jobs)
    work = grid.used.size
    for job in grid.jobs:
        work += _repair(grid, job)
    for machine in range(len(grid.used)):
        used = grid.used[machine]
        price = grid.price[machine]
        for cell in range(len(used)):
            price[cell] = max(0.0, price[cell] + step * (used[cell] - 1))
    return work


class RepairedStart(Opening):
    """A start for the makespan of a plain job shop: operations by their middles, once little overlap is left.

    Where the lower bound is out of reach, overlaps stay. It then gives up after a few sweeps, and leaves no schedule.
    """

    knows = frozenset({"lags"})
    part = "pricing"

    def builds(self) -> list[Build]:
        return [sweep.build(self._grid(1), self.workspace.blank.rng, 0.0)]

    def is_over(self, notes: Notes) -> bool:
        return notes.sweeps > 0

    def has_succeeded(self, notes: Notes) -> bool:
        return notes.rules > 0

    def step(self, hive: Hive, notes: Notes, prices: Array, situation: Situation) -> Array:
        problem = self.workspace.problem
        tuning = self.workspace.tuning
        grid = self._grid(tuning.overlap_cells)
        work = 0
        deadline = time.perf_counter() + tuning.pricing_share * situation.seconds_left
        while notes.sweeps < tuning.overlap_sweeps:
            notes.sweeps += 1
            work += sweep(grid, hive.rng, tuning.overlap_step)
            if np.maximum(0, grid.used - 1).sum() <= tuning.little_overlap * grid.length.sum():
                order = np.argsort(2 * grid.start + grid.length, kind="stable")
                self.workspace.judge(hive, problem.first_mode[order].astype(np.uint32))
                notes.rules += 1
            elif notes.sweeps >= TRIAL_SWEEPS:
                break
            if work > tuning.overlap_work or time.perf_counter() > deadline:
                break
        return prices

    def _grid(self, cells: int) -> Grid:
        problem = self.workspace.problem
        firsts = problem.first_mode[:-1]
        return new_grid(
            problem.first_operation, problem.mode_machine[firsts], problem.keys.mode[firsts].astype(float), cells
        )
