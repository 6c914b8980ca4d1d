"""Small shops in drawn weeks. The kernels run as plain Python here, and the simulation is their reference."""

import random
from dataclasses import replace

import numpy as np

from mabc_core.compiling.rng import seeded
from mabc_core.model.simulation import in_floats, replay
from mabc_core.model.timetable import Solution
from mabc_core.search.graph.disjunctive import build, choose_scenario
from mabc_core.search.operators.week_annealing.search import new_walk_scratch
from mabc_core.search.operators.week_annealing.times import redraw, time_ranks
from pipeline import RunConfig
from pipeline.run.setup import Prepared
from tests.support import RULES, random_sequence, ruled_shop

FEW_DRAWS = {"most_draws": 32, "fewest_draws": 32}


def in_weeks(instance, **tuning):
    """Its problem and its timetabler."""
    prepared = Prepared.of(instance)
    config = RunConfig(objectives="lateness", tuning=FEW_DRAWS | tuning).resolved(instance)
    return prepared.search(config).problem, prepared.timetabler(config.fuzzy_max)


def busy_shop(seed, rules=RULES):
    """Without work that takes no time, whose end among closures the annealer only estimates."""
    instance = ruled_shop(seed, rules, (4, 3, 5, 2), 3)
    return replace(instance, mode_time=instance.mode_time + 1)


def at_work(instance, seed, **tuning):
    """The problem, its timetabler, and a workshop that holds a random sequence, timed."""
    problem, timetabler = in_weeks(instance, **tuning)
    shop = new_walk_scratch(problem, problem.weeks)
    if problem.hours:
        choose_scenario(problem, shop.graph, 1)
    build(problem, shop.graph, random_sequence(instance, random.Random(seed)))
    redraw(problem, problem.weeks, shop.times, seeded(seed), False)
    time_ranks(problem, problem.weeks, shop.graph, shop.times, 0, len(problem.order))
    return problem, timetabler, shop


def simulated(problem, timetabler, sequence, rows, block):
    """When each operation is done, in ticks, with a column per lane. `rows` are where its quantiles begin."""
    steps, count = in_floats(timetabler.steps(Solution(problem.origin[sequence]))), len(sequence)
    quantiles = problem.weeks.quantiles["lanes"][block][np.add.outer(range(3), rows)].astype(float)
    done = np.zeros((quantiles.shape[2], count))
    for lane, own in enumerate(done):
        replay(steps, quantiles[:, :, lane].copy(), np.zeros(len(steps.ready)), np.zeros(count), own)
    return done.T / (timetabler.exact.scale * problem.tick)


def lateness_of(weeks, done):
    return float((weeks.weight @ np.maximum(0, done[: len(weeks.due)] - weeks.due[:, None])).mean())
