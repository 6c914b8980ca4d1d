"""The colony for lateness on a large shop, where islands work as a team. A generation is one *round*.

First each prices the jobs on its own. Then each tries its own rules on the mean of their priced starts, which is a far
better guide than any one of them. Then each anneals a stretch of their one schedule, on draws of its own. Now and then
a round goes to the other objectives.
`joining.py` passes the work on between two rounds.
"""

from math import ceil
from typing import Any

import numpy as np

from mabc_core.algorithms import improving, lateness
from mabc_core.algorithms.cooling import heat_now
from mabc_core.algorithms.improving import uses
from mabc_core.algorithms.lateness import Scratch, new_scratch
from mabc_core.algorithms.memory import NOTES, bookings_of, notes_in
from mabc_core.algorithms.priced import RULES_PER_STEP, sweeps_per_step, try_rule
from mabc_core.algorithms.walking import walk_on
from mabc_core.compiling import Array
from mabc_core.model.objectives import LATENESS
from mabc_core.search.hive import GENERATION, MIGRANTS_RECEIVED, NEXT_BEE, Hive, Rules, settle
from mabc_core.search.operators.pricing.market import book_at_first
from mabc_core.search.operators.pricing.sweeps import sweep
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import in_one_slot

__all__ = ["advance", "new_scratch"]

# So that a round of pricing outlasts passing the ledgers round.
STEPS_PER_ROUND = 3


def is_pricing(problem: Problem, notes: Any) -> bool:
    return bool(notes.rules == 0 and notes.sweeps < problem.tuning.sweeps)


def swept_after(problem: Problem, sweeps: int) -> int:
    """How many sweeps will have been made after one more round."""
    return min(problem.tuning.sweeps, sweeps + STEPS_PER_ROUND * sweeps_per_step(problem))


def rules_each(problem: Problem, seats: int) -> int:
    return min(RULES_PER_STEP, ceil(problem.tuning.priced_rules / seats))


def _price(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch) -> None:
    """The first round also gives each island a plan."""
    first, pricing, bookings = int(notes_in(hive.memory).sweeps), scratch.pricing, bookings_of(problem, hive.memory)
    if first == 0:
        book_at_first(problem, pricing.market, bookings)
    if uses(rules, improving.PRICING):
        sweep(pricing.shop, pricing.weeks, pricing.market, bookings, hive.rng, first, swept_after(problem, first))
    if first == 0:
        try_rule(problem, hive, rules, pricing, bookings.average)


def _dispatch(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch) -> None:
    """Every source then holds the island's best plan. Those of the other objectives are founded when first served."""
    for _ in range(rules_each(problem, int(rules.seat[1]))):
        try_rule(problem, hive, rules, scratch.pricing, hive.memory[NOTES:])
    best = hive.archive.scores[: hive.archive.size[0], problem.slots.index(LATENESS)].argmin()
    for source in range(len(hive.sources)):
        settle(hive, source, hive.archive.sequences[best], tuple(hive.archive.scores[best]))
    hive.traits[:], hive.counters[NEXT_BEE] = in_one_slot(problem, LATENESS), 0


def _anneal(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, parent: Array) -> None:
    """The first source's trials count the work."""
    notes, sequence, (first, stop) = notes_in(hive.memory), parent.copy(), rules.stretch.tolist()
    if uses(rules, improving.ANNEALING):
        heat = heat_now(problem.tuning, notes, problem.tuning.team_heat * problem.tactics.first_heat)
        walk = lateness.late_walk(problem, hive, scratch, heat)
        walk, weeks = walk._replace(work=2**62), scratch.pricing.weeks
        work = walk_on(problem, weeks, scratch.workshop, hive, rules, walk, sequence, first, stop)[1]
        settle(hive, 0, sequence, lateness.judged(problem, hive, scratch, [sequence]))
        hive.trials[0] = work


def _serve_the_front(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, parent: Array) -> None:
    """One short bee: each other objective's in turn, and then one in a new direction. The stalls count them."""
    settle(hive, 0, parent, lateness.judged(problem, hive, scratch, [parent]))
    if not scratch.guide:
        return
    count, turns = len(lateness.specialities_of(problem)), int(hive.stalls[0])
    source = 1 + (turns + int(rules.seat[0])) % count
    briefly = scratch.guide.problem._replace(tuning=problem.tuning._replace(bee_work=problem.tuning.front_bee_work))
    guide = scratch.guide._replace(problem=briefly)
    scratch = scratch._replace(guide=guide)
    if source >= min(count, len(hive.sources)):
        lateness.fill_in(problem, hive, rules, scratch, guide)
    elif turns < count:
        lateness.found(problem, hive, rules, scratch, source)
    else:
        lateness.employed(problem, hive, rules, scratch, source)
    hive.stalls[0] += 1


def advance(
    problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, arrivals: Array, generation: int, work: int
) -> None:
    if rules.seat[1] == 1:
        lateness.advance(problem, hive, rules, scratch, arrivals, generation, work)
        return
    if hive.counters[GENERATION] >= generation:
        return
    notes = notes_in(hive.memory)
    with np.errstate(over="ignore"):  # random numbers wrap around on purpose
        hive.counters[MIGRANTS_RECEIVED] += len(arrivals)
        if len(arrivals) and rules.seat[0] == 0:
            lateness.judged(problem, hive, scratch, list(arrivals))
        if is_pricing(problem, notes):
            _price(problem, hive, rules, scratch)
        elif notes.rules < problem.tuning.priced_rules:
            _dispatch(problem, hive, rules, scratch)
        elif rules.stretch[1] > 0:
            _anneal(problem, hive, rules, scratch, arrivals[0])
        else:
            _serve_the_front(problem, hive, rules, scratch, arrivals[0])
    hive.counters[GENERATION] += 1
