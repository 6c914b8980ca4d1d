"""The default colony where lateness is an objective. Its bees are long, so plain Python sends them out.

The first source begins with a priced start, and most bees anneal it on drawn weeks. Each other objective has a source
and a guided bee. The last onlooker fills in the front, in a direction of its own. In a re-plan, the cooling pays
for each change.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.algorithms import improving
from mabc_core.algorithms.cooling import cool_on, heat_now
from mabc_core.algorithms.guided import Guide, guided, new_guide
from mabc_core.algorithms.improving import uses
from mabc_core.algorithms.mabc import random_weights, take_elite
from mabc_core.algorithms.memory import new_memory, notes_in
from mabc_core.algorithms.priced import Pricing, judge, new_pricing, price_on
from mabc_core.algorithms.walking import compiled_workshop, plain_walk, walk_on
from mabc_core.compiling import Array
from mabc_core.compiling.rng import uniform
from mabc_core.model.objectives import AGREEMENT, CHANGES, LATE_RATE, LATENESS, MAKESPAN, WORKLOAD
from mabc_core.model.ordering import feasible_order
from mabc_core.search.hive import (
    MIGRANTS_KEPT,
    MIGRANTS_RECEIVED,
    NEXT_BEE,
    OTHER_WORK,
    Hive,
    Rules,
    forage,
    is_optimal,
    seconds_left,
    settle,
)
from mabc_core.search.operators.pricing.market import mean_weight
from mabc_core.search.operators.week_annealing.search import Walk, WalkScratch
from mabc_core.search.problem import Problem, Score
from mabc_core.search.scoring import Weights, in_one_slot, weight_of

__all__ = ["advance", "new_memory", "new_scratch"]

# A walk across the front is judged this many times on its way.
LEGS = 4


class Scratch(NamedTuple):
    pricing: Pricing
    workshop: WalkScratch
    guide: Guide | None


def new_scratch(problem: Problem) -> Scratch:
    assert problem.weeks
    pricing, workshop, guide = new_pricing(problem, problem.weeks), compiled_workshop(problem, problem.weeks), None
    # Only a guided bee gives a changeover a lead, which pays in a small shop.
    if sum(problem.chosen) > 1 or problem.tactics.listing:
        guide = new_guide(problem, pricing, workshop)
    return Scratch(pricing, workshop, guide)


def specialities_of(problem: Problem) -> list[int]:
    """The objective of each of the first sources. Changes need none: the old plan has the fewest."""
    chosen = [objective for objective, is_chosen in zip(problem.slots, problem.chosen, strict=True) if is_chosen]
    return [LATENESS, *(objective for objective in chosen if objective not in (LATENESS, CHANGES))]


def _least_lateness(problem: Problem, hive: Hive) -> float:
    scores = hive.archive.scores[: hive.archive.size[0], problem.slots.index(LATENESS)]
    return float(scores.min()) if len(scores) else np.inf


def elite_of(problem: Problem, hive: Hive, weights: Weights) -> Array:
    sequence = np.zeros_like(hive.sources[0])
    take_elite(problem, hive, weights, sequence)
    return sequence


def judged(problem: Problem, hive: Hive, scratch: Scratch, sequences: list[Array]) -> Score:
    """The score of the last."""
    return [judge(problem, hive, scratch.pricing.decoder, sequence) for sequence in sequences][-1]


def late_walk(problem: Problem, hive: Hive, scratch: Scratch, heat: float) -> Walk:
    """Once no drawn week is late, it turns to the worst week there can be."""
    return plain_walk(problem, scratch.pricing.weeks, heat)._replace(at_worst=_least_lateness(problem, hive) == 1)


def _change_price(problem: Problem, hive: Hive, scratch: Scratch) -> float:
    """What the cooling takes one change to cost, in weighted ticks."""
    if not (problem.baseline and problem.weeks and hive.archive.size[0]):
        return 0.0
    tuning, counted = problem.tuning, max(1, int(problem.baseline.counted.sum()))
    open_lateness = _least_lateness(problem, hive) / problem.weeks.points - problem.weeks.settled
    least = tuning.least_change_price * scratch.workshop.trial.typical * mean_weight(problem.weeks)
    return max(least, tuning.change_price * open_lateness / counted)


def _costs(problem: Problem, scores: Array, change_price: float) -> Array:
    """What the cooling goes by: lateness, and in a re-plan the changes too."""
    assert problem.weeks
    late = scores[..., problem.slots.index(LATENESS)] / problem.weeks.points
    return late + change_price * scores[..., problem.slots.index(CHANGES)] if change_price else late


def _cool_anew(problem: Problem, hive: Hive, scratch: Scratch) -> None:
    """From the best so far."""
    archive = hive.archive
    best = _costs(problem, archive.scores[: archive.size[0]], _change_price(problem, hive, scratch)).argmin()
    settle(hive, 0, archive.sequences[best], tuple(archive.scores[best]))


def _cool(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch) -> None:
    """Carry the first source's cooling on."""
    notes, sequence = notes_in(hive.memory), hive.sources[0].copy()
    if not uses(rules, improving.ANNEALING):
        hive.counters[OTHER_WORK] += 1
        return
    walk = late_walk(problem, hive, scratch, heat_now(problem.tuning, notes, problem.tactics.first_heat))
    if price := _change_price(problem, hive, scratch):
        hottest = problem.tuning.heat_for_changes * price * (1 - notes.cooled) ** 2
        walk = walk._replace(change=price, heat=min(walk.heat, hottest))
    notes.rank, work = walk_on(
        problem, scratch.pricing.weeks, scratch.workshop, hive, rules, walk, sequence, int(notes.rank)
    )
    settle(hive, 0, sequence, judged(problem, hive, scratch, [sequence]))
    if cool_on(problem.tuning, notes, work / len(problem.order), seconds_left(rules)):
        _cool_anew(problem, hive, scratch)


