"""Sending the annealer of `lateness` on a walk."""

from typing import Any

import numpy as np

from mabc_core.algorithms import improving
from mabc_core.algorithms.improving import uses
from mabc_core.compiling import Array
from mabc_core.compiling.rng import below, seeded
from mabc_core.model.weeks import Weeks
from mabc_core.search.hive import EVALUATIONS, OTHER_WORK, Hive, Rules
from mabc_core.search.keys import typical_ticks
from mabc_core.search.operators.pricing.market import mean_weight
from mabc_core.search.operators.week_annealing.search import Walk, WalkScratch, anneal, new_walk_scratch, window_size
from mabc_core.search.operators.week_annealing.times import Costs
from mabc_core.search.problem import Problem
from mabc_core.search.solutions import some_sequence

# Timing an operation in a block of lanes takes about as long as decoding this many.
LANES_COST = 16


def _for_walks(problem: Problem) -> Problem:
    """Without what the annealer does not use, so that more problems share its code."""
    return problem._replace(weeks=None, tardiness=None, holds=None, in_windows=False)


def compiled_workshop(problem: Problem, weeks: Weeks) -> WalkScratch:
    workshop, idle = new_walk_scratch(_for_walks(problem), weeks), plain_walk(problem, weeks, 0.0)._replace(work=0)
    anneal(_for_walks(problem), weeks, workshop, seeded(0), idle, some_sequence(problem), 0)
    return workshop


def plain_walk(problem: Problem, weeks: Weeks, heat: float) -> Walk:
    """For lateness alone. `heat` is in typical operations of an average job."""
    tuning, typical, weight = problem.tuning, typical_ticks(problem), mean_weight(weeks)
    costs = Costs(1.0, 0.0, 0.0, tuning.overrun * weight, tuning.bend / typical)
    thrift = tuning.late_thrift_in_weeks * weight * typical / problem.typical_key
    work = min(tuning.late_bee_work, tuning.late_work_per_pair * len(problem.order) ** 2)
    return Walk(costs, heat * typical * weight, thrift, 0.0, False, work // 2 if problem.crews else work, 0)


def _without_parts(problem: Problem, rules: Rules) -> Problem:
    """A part that is switched off gets no share of the moves."""
    parts: dict[int, dict[str, Any]] = {
        improving.EXCHANGES: {"exchange_chance": 0.0},
        improving.RETIMING: {"drag_chance": 0.0},
        improving.SCREENING: {"screen": np.inf, "doubt": np.inf},
        improving.AIMING: {"late_aimed": 0.0},
        improving.WINDOWS: {"late_window": len(problem.order)},
    }
    changes = {name: value for part, values in parts.items() if not uses(rules, part) for name, value in values.items()}
    return problem._replace(tuning=problem.tuning._replace(**changes))


def walk_on(
    problem: Problem,
    weeks: Weeks,
    workshop: WalkScratch,
    hive: Hive,
    rules: Rules,
    walk: Walk,
    sequence: Array,
    rank: int,
    stop: int | None = None,
) -> tuple[int, int]:
    """Anneal a sequence in place, at most up to the rank `stop`. Returns the rank to go on from, and the work done."""
    shop = _without_parts(_for_walks(problem), rules)
    if stop is None and len(problem.order) < max(problem.tuning.guarded_shop, window_size(shop) + 1):
        rank, evaluations, work = anneal(shop, weeks, workshop, hive.rng, walk, sequence, rank)
    else:
        rank, evaluations, work = _guarded(shop, weeks, workshop, hive.rng, walk, sequence, rank, stop)
    hive.counters[EVALUATIONS] += evaluations
    hive.counters[OTHER_WORK] += max(1, LANES_COST * work // len(problem.order) - evaluations)
    return rank, work


def _guarded(
    shop: Problem,
    weeks: Weeks,
    workshop: WalkScratch,
    rng: Array,
    walk: Walk,
    sequence: Array,
    rank: int,
    stop: int | None,
) -> tuple[int, int, int]:
    """Window by window, each checked against the whole plan.

    In a large shop a window cannot foresee all that it upsets, and the later ones would mend only part of that.
    """
    last, size, evaluations, work = stop or len(shop.order), window_size(shop), 0, 0
    walk = walk._replace(costs=walk.costs._replace(overrun=walk.costs.overrun * shop.tuning.guarded_overrun))
    while work < walk.work:
        end = min(last, rank + size - (below(rng, size // 2 + 1) if rank == 0 else 0))
        _, made, spent = anneal(shop, weeks, workshop, rng, walk._replace(stop=int(end)), sequence, rank)
        evaluations, work = evaluations + made, work + spent
        if end == last:
            return 0, evaluations, work
        rank = max(rank + 1, int(end - shop.tuning.overlap * size))
    return rank, evaluations, work
