"""The default colony for tardiness on a larger shop, which first makes a priced start.

That takes seconds, so it is made in steps, each of which leaves a plan in the archive.
"""

import time
from math import isfinite
from typing import NamedTuple

import numpy as np

from mabc_core.algorithms import mabc
from mabc_core.algorithms.improving import CONSTRUCTION, DISPATCHING, PRICING, Scratch, uses
from mabc_core.algorithms.memory import ledger_of, new_memory, notes_in
from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.compiling.rng import seeded
from mabc_core.kernels.archive import new_archive
from mabc_core.kernels.colony import NEXT_BEE, OTHER_WORK, Colony, Rules, blank_colony, taste, work_done
from mabc_core.kernels.drawing import corner_weeks
from mabc_core.kernels.evaluate import Clocks, new_clocks
from mabc_core.kernels.problem import Problem, Score, sequence_length
from mabc_core.lateness.dispatching import Queues, Rule, dispatch, draw_rule, new_queues
from mabc_core.lateness.market import new_market, open_ledger
from mabc_core.lateness.prices import Market, sweep
from mabc_core.model.weeks import Weeks

__all__ = ["advance", "new_memory", "new_scratch"]

# Modes times buckets that a step prices, about a tenth of a second.
STEP_WORK = 6_000_000
RULES_PER_STEP = 4


class Pricing(NamedTuple):
    shop: Problem  # without what these kernels do not use, so that more problems share their code
    weeks: Weeks
    market: Market
    queues: Queues
    clocks: Clocks
    sequence: Array


@entry
def judge(problem: Problem, colony: Colony, clocks: Clocks, sequence: Array) -> Score:
    return taste(problem, colony, clocks, sequence)


def new_pricing(problem: Problem, weeks: Weeks) -> Pricing:
    """It runs each kernel once, which compiles it."""
    shop = problem._replace(weeks=None, tardiness=None, baseline=None, in_windows=False)
    sequence = np.zeros(sequence_length(problem), np.uint32)
    pricing = Pricing(shop, weeks, new_market(shop, weeks), new_queues(shop, weeks), new_clocks(problem), sequence)
    ledger, rng = ledger_of(shop, new_memory(shop)), seeded(0)
    open_ledger(shop, pricing.market, ledger)
    sweep(shop, weeks, pricing.market, ledger, rng, 0, 0)
    dispatch(shop, weeks, pricing.queues, ledger.average, Rule(), rng, sequence)
    judge(problem, blank_colony(new_archive(1, len(sequence))), pricing.clocks, sequence)
    return pricing


def try_rule(problem: Problem, colony: Colony, rules: Rules, pricing: Pricing, starts: Array) -> None:
    """`starts` are the priced ones, in buckets."""
    with np.errstate(over="ignore"):  # random numbers wrap around on purpose
        rule = draw_rule(problem, colony.rng) if uses(rules, DISPATCHING) else Rule()
    priced = starts * pricing.market.bucket
    dispatch(pricing.shop, pricing.weeks, pricing.queues, priced, rule, colony.rng, pricing.sequence)
    judge(problem, colony, pricing.clocks, pricing.sequence)


def sweeps_per_step(problem: Problem) -> int:
    return max(1, STEP_WORK // (len(problem.mode_job) * problem.tuning.band))


def price_on(problem: Problem, colony: Colony, rules: Rules, pricing: Pricing) -> bool:
    """Take the next step towards a priced start. False once it is made, or if the colony has been founded without."""
    tuning, notes, ledger = problem.tuning, notes_in(colony.memory), ledger_of(problem, colony.memory)
    if colony.counters[NEXT_BEE] > -len(colony.sources) or notes.rules >= tuning.priced_rules:
        return False
    started = time.perf_counter()
    if notes.sweeps == 0:
        open_ledger(problem, pricing.market, ledger)
    has_time = notes.pricing_seconds <= tuning.pricing_share * (rules.deadline[0] - started)
    sweeps = tuning.sweeps if problem.weeks else int(tuning.sweeps * tuning.fuzzy_sweeps)
    if uses(rules, PRICING) and notes.rules == 0 and notes.sweeps < sweeps and has_time:
        first = int(notes.sweeps)
        stop = min(sweeps, first + sweeps_per_step(problem))
        sweep(pricing.shop, pricing.weeks, pricing.market, ledger, colony.rng, first, stop)
        notes.sweeps = stop
        try_rule(problem, colony, rules, pricing, ledger.average)
    else:
        for _ in range(RULES_PER_STEP):
            try_rule(problem, colony, rules, pricing, ledger.average)
        notes.rules += RULES_PER_STEP
    if isfinite(rules.deadline[0]):
        notes.pricing_seconds += time.perf_counter() - started
    return True


def new_scratch(problem: Problem) -> tuple[Scratch, Pricing]:
    return mabc.new_scratch(problem), new_pricing(problem, corner_weeks(problem))


def advance(
    problem: Problem,
    colony: Colony,
    rules: Rules,
    scratch: tuple[Scratch, Pricing],
    arrivals: Array,
    generation: int,
    work: int,
) -> None:
    stop = work_done(colony.counters) + work
    is_pricing = generation > 0 and uses(rules, CONSTRUCTION) and price_on(problem, colony, rules, scratch[1])
    if is_pricing:
        colony.counters[OTHER_WORK] += work
    mabc.advance(problem, colony, rules, scratch[0], arrivals, generation, int(stop - work_done(colony.counters)))
