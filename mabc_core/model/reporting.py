"""The means that a run reports: from weeks that its search never saw, and the same ones for all of its plans."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.sampler import REPORT, WIDTH
from mabc_core.model.simulation import drawn_plan
from mabc_core.model.timetable import Solution, Timetabler

# Operations times draws for one plan, and for a whole front: a job that is told to stop has only seconds to save it.
PLAN_WORK = 5_000_000
FRONT_WORK = 60_000_000
FEWEST_DRAWS = 256
MOST_DRAWS = 4096
# A floor that dispatches takes longer over a week, and gets fewer by this factor.
DISPATCHING_COST = 8


class Estimates(NamedTuple):
    """A mean of each plan, in the shop's unit, and how sure that is."""

    mean: Array
    error: Array  # the standard error of independent draws, which stratified ones stay below
    draws: int


def reported_means(
    timetabler: Timetabler, solutions: Sequence[Solution], seed: int, threads: int = 1
) -> dict[str, Estimates]:
    """Estimate the plans' `finish`, `lateness` and `firm_lateness`. A crisp shop has one week."""
    instance = timetabler.instance
    cost = DISPATCHING_COST if solutions[0].priorities else 1
    affordable = min(PLAN_WORK, FRONT_WORK // len(solutions)) // instance.num_operations // cost
    draws = 1 if timetabler.is_crisp else int(np.clip(affordable // WIDTH * WIDTH, FEWEST_DRAWS // cost, MOST_DRAWS))
    weights = np.column_stack([np.where(instance.has_window, instance.weight, 0.0), instance.firm_weight])

    def outcomes(solution: Solution) -> Array:
        return np.column_stack(drawn_plan(timetabler, solution, seed, REPORT).outcomes(draws, weights))

    with ThreadPoolExecutor(threads) as pool:
        weeks = np.array(list(pool.map(outcomes, solutions)))
    mean = weeks.mean(axis=1)
    error = weeks.std(axis=1) / draws**0.5
    names = ("finish", "lateness", "firm_lateness")
    return {name: Estimates(mean[:, column], error[:, column], draws) for column, name in enumerate(names)}
