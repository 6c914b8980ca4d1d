import random

import numpy as np

from mabc_core.compiling.rng import seeded
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation
from mabc_core.search.island import new_island
from mabc_core.search.operators.overlap_repair import TRIAL_SWEEPS, RepairedStart, new_grid, sweep
from mabc_core.search.strategies import Brief, choose_strategy
from mabc_core.searcher import Searcher
from mabc_core.tuning import Tuning
from pipeline import solve, verify
from tests.support import QUIETLY, job_shop, search_for


def cut_from_a_full_plan(machines, steps, length=10_000):
    """Every machine and nearly every job is busy until `length`, which is thus the least makespan."""
    rng = random.Random(1)
    jobs = [Job(f"J{index}") for index in range(machines)]
    cuts = [0, *sorted(rng.sample(range(1, length), steps - 1)), length]
    for time in np.diff(cuts).tolist():
        for job, machine in zip(jobs, rng.sample(range(machines), machines), strict=True):
            job.operations.append(Operation({machine: (time if job is jobs[0] else 0.97 * time,) * 3}))
    return Instance.build("full", [f"M{index}" for index in range(machines)], jobs)


def test_sweeps_keep_each_jobs_order_and_drive_overlaps_out():
    shop = cut_from_a_full_plan(4, 6)
    rng = seeded(0)
    grid = new_grid(shop.first_operation, shop.mode_machine, shop.mode_time[:, 1], 200)
    overlaps = []
    for _ in range(12):
        with np.errstate(over="ignore"):
            sweep.kernel_source(grid, rng, 0.15)
        overlaps.append(np.maximum(0, grid.used - 1).sum())
    ends = grid.start + grid.length
    assert (grid.start[1:] >= ends[:-1])[shop.steps[1:] > 1].all()
    assert ends.max() <= 200
    assert grid.used.sum() == grid.length.sum()
    assert min(overlaps) <= 0.01 * grid.length.sum()


def test_a_shop_of_tight_jobs_starts_from_repaired_overlaps(without_pictures):
    shop = cut_from_a_full_plan(20, 30)
    assert choose_strategy(Brief(shop, ["makespan"], 600, Tuning())).opening is RepairedStart
    result = solve(shop, objectives="makespan", generations=1, **QUIETLY)
    assert verify(result.folder) == []
    assert result.record["best"]["makespan"] <= 10_050
    assert choose_strategy(Brief(job_shop(100, 6), ["makespan"], 600, Tuning())).opening is None


def test_it_gives_up_where_the_bound_is_out_of_reach_and_the_sources_start_apart():
    search = search_for(job_shop(20, 20), objectives="makespan")
    assert search.colony.strategy.opening is RepairedStart
    searcher = Searcher(search.problem, search.colony)
    island, _ = searcher.run(new_island(search.problem, search.colony, 1, 0), 1, seconds=0)
    assert island.notes.sweeps == TRIAL_SWEEPS
    assert len(island.archive_scores) == 1, "the first report has a plan"
    for _ in range(2):
        island, _ = searcher.run(island, 1, seconds=0)
    assert len({source.tobytes() for source in island.sources[:3]}) == 3
