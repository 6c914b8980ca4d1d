"""The work that is left, timed from what is given, ends as it does when the whole shop is timed."""

import random

import numpy as np
import pytest

from mabc_core.model.drawn_plan import KeptOrder
from mabc_core.model.floor.simulation import DrawnFloor
from mabc_core.model.fuzzy import expected_times_four
from mabc_core.model.objectives import FINISH, MAKESPAN
from mabc_core.model.progress import FIRST, NOT_COUNTED, Frozen, Progress, Standing
from mabc_core.model.sampler import SEARCH, WIDTH
from mabc_core.model.timetable import Solution
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import score_values
from mabc_core.search.solutions import sequence_of, solution_of
from pipeline import RunConfig
from pipeline.run.setup import Prepared
from tests.crews import random_solution
from tests.lots import LOT_CASES, lot_shop
from tests.mabc_core.model.floor.support import random_lists
from tests.support import random_sequence

SEEDS = range(20)
WITH_ALL_LOTS = pytest.mark.parametrize("rules", LOT_CASES[3:], ids="+".join)


def half_frozen(seed, rules):
    """A shop with the first steps of a random schedule frozen, and the rest of that schedule."""
    shop = lot_shop(seed, rules, (3, 1, 4, 2, 2), 3)
    rng = random.Random(seed)
    whole = random_solution(shop, rng) if shop.has_crews else Solution(random_sequence(shop, rng))
    count = rng.randint(2, 8)
    crews = whole.staff[:count].tolist() if shop.has_crews else [()] * count
    progress = Progress(
        at=0.0,
        started=(),
        frozen=tuple(Frozen(mode, crew=tuple(crew)) for mode, crew in zip(whole.modes.tolist(), crews, strict=False)),
        standing=tuple(Standing(family, family, 0.0) for family in shop.machine_families),
        old_machine=np.full(shop.num_operations, NOT_COUNTED),
        old_previous=np.full(shop.num_operations, FIRST),
    )
    rest = Solution(whole.modes[count:], staff=whole.staff[count:] if shop.has_crews else None)
    return Prepared.of(shop, progress, "componentwise"), rest


def scored(prepared, rest, objectives):
    """The search's problem, its values of the rest, and that rest as the search has mended it."""
    config = RunConfig(objectives=objectives, fuzzy_max="componentwise", seed=5)
    search = prepared.search(config.resolved(prepared.instance))
    problem = search.problem
    workspace = Workspace(problem, search.colony.strategy.tactics, search.colony.disable)
    sequence = sequence_of(problem, rest)
    workspace.mend_crews(sequence)
    values = score_values(problem, np.array(workspace.score(sequence)))
    return problem, values, solution_of(problem, prepared.exact, sequence)


@WITH_ALL_LOTS
def test_in_triangles(rules):
    awaiting = 0
    for seed in SEEDS:
        prepared, rest = half_frozen(seed, rules)
        problem, values, solution = scored(prepared, rest, "makespan,workload,tardiness")
        makespan = np.array(prepared.timetabler("componentwise")(solution).values["makespan"], float)
        assert values[MAKESPAN] == pytest.approx(expected_times_four(makespan) / 4)
        awaiting += problem.network.boxes.to_lot > 0
    assert awaiting > len(SEEDS) / 2


def test_in_the_weeks_of_a_search():
    for seed in SEEDS:
        prepared, rest = half_frozen(seed, LOT_CASES[4])
        problem, values, solution = scored(prepared, rest, "finish")
        whole = KeptOrder(prepared.timetabler("componentwise"), solution, 5, SEARCH)
        makespans, _ = whole.outcomes(problem.weeks.blocks * WIDTH, whole.weight)
        assert values[FINISH] == pytest.approx(makespans.mean(), rel=1e-4)


@WITH_ALL_LOTS
def test_on_a_floor_that_dispatches(rules):
    for seed in SEEDS:
        prepared, _ = half_frozen(seed, rules)
        timetabler = prepared.timetabler("componentwise")
        drawn = DrawnFloor(timetabler, prepared.pending, seed)
        lists = random_lists(drawn, random.Random(seed))
        operations = prepared.pending.operations
        planned = timetabler(drawn.schedule(lists)).planned_end[operations]
        assert drawn.likely_week(lists).replay.end[: len(operations)] == pytest.approx(drawn.ticks.of(planned))
