"""The default colony for a shop with crews, unless lateness is an objective. Plain Python sends its bees out.

They cross, compete and scout as those of `mabc.py` do. A large shop with one objective gets one long cooling instead.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.algorithms import crew_bees, mabc
from mabc_core.algorithms.cooling import cool_on, heat_now
from mabc_core.algorithms.crew_bees import Kit, new_kit
from mabc_core.algorithms.improving import CONSTRUCTION, has_one_objective, uses
from mabc_core.algorithms.memory import new_memory, notes_in
from mabc_core.algorithms.priced import judge, new_pricing, price_on
from mabc_core.algorithms.walking import compiled_workshop
from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below
from mabc_core.search.archive import new_archive
from mabc_core.search.decoder import Decoder
from mabc_core.search.drawing import corner_weeks
from mabc_core.search.hive import (
    MIGRANTS_KEPT,
    MIGRANTS_RECEIVED,
    NEXT_BEE,
    OTHER_WORK,
    Hive,
    Rules,
    blank_hive,
    forage,
    has_guests,
    judge_solution,
    seconds_left,
    settle,
)
from mabc_core.search.problem import Problem, Score, sequence_length
from mabc_core.search.scoring import Weights, gain
from mabc_core.search.sequences import SequenceScratch, reassign_one, shift_one

__all__ = ["advance", "new_memory", "new_scratch"]

NOTHING, CROSS, SHAKE, ADOPT = range(4)


@by_reference
class Tools(NamedTuple):
    buffers: SequenceScratch
    decoder: Decoder


@entry
def _handle(problem: Problem, hive: Hive, tools: Tools, task: int, source: int, chance: float, sequence: Array) -> None:
    """The short steps of `mabc.py`, on a sequence."""
    if task == CROSS:
        mabc.take_source(problem, hive, tools.buffers, source, chance)
        copy(tools.buffers.current, sequence)
    elif task == SHAKE:
        for _ in range(2 + min(len(problem.order) // 10, 50)):
            shift_one(problem, hive.rng, sequence)
            reassign_one(problem, hive.rng, sequence)
    elif task == ADOPT:
        mabc.adopt(problem, hive, tools, sequence, judge_solution(problem, hive, tools.decoder, sequence))  # type: ignore[arg-type]


def new_scratch(problem: Problem) -> Kit:
    weeks = corner_weeks(problem)
    workshop = compiled_workshop(problem, weeks) if problem.tactics.walks else None
    kit = new_kit(problem, new_pricing(problem, weeks), workshop)
    _step(kit, blank_hive(new_archive(1, sequence_length(problem))), NOTHING, kit.pricing.sequence)  # to compile it
    return kit


def _step(kit: Kit, hive: Hive, task: int, sequence: Array, source: int = 0, chance: float = 0.0) -> Array:
    _handle(kit.problem, hive, Tools(kit.buffers, kit.buffers.decoder), task, source, chance, sequence)
    return sequence


def _score(kit: Kit, hive: Hive, sequence: Array) -> Score:
    return judge(kit.problem, hive, kit.pricing.decoder, sequence)


def _elite(problem: Problem, hive: Hive, weights: Weights) -> Array:
    sequence = np.zeros_like(hive.sources[0])
    mabc.take_elite(problem, hive, weights, sequence)
    return sequence


def found(problem: Problem, hive: Hive, rules: Rules, kit: Kit, source: int) -> None:
    weights = mabc.give_direction(problem, hive, source)
    sequences = (
        crew_bees.starts(kit, hive, rules, weights) if uses(rules, CONSTRUCTION) else [crew_bees.at_random(kit, hive)]
    )
    scored = [(_score(kit, hive, sequence), sequence) for sequence in sequences]
    score, sequence = max(scored, key=lambda entry: gain(problem, weights, scored[0][0], entry[0]))
    if has_guests(hive) or problem.tactics.one_schedule or (problem.tactics.prices and source == 0):
        elite = _elite(problem, hive, weights)
        if (
            gain(problem, weights, earlier := _score(kit, hive, elite), score)
            < problem.tuning.head_start * problem.makespan_scale
        ):
            score, sequence = earlier, elite
    settle(hive, source, sequence, score)


def _cool(problem: Problem, hive: Hive, rules: Rules, kit: Kit) -> None:
    notes, sequence, weights = notes_in(hive.memory), hive.sources[0].copy(), tuple(hive.traits[0])
    heat = heat_now(problem.tuning, notes, problem.tactics.first_heat)
    notes.rank, work = crew_bees.walk_in_weeks(kit, hive, rules, weights, heat, 1, sequence, int(notes.rank))
    if cool_on(problem.tuning, notes, work / len(problem.order), seconds_left(rules)):
        _score(kit, hive, sequence)
        sequence = _elite(problem, hive, weights)
    settle(hive, 0, sequence, _score(kit, hive, sequence))


def employed(problem: Problem, hive: Hive, rules: Rules, kit: Kit, source: int) -> None:
    if problem.tactics.one_schedule:
        return _cool(problem, hive, rules, kit)
    weights, trials, sequence = tuple(hive.traits[source]), hive.trials[source], np.zeros_like(hive.sources[0])
    if len(problem.order) >= problem.tuning.large_shop:  # bees are few for the work, so each builds on the last one's
        sequence = _elite(problem, hive, weights)
    else:
        crossover = rules.crossover * (1.0 if has_one_objective(problem) else problem.tuning.mixed_crossing)
        _step(kit, hive, CROSS, sequence, source, crossover)
    crew_bees.improve(kit, hive, rules, weights, mabc.source_cooling(problem, hive).heat, sequence)
    progress = gain(problem, weights, tuple(hive.scores[source]), score := _score(kit, hive, sequence))
    if progress >= 0:
        settle(hive, source, sequence, score)
    if progress <= 0:
        hive.trials[source] = trials + 1


def onlooker(problem: Problem, hive: Hive, rules: Rules, kit: Kit, _: int) -> None:
    if problem.tactics.one_schedule:
        return _cool(problem, hive, rules, kit)
    weights = mabc.random_weights(problem, hive.rng)
    sequence = _elite(problem, hive, weights)
    if has_one_objective(problem) and len(problem.order) < problem.tuning.large_shop:
        first, second = below(hive.rng, len(hive.sources)), below(hive.rng, len(hive.sources))
        second_wins = gain(problem, weights, tuple(hive.scores[first]), tuple(hive.scores[second])) > 0
        _step(kit, hive, CROSS, sequence, second if second_wins else first, rules.crossover)
    crew_bees.improve(kit, hive, rules, weights, mabc.elite_cooling(problem, hive).heat, sequence)
    _step(kit, hive, ADOPT, sequence)


def scout(problem: Problem, hive: Hive, rules: Rules, kit: Kit, source: int) -> None:
    weights = tuple(hive.traits[source])
    sequence = _step(kit, hive, SHAKE, _elite(problem, hive, weights))
    crew_bees.improve(kit, hive, rules, weights, mabc.source_cooling(problem, hive).heat, sequence)
    settle(hive, source, sequence, _score(kit, hive, sequence))


def _idle(*_: object) -> None:
    """Migrants are taken in before the bees fly, and a warm start when each source is founded."""


def advance(problem: Problem, hive: Hive, rules: Rules, kit: Kit, arrivals: Array, generation: int, work: int) -> None:
    with np.errstate(over="ignore"):  # random numbers wrap around on purpose
        for migrant in arrivals:
            before = hive.archive.scores[: hive.archive.size[0]].tolist()
            _score(kit, hive, migrant)
            hive.counters[MIGRANTS_RECEIVED] += 1
            hive.counters[MIGRANTS_KEPT] += hive.archive.scores[: hive.archive.size[0]].tolist() != before
            if hive.counters[NEXT_BEE] >= 0:
                _step(kit, hive, ADOPT, migrant)
        may_price = problem.tactics.prices and generation > 0 and uses(rules, CONSTRUCTION)
        if may_price and price_on(problem, hive, rules, kit.pricing):
            hive.counters[OTHER_WORK] += work
        else:
            forage(problem, hive, rules, kit, arrivals[:0], generation, work, found, employed, onlooker, scout, _idle)
