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
from mabc_core.kernels.archive import new_archive
from mabc_core.kernels.colony import (
    MIGRANTS_KEPT,
    MIGRANTS_RECEIVED,
    NEXT_BEE,
    OTHER_WORK,
    Colony,
    Rules,
    blank_colony,
    forage,
    has_guests,
    seconds_left,
    settle,
    taste,
)
from mabc_core.kernels.drawing import corner_weeks
from mabc_core.kernels.evaluate import Clocks
from mabc_core.kernels.problem import Problem, Score, sequence_length
from mabc_core.kernels.scoring import Weights, gain
from mabc_core.kernels.sequences import Bench, reassign_one, shift_one

__all__ = ["advance", "new_memory", "new_scratch"]

NOTHING, CROSS, SHAKE, ADOPT = range(4)


@by_reference
class Tools(NamedTuple):
    bench: Bench
    clocks: Clocks


@entry
def _handle(
    problem: Problem, colony: Colony, tools: Tools, task: int, source: int, chance: float, sequence: Array
) -> None:
    """The short steps of `mabc.py`, on a sequence."""
    if task == CROSS:
        mabc.take_source(problem, colony, tools.bench, source, chance)
        copy(tools.bench.current, sequence)
    elif task == SHAKE:
        for _ in range(2 + min(len(problem.order) // 10, 50)):
            shift_one(problem, colony.rng, sequence)
            reassign_one(problem, colony.rng, sequence)
    elif task == ADOPT:
        mabc.adopt(problem, colony, tools, sequence, taste(problem, colony, tools.clocks, sequence))  # type: ignore[arg-type]


def new_scratch(problem: Problem) -> Kit:
    weeks = corner_weeks(problem)
    workshop = compiled_workshop(problem, weeks) if problem.tactics.walks else None
    kit = new_kit(problem, new_pricing(problem, weeks), workshop)
    _step(kit, blank_colony(new_archive(1, sequence_length(problem))), NOTHING, kit.pricing.sequence)  # to compile it
    return kit


def _step(kit: Kit, colony: Colony, task: int, sequence: Array, source: int = 0, chance: float = 0.0) -> Array:
    _handle(kit.problem, colony, Tools(kit.bench, kit.bench.clocks), task, source, chance, sequence)
    return sequence


def _score(kit: Kit, colony: Colony, sequence: Array) -> Score:
    return judge(kit.problem, colony, kit.pricing.clocks, sequence)


def _elite(problem: Problem, colony: Colony, weights: Weights) -> Array:
    sequence = np.zeros_like(colony.sources[0])
    mabc.take_elite(problem, colony, weights, sequence)
    return sequence


def found(problem: Problem, colony: Colony, rules: Rules, kit: Kit, source: int) -> None:
    weights = mabc.give_direction(problem, colony, source)
    sequences = (
        crew_bees.starts(kit, colony, rules, weights)
        if uses(rules, CONSTRUCTION)
        else [crew_bees.at_random(kit, colony)]
    )
    scored = [(_score(kit, colony, sequence), sequence) for sequence in sequences]
    score, sequence = max(scored, key=lambda entry: gain(problem, weights, scored[0][0], entry[0]))
    if has_guests(colony) or problem.tactics.one_schedule or (problem.tactics.prices and source == 0):
        elite = _elite(problem, colony, weights)
        if (
            gain(problem, weights, earlier := _score(kit, colony, elite), score)
            < problem.tuning.head_start * problem.makespan_scale
        ):
            score, sequence = earlier, elite
    settle(colony, source, sequence, score)


def _cool(problem: Problem, colony: Colony, rules: Rules, kit: Kit) -> None:
    notes, sequence, weights = notes_in(colony.memory), colony.sources[0].copy(), tuple(colony.traits[0])
    heat = heat_now(problem.tuning, notes, problem.tactics.first_heat)
    notes.rank, work = crew_bees.walk_in_weeks(kit, colony, rules, weights, heat, 1, sequence, int(notes.rank))
    if cool_on(problem.tuning, notes, work / len(problem.order), seconds_left(rules)):
        _score(kit, colony, sequence)
        sequence = _elite(problem, colony, weights)
    settle(colony, 0, sequence, _score(kit, colony, sequence))


def employed(problem: Problem, colony: Colony, rules: Rules, kit: Kit, source: int) -> None:
    if problem.tactics.one_schedule:
        return _cool(problem, colony, rules, kit)
    weights, trials, sequence = tuple(colony.traits[source]), colony.trials[source], np.zeros_like(colony.sources[0])
    if len(problem.order) >= problem.tuning.large_shop:  # bees are few for the work, so each builds on the last one's
        sequence = _elite(problem, colony, weights)
    else:
        crossover = rules.crossover * (1.0 if has_one_objective(problem) else problem.tuning.mixed_crossing)
        _step(kit, colony, CROSS, sequence, source, crossover)
    crew_bees.improve(kit, colony, rules, weights, mabc.source_cooling(problem, colony).heat, sequence)
    progress = gain(problem, weights, tuple(colony.scores[source]), score := _score(kit, colony, sequence))
    if progress >= 0:
        settle(colony, source, sequence, score)
    if progress <= 0:
        colony.trials[source] = trials + 1


def onlooker(problem: Problem, colony: Colony, rules: Rules, kit: Kit, _: int) -> None:
    if problem.tactics.one_schedule:
        return _cool(problem, colony, rules, kit)
    weights = mabc.random_weights(problem, colony.rng)
    sequence = _elite(problem, colony, weights)
    if has_one_objective(problem) and len(problem.order) < problem.tuning.large_shop:
        first, second = below(colony.rng, len(colony.sources)), below(colony.rng, len(colony.sources))
        second_wins = gain(problem, weights, tuple(colony.scores[first]), tuple(colony.scores[second])) > 0
        _step(kit, colony, CROSS, sequence, second if second_wins else first, rules.crossover)
    crew_bees.improve(kit, colony, rules, weights, mabc.elite_cooling(problem, colony).heat, sequence)
    _step(kit, colony, ADOPT, sequence)


def scout(problem: Problem, colony: Colony, rules: Rules, kit: Kit, source: int) -> None:
    weights = tuple(colony.traits[source])
    sequence = _step(kit, colony, SHAKE, _elite(problem, colony, weights))
    crew_bees.improve(kit, colony, rules, weights, mabc.source_cooling(problem, colony).heat, sequence)
    settle(colony, source, sequence, _score(kit, colony, sequence))


def _idle(*_: object) -> None:
    """Migrants are taken in before the bees fly, and a warm start when each source is founded."""


def advance(
    problem: Problem, colony: Colony, rules: Rules, kit: Kit, arrivals: Array, generation: int, work: int
) -> None:
    with np.errstate(over="ignore"):  # random numbers wrap around on purpose
        for migrant in arrivals:
            before = colony.archive.scores[: colony.archive.size[0]].tolist()
            _score(kit, colony, migrant)
            colony.counters[MIGRANTS_RECEIVED] += 1
            colony.counters[MIGRANTS_KEPT] += colony.archive.scores[: colony.archive.size[0]].tolist() != before
            if colony.counters[NEXT_BEE] >= 0:
                _step(kit, colony, ADOPT, migrant)
        may_price = problem.tactics.prices and generation > 0 and uses(rules, CONSTRUCTION)
        if may_price and price_on(problem, colony, rules, kit.pricing):
            colony.counters[OTHER_WORK] += work
        else:
            forage(problem, colony, rules, kit, arrivals[:0], generation, work, found, employed, onlooker, scout, _idle)
