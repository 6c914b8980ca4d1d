"""Whole searches for lateness. They share the switches of example:yard, so that it is compiled only once."""

from dataclasses import replace

import numpy as np
import pytest

import mabc
from mabc_core.model.simulation import simulate
from mabc_core.model.timetable import Solution
from mabc_core.search.island import new_island
from mabc_core.search.operators.week_annealing.search import anneal
from mabc_core.searcher import Searcher
from pipeline.generate import generate
from pipeline.run.setup import Prepared
from tests.mabc_core.search.support import SHORT_BEES, are_alike, searched, tight
from tests.support import (
    QUIETLY,
    all_sequences,
    random_shop,
    ruled_shop,
    search_for,
)

pytestmark = pytest.mark.usefixtures("without_pictures")


@pytest.mark.parametrize(
    ("algorithm", "seed"), [*(("mabc", seed) for seed in range(6)), ("paper", 1), ("p-dabc", 1), ("abc", 1)]
)
def test_the_search_finds_the_plan_of_least_lateness(algorithm, seed):
    instance = ruled_shop(seed)
    timetabler = Prepared.of(instance).timetabler("componentwise")
    generations = 8 if algorithm in ("mabc", "paper") else 100
    result = mabc.solve(instance, algorithm=algorithm, objectives="lateness", generations=generations, **QUIETLY)
    least = min(
        np.nansum(instance.weight * simulate(timetabler, Solution(sequence), 2000, 5).late_by)
        for sequence in all_sequences(instance)
    )
    found = result.simulate(draws=2000, seed=5).summary["tardiness_mean"][0].as_py()
    assert mabc.verify(result.folder) == []
    assert found == pytest.approx(least, rel=0.005)


def test_it_prefers_a_steady_machine_that_fuzzy_tardiness_passes_over():
    """Eight steps at their longest all at once are a quarter of fuzzy tardiness, and next to none of the weeks."""
    model = mabc.Model(start="2027-03-01", unit="hours")
    quick = model.add_machine("Quick", down=[(500, 501)])
    steady = model.add_machine("Steady")
    job = model.add_job("A", due=40)
    for _ in range(8):
        model.add_operation(job, {quick: (1, 3, 8), steady: 5.25})
    fuzzy, drawn = (model.solve(objectives=name, generations=5, **QUIETLY) for name in ("tardiness", "lateness"))
    late = [run.simulate().summary["tardiness_mean"][0].as_py() for run in (fuzzy, drawn)]
    assert mabc.verify(fuzzy.folder) == mabc.verify(drawn.folder) == []
    assert late[1] < 0.1 * late[0]


def test_a_run_stops_once_no_week_can_be_late():
    model = mabc.Model(start="2027-03-01", unit="hours")
    saw = model.add_machine("Saw", down=[(500, 501)])
    for index in range(6):
        model.add_operation(model.add_job(f"J{index}", due=30 - 5 * index), {saw: (1, 2, 5)})
    result = model.solve(objectives="lateness", time_limit=600, **QUIETLY)
    assert mabc.verify(result.folder) == []
    assert result.record["stop_reason"] == "optimal"
    assert result.front.select(["lateness", "tardiness_high"]).to_pylist() == [{"lateness": 0, "tardiness_high": 0}]


def test_in_a_crisp_shop_lateness_is_tardiness():
    result = mabc.solve(random_shop(2, (4, 3, 5), crisp=True), objectives="lateness", generations=2, **QUIETLY)
    (row,) = result.front.to_pylist()
    assert mabc.verify(result.folder) == []
    assert row["lateness"] == row["tardiness"] > 0 == row["lateness_error"]


@pytest.mark.parametrize("objectives", ["makespan,agreement,lateness", "lateness", "tardiness"])
def test_an_island_is_a_plain_value(objectives):
    """Cut after every bee and every step of pricing, and moved to a fresh searcher each time, it ends the same."""
    search = search_for(tight("yard"), objectives=objectives, tuning=SHORT_BEES | {"priced_shop": 1})
    island = new_island(search.problem, search.colony, 1, 0)
    while island.generation < 2:
        island, _ = Searcher(search.problem, search.colony).run(island, 2, 0)
    assert island.notes.sweeps > 0
    assert are_alike(island, searched(search, 2))


def test_a_better_migrant_takes_over_the_cooling():
    instance = mabc.read_instance("example:yard")
    strong = search_for(instance, objectives="lateness")
    feeble = {"late_bee_work": 1, "window_proposals": 1}
    weak = search_for(instance, objectives="lateness", disable="construction", tuning=feeble)
    best = searched(strong, 1)
    island = replace(searched(weak, 1, seed=2), arrivals=best.archive_sequences)
    island, _ = Searcher(weak.problem, weak.colony).run(island, 1, 600)
    assert island.migrants == (1, 1)
    assert np.array_equal(island.sources[0], best.archive_sequences[0])


def test_a_shop_that_does_not_use_lateness_has_none_of_its_code():
    for instance, objectives in ((generate(5, 4, 3), None), (mabc.read_instance("example:yard"), "makespan,tardiness")):
        search = search_for(instance, **({"objectives": objectives} if objectives else {}))
        assert search.problem.weeks is None
        assert not any(build.entry is anneal for build in search.builds)


@pytest.mark.parametrize(
    "settings", [{"waiting": True, "objectives": "lateness"}, {"objectives": "tardiness,lateness"}]
)
def test_waiting_and_fuzzy_tardiness_go_with_it(settings):
    assert mabc.verify(mabc.solve("example:yard", generations=1, tuning=SHORT_BEES, **settings, **QUIETLY).folder) == []
