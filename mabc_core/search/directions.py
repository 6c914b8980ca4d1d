"""Directions on the front. Each is a weight for every slot of a score."""

from collections.abc import Sequence

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.rng import log_uniform
from mabc_core.model.objectives import CHANGES, drawn_aim
from mabc_core.search.problem import Problem, objectives_of
from mabc_core.search.scoring import Weights


def random_direction(problem: Problem, rng: Array) -> Weights:
    first, second, third = (
        log_uniform(rng, *span) * is_chosen
        for span, is_chosen in zip(problem.weight_ranges, problem.chosen, strict=True)
    )
    total = first + second + third
    return first / total, second / total, third / total


def costs_along(problem: Problem, weights: Weights, scores: Array) -> Array:
    """What each row of scores costs in a direction, as a key.

    It counts from the first row's, since a float would lose the low bits of a whole score.
    """
    return ((scores - scores[0]) * np.multiply(weights, problem.rates)).sum(axis=1)


def specialities_of(problem: Problem, has_incumbent: bool, population: int) -> Sequence[int | None]:
    """Per source: the objective that it cares for alone, or None if it draws a direction.

    Changes need no source of their own, since the old plan has the fewest.
    """
    objectives = objectives_of(problem)
    if has_incumbent:
        aim = drawn_aim(objectives)
        lead = objectives[0] if aim is None else aim
        others = [objective for objective in objectives if objective not in (lead, CHANGES)]
        return [lead, *others, *[lead] * population][:population]
    # A small colony keeps at least half its sources for the inside of the front.
    specialists = [objective for objective in objectives if objective != CHANGES][: population // 2]
    return [*specialists, *[None] * (population - len(specialists))]
