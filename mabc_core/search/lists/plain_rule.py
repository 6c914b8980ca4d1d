"""The rival without a plan: apparent tardiness cost with changeovers, whose six numbers are tuned to the shop."""

import numpy as np

from mabc_core.compiling.jit import Build
from mabc_core.model.timetable import Solution
from mabc_core.search.lists.evolution import Trials, shop_dials, turn, weighted_lateness
from mabc_core.search.lists.terms import PLAIN_RULE, Terms, terms_build
from mabc_core.search.lists.vectors import ListSpace, as_sequence

PAIRS = 4  # of trials in a step
FIRST_RATE = 0.7


def plain_rule(space: ListSpace, weeks: int, seed: int) -> Solution:
    """The rule's lists, after trials in so many `weeks`."""
    terms = Terms(space)
    dials = shop_dials(terms, list(PLAIN_RULE))
    vector = terms.rule(PLAIN_RULE)
    trials = Trials(space)
    cost = weighted_lateness(space)
    rng = np.random.default_rng(seed)
    steps = weeks // (2 * PAIRS)
    for step in range(steps):
        way = trials.downhill(vector, dials, cost, PAIRS, rng)
        turn(dials, FIRST_RATE * (1 - step / steps) * way, vector, vector)
    return space.solution(as_sequence(vector))


def list_builds(space: ListSpace) -> list[Build]:
    """The machine code that any search for lists needs."""
    return [*Trials(space).builds(), *space.builds(), terms_build(space)]