def fill_in(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, guide: Guide) -> None:
    """From the archive's best in a new direction. Drawn weeks know of lateness, the makespan and changes."""
    weights, tuning = random_weights(problem, hive.rng), problem.tuning
    sequence, of_lateness = elite_of(problem, hive, weights), weight_of(problem, weights, LATENESS)
    of_others = weight_of(problem, weights, AGREEMENT) + weight_of(problem, weights, WORKLOAD)
    if uniform(hive.rng) < max(of_others, tuning.guided_share):
        judged(problem, hive, scratch, guided(guide, hive, rules, weights, sequence))
        return
    weeks, walk = scratch.pricing.weeks, late_walk(problem, hive, scratch, tuning.final_heat)
    # What a tick of makespan is worth in weighted lateness, as the objectives' rates have it.
    per_tick = mean_weight(weeks) * np.count_nonzero(weeks.weight) / LATE_RATE / of_lateness
    change = weight_of(problem, weights, CHANGES) * per_tick * scratch.workshop.trial.typical / len(problem.price)
    costs = walk.costs._replace(long=weight_of(problem, weights, MAKESPAN) * per_tick)
    operations = len(problem.order)
    rank = int(uniform(hive.rng) * operations) if operations > walk.work // tuning.first_cooling else 0
    for leg in range(LEGS, 0, -1):
        leg_walk = walk._replace(costs=costs, heat=leg * walk.heat, change=change, work=walk.work // LEGS + 1)
        rank, _ = walk_on(problem, weeks, scratch.workshop, hive, rules, leg_walk, sequence, rank)
        judged(problem, hive, scratch, [sequence])


def _at_random(problem: Problem, hive: Hive, scratch: Scratch) -> Array:
    weeks, operations = scratch.pricing.weeks, len(problem.order)
    priority, share = np.reshape([uniform(hive.rng) for _ in range(2 * operations)], (2, -1))
    earlier = np.repeat(np.arange(operations), np.diff(weeks.first_after))
    order = feasible_order(operations, np.column_stack([earlier, weeks.after]), priority)
    sequence = np.zeros_like(hive.sources[0])
    sequence[:operations] = (problem.first_mode[:-1] + share * np.diff(problem.first_mode))[order]
    return sequence


def found(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, source: int) -> None:
    specialities = specialities_of(problem)
    is_guided = 0 < source < len(specialities)
    weights = in_one_slot(problem, specialities[source] if is_guided else LATENESS)
    if not uses(rules, improving.CONSTRUCTION):
        judged(problem, hive, scratch, [_at_random(problem, hive, scratch)])
    elif is_guided and scratch.guide:
        judged(problem, hive, scratch, guided(scratch.guide, hive, rules, weights, None))
    hive.traits[source] = weights
    sequence = elite_of(problem, hive, weights)
    settle(hive, source, sequence, judged(problem, hive, scratch, [sequence]))
    if source == 0:
        _cool_anew(problem, hive, scratch)


def employed(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, source: int) -> None:
    specialities = specialities_of(problem)
    if not (scratch.guide and 0 < source < len(specialities)):
        return _cool(problem, hive, rules, scratch)
    weights, start = in_one_slot(problem, specialities[source]), hive.sources[source]
    if problem.in_windows or uniform(hive.rng) < problem.tuning.guided_return_chance:
        start = elite_of(problem, hive, weights)
    sequences = guided(scratch.guide, hive, rules, weights, start)
    settle(hive, source, sequences[-1], judged(problem, hive, scratch, sequences))


def onlooker(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, source: int) -> None:
    is_done = _least_lateness(problem, hive) == 0
    if scratch.guide and (source == len(hive.sources) - 1 or is_done):
        fill_in(problem, hive, rules, scratch, scratch.guide)
    else:
        _cool(problem, hive, rules, scratch)


def _idle(*_: object) -> None:
    """No source is ever given up, and migrants are taken in before the bees fly."""


def take_in(problem: Problem, hive: Hive, scratch: Scratch, migrant: Array) -> None:
    """The cooling goes on from one that is better than all that this island knows."""
    archive, price = hive.archive, _change_price(problem, hive, scratch)
    least = _costs(problem, archive.scores[: archive.size[0]], price).min(initial=np.inf)
    before = archive.scores[: archive.size[0]].tolist()
    score = judged(problem, hive, scratch, [migrant])
    hive.counters[MIGRANTS_RECEIVED] += 1
    hive.counters[MIGRANTS_KEPT] += archive.scores[: archive.size[0]].tolist() != before
    if hive.counters[NEXT_BEE] >= 0 and _costs(problem, np.array(score), price) < least:
        settle(hive, 0, migrant, score)


def advance(
    problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, arrivals: Array, generation: int, work: int
) -> None:
    with np.errstate(over="ignore"):  # random numbers wrap around on purpose
        for migrant in arrivals:
            take_in(problem, hive, scratch, migrant)
        is_solved = hive.archive.size[0] > 0 and is_optimal(problem, hive.archive.scores)
        may_price = generation > 0 and uses(rules, improving.CONSTRUCTION) and not is_solved
        if may_price and price_on(problem, hive, rules, scratch.pricing):
            hive.counters[OTHER_WORK] += work
        else:
            nobody = arrivals[:0]
            forage(problem, hive, rules, scratch, nobody, generation, work, found, employed, onlooker, _idle, _idle)
