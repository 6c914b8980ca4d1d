"""The default colony for a job shop whose jobs have little slack. It starts from a schedule of repaired overlaps."""

import time

import numpy as np

from mabc_core.algorithms import mabc
from mabc_core.algorithms.improving import CONSTRUCTION, PRICING, Scratch, uses
from mabc_core.algorithms.priced import judge
from mabc_core.compiling import Array
from mabc_core.compiling.rng import seeded
from mabc_core.search.archive import new_archive
from mabc_core.search.hive import NEXT_BEE, Hive, Rules, blank_hive, seconds_left
from mabc_core.search.operators.overlap_repair import Grid, new_grid, sweep
from mabc_core.search.problem import Problem
from mabc_core.search.solutions import some_sequence


def _board(problem: Problem, cells: int) -> Grid:
    firsts = problem.first_mode[:-1]
    return new_grid(
        problem.first_operation, problem.mode_machine[firsts], problem.keys.mode[firsts].astype(float), cells
    )


def new_scratch(problem: Problem) -> Scratch:
    """It runs each kernel once, which compiles it."""
    scratch = mabc.new_scratch(problem)
    sweep(_board(problem, 1), seeded(0), 0.0)
    judge(problem, blank_hive(new_archive(1, len(problem.order))), scratch.decoder, some_sequence(problem))
    return scratch


def _repaired_start(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch) -> Array:
    """After each sweep, the operations' middles give an order. The archive keeps the best."""
    tuning, grid, work = problem.tuning, _board(problem, problem.tuning.overlap_cells), 0
    deadline = time.perf_counter() + tuning.pricing_share * seconds_left(rules)
    for _ in range(tuning.overlap_sweeps):
        work += sweep(grid, hive.rng, tuning.overlap_step)
        order = np.argsort(2 * grid.start + grid.length, kind="stable")
        judge(problem, hive, scratch.decoder, problem.first_mode[order].astype(np.uint32))
        if work > tuning.overlap_work or time.perf_counter() > deadline:
            break
    return hive.archive.sequences[:1].copy()


def advance(
    problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, arrivals: Array, generation: int, work: int
) -> None:
    is_new = generation > 0 and hive.counters[NEXT_BEE] == -len(hive.sources)
    if is_new and uses(rules, CONSTRUCTION) and uses(rules, PRICING):
        arrivals = np.concatenate([arrivals, _repaired_start(problem, hive, rules, scratch)])
    mabc.advance(problem, hive, rules, scratch, arrivals, generation, work)
