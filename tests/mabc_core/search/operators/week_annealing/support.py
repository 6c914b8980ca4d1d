"""Small shops in drawn weeks. The kernels run as plain Python here, and the simulation is their reference."""

import random

import numpy as np

from mabc_core.compiling.rng import seeded
from mabc_core.model.drawn_plan import KeptOrder
from mabc_core.model.replay import new_replay
from mabc_core.model.sampler import SEARCH
from mabc_core.model.timetable import Solution
from mabc_core.search.graph.disjunctive import link_all
from mabc_core.search.operators.week_annealing.search import new_walk_scratch
from mabc_core.search.operators.week_annealing.times import done_in, redraw, time_ranks
from mabc_core.search.weeks import drawn_scores
from pipeline import RunConfig
from pipeline.run.setup import Prepared
from tests.support import RULES, random_sequence, ruled_shop

SEED = 1
FEW_DRAWS = {"most_draws": 32, "fewest_draws": 32}


def in_weeks(instance, **tuning):
    """Its problem and its timetabler."""
    prepared = Prepared.of(instance)
    config = RunConfig(objectives="lateness", seed=SEED, tuning=FEW_DRAWS | tuning).resolved(instance)
    return prepared.search(config).problem, prepared.timetabler(config.fuzzy_max)


def small_shop(seed, rules=RULES):
    return ruled_shop(seed, rules, (4, 3, 5, 2), 3)


def at_work(instance, seed, **tuning):
    """The problem, its timetabler, and scratch space that holds a random sequence, timed."""
    problem, timetabler = in_weeks(instance, **tuning)
    scratch = new_walk_scratch(problem, problem.weeks)
    link_all(problem, scratch.graph, random_sequence(instance, random.Random(seed)))
    redraw(problem, problem.weeks, scratch.times, seeded(seed), False)
    time_ranks(problem, problem.weeks, scratch.graph, scratch.times, 0, len(problem.order))
    return problem, timetabler, scratch


def simulated(problem, timetabler, sequence, block):
    """When each operation is done in a block of the search's weeks: in ticks, with a column per lane."""
    plan = KeptOrder(timetabler, Solution(problem.origin[sequence]), SEED, SEARCH)
    return plan.done(np.arange(len(sequence)), block, 1).T / (plan.scale * problem.tick)


def all_done(weeks, times):
    """The same, as the annealer has it in its first block."""
    return np.array([done_in(weeks, times, 0, operation) for operation in range(len(weeks.due))])


def score_of_lateness(problem, sequence):
    replay = new_replay(problem.weeks.network, len(problem.price))
    nobody = np.zeros(0, np.uint32)
    return drawn_scores(problem.weeks, replay, np.array(sequence, np.uint32), nobody, nobody)[0]


def lateness_of(weeks, done):
    return float((weeks.weight @ np.maximum(0, done[: len(weeks.due)] - weeks.due[:, None])).mean())
