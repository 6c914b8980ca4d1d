"""The default colony for tardiness on a larger shop, which first makes a priced start.

That takes seconds, so it is made in steps, each of which leaves a plan in the archive.
"""

import time
from math import isfinite
from typing import NamedTuple

import numpy as np

from mabc_core.algorithms import mabc
from mabc_core.algorithms.improving import CONSTRUCTION, DISPATCHING, PRICING, Scratch, uses
from mabc_core.algorithms.memory import bookings_of, new_memory, notes_in
from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.compiling.rng import seeded
from mabc_core.model.weeks import Weeks
from mabc_core.search.archive import new_archive
from mabc_core.search.decoder import Decoder, new_decoder
from mabc_core.search.drawing import corner_weeks
from mabc_core.search.hive import NEXT_BEE, OTHER_WORK, Hive, Rules, blank_hive, judge_solution, work_done
from mabc_core.search.operators.dispatching.dispatcher import Queues, Rule, dispatch, draw_rule, new_queues
from mabc_core.search.operators.pricing.market import book_at_first, new_market
from mabc_core.search.operators.pricing.sweeps import Market, sweep
from mabc_core.search.problem import Problem, Score, sequence_length

__all__ = ["advance", "new_memory", "new_scratch"]

# Modes times buckets that a step prices, about a tenth of a second.
STEP_WORK = 6_000_000
RULES_PER_STEP = 4


class Pricing(NamedTuple):
    shop: Problem  # without what these kernels do not use, so that more problems share their code
    weeks: Weeks
    market: Market
    queues: Queues
    decoder: Decoder
    sequence: Array


@entry
def judge(problem: Problem, hive: Hive, decoder: Decoder, sequence: Array) -> Score:
    return judge_solution(problem, hive, decoder, sequence)


def new_pricing(problem: Problem, weeks: Weeks) -> Pricing:
    """It runs each kernel once, which compiles it."""
    shop = problem._replace(weeks=None, tardiness=None, baseline=None, in_windows=False)
    sequence = np.zeros(sequence_length(problem), np.uint32)
    pricing = Pricing(shop, weeks, new_market(shop, weeks), new_queues(shop, weeks), new_decoder(problem), sequence)
    bookings, rng = bookings_of(shop, new_memory(shop)), seeded(0)
    book_at_first(shop, pricing.market, bookings)
    sweep(shop, weeks, pricing.market, bookings, rng, 0, 0)
    dispatch(shop, weeks, pricing.queues, bookings.average, Rule(), rng, sequence)
    judge(problem, blank_hive(new_archive(1, len(sequence))), pricing.decoder, sequence)
    return pricing


def try_rule(problem: Problem, hive: Hive, rules: Rules, pricing: Pricing, starts: Array) -> None:
    """`starts` are the priced ones, in buckets."""
    with np.errstate(over="ignore"):  # random numbers wrap around on purpose
        rule = draw_rule(problem, hive.rng) if uses(rules, DISPATCHING) else Rule()
    priced = starts * pricing.market.bucket
    dispatch(pricing.shop, pricing.weeks, pricing.queues, priced, rule, hive.rng, pricing.sequence)
    judge(problem, hive, pricing.decoder, pricing.sequence)


def sweeps_per_step(problem: Problem) -> int:
    return max(1, STEP_WORK // (len(problem.mode_job) * problem.tuning.band))


def price_on(problem: Problem, hive: Hive, rules: Rules, pricing: Pricing) -> bool:
    """Take the next step towards a priced start. False once it is made, or if the colony has been founded without."""
    tuning, notes, bookings = problem.tuning, notes_in(hive.memory), bookings_of(problem, hive.memory)
    if hive.counters[NEXT_BEE] > -len(hive.sources) or notes.rules >= tuning.priced_rules:
        return False
    started = time.perf_counter()
    if notes.sweeps == 0:
        book_at_first(problem, pricing.market, bookings)
    has_time = notes.pricing_seconds <= tuning.pricing_share * (rules.deadline[0] - started)
    sweeps = tuning.sweeps if problem.weeks else int(tuning.sweeps * tuning.fuzzy_sweeps)
    if uses(rules, PRICING) and notes.rules == 0 and notes.sweeps < sweeps and has_time:
        first = int(notes.sweeps)
        stop = min(sweeps, first + sweeps_per_step(problem))
        sweep(pricing.shop, pricing.weeks, pricing.market, bookings, hive.rng, first, stop)
        notes.sweeps = stop
        try_rule(problem, hive, rules, pricing, bookings.average)
    else:
        for _ in range(RULES_PER_STEP):
            try_rule(problem, hive, rules, pricing, bookings.average)
        notes.rules += RULES_PER_STEP
    if isfinite(rules.deadline[0]):
        notes.pricing_seconds += time.perf_counter() - started
    return True


def new_scratch(problem: Problem) -> tuple[Scratch, Pricing]:
    return mabc.new_scratch(problem), new_pricing(problem, corner_weeks(problem))


def advance(
    problem: Problem,
    hive: Hive,
    rules: Rules,
    scratch: tuple[Scratch, Pricing],
    arrivals: Array,
    generation: int,
    work: int,
) -> None:
    stop = work_done(hive.counters) + work
    is_pricing = generation > 0 and uses(rules, CONSTRUCTION) and price_on(problem, hive, rules, scratch[1])
    if is_pricing:
        hive.counters[OTHER_WORK] += work
    mabc.advance(problem, hive, rules, scratch[0], arrivals, generation, int(stop - work_done(hive.counters)))
