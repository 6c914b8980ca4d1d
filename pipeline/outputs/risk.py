"""How a run's schedules fare when the processing times are drawn at random."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pyarrow as pa

from cluster.hosts import cpu_count
from mabc_core.model.exact import exact_times
from mabc_core.model.simulation import EARLY, IDEAL, LATE, simulate
from pipeline.folder.plans import Plan, read_plans
from pipeline.folder.result import Result

DRAWS = 10_000


def assess(
    result: Result, solutions: Collection[int] | None = None, draws: int = DRAWS, seed: int = 0
) -> tuple[pa.Table, pa.Table]:
    """A row per solution, and a row per solution and job."""
    instance = result.instance
    exact = exact_times(instance)

    def assess_one(plan: Plan) -> tuple[pa.Table, pa.Table]:
        outcome = simulate(instance, exact, plan.sequence(instance), draws, seed)
        on_time = np.clip(1 - outcome.chances[:, EARLY] - outcome.chances[:, LATE], 0, 1).round(12)
        median, high = np.quantile(outcome.makespans, [0.5, 0.9])
        summary = {
            "solution": [plan.solution],
            "makespan_median": [median],
            "makespan_p90": [high],
            "makespan_worst": [outcome.worst_makespan],
            "on_time": pa.array([np.nanmean(on_time) if instance.has_window.any() else None], pa.float64()),
            "draws": [draws],
            "seed": [seed],
        }
        chances = {
            "on_time": on_time,
            "too_early": outcome.chances[:, EARLY],
            "too_late": outcome.chances[:, LATE],
            "ideal": outcome.chances[:, IDEAL],
        }
        jobs = {
            "solution": np.full(instance.num_jobs, plan.solution),
            "job": instance.job_names,
            **{name: pa.array(values, mask=np.isnan(values)) for name, values in chances.items()},
            "end_worst": outcome.worst_job_end,
        }
        return pa.table(summary), pa.table(jobs)

    plans, tables = read_plans(result, solutions), list[tuple[pa.Table, pa.Table]]()
    with ThreadPoolExecutor(cpu_count()) as threads:
        while batch := list(islice(plans, 4 * cpu_count())):
            tables += threads.map(assess_one, batch)
    summaries, jobs = zip(*tables, strict=True)
    return pa.concat_tables(summaries), pa.concat_tables(jobs)
