"""Whole searches for the mean finish."""

from dataclasses import replace

import pytest

import mabc
from mabc_core.model.parts import Variation
from mabc_core.model.simulation import simulate
from mabc_core.model.timetable import Solution
from mabc_core.search.island import new_island
from mabc_core.search.problem import score_values
from mabc_core.search.solutions import solution_of
from mabc_core.searcher import Searcher
from pipeline.run.setup import Prepared
from tests.mabc_core.search.support import SHORT_BEES, are_alike, searched
from tests.pipeline.test_verifier import tamper
from tests.support import QUIETLY, all_sequences, random_shop, ruled_shop, search_for

pytestmark = pytest.mark.usefixtures("without_pictures")


def mean_finish(instance, solution):
    return simulate(Prepared.of(instance).timetabler("componentwise"), solution, 2000, 5).makespans.mean()


@pytest.mark.parametrize(("algorithm", "seed"), [*(("mabc", seed) for seed in range(4)), ("paper", 1)])
def test_the_search_finds_the_plan_that_ends_first_on_average(algorithm, seed):
    instance = ruled_shop(seed)
    search = search_for(instance, objectives="finish", algorithm=algorithm)
    island = searched(search, 8)
    found = mean_finish(instance, solution_of(search.problem, Prepared.of(instance).exact, island.archive_sequences[0]))
    assert found == pytest.approx(min(mean_finish(instance, Solution(each)) for each in all_sequences(instance)), 0.005)
    assert score_values(search.problem, island.archive_scores)[0, -1] == pytest.approx(found, rel=0.05)


def test_it_goes_by_means_where_the_fuzzy_makespan_goes_by_expected_values():
    model = mabc.Model()
    times = {model.add_machine("Erratic"): (0, 0, 24), model.add_machine("Steady"): 7}
    model.add_operation(model.add_job("A"), times)
    result = model.solve(objectives="makespan,finish", generations=2, **QUIETLY)
    assert mabc.verify(result.folder) == []
    assert result.front["makespan"].to_pylist() == [6, 7]
    assert result.front["finish"].to_pylist() == pytest.approx([8, 7], abs=0.1)
    tamper(result.folder, "front.parquet", lambda rows: rows[0].update(finish=12.0))
    assert "finish is 12.0, but" in "\n".join(mabc.verify(result.folder))


def test_in_a_crisp_shop_it_is_the_makespan():
    result = mabc.solve(random_shop(2, (4, 3, 5), crisp=True), objectives="finish", generations=2, **QUIETLY)
    (row,) = result.front.to_pylist()
    assert mabc.verify(result.folder) == []
    assert row["finish"] == row["makespan"]
    assert row["lateness"] is None


@pytest.mark.parametrize("objectives", ["finish", "finish,lateness", "finish,workload,tardiness"])
def test_it_goes_with_other_objectives_and_with_a_replan(objectives):
    shop = replace(mabc.read_instance("example:yard"), variation=Variation(order=0.2))
    settings = {"generations": 1, "tuning": SHORT_BEES, **QUIETLY}
    first = mabc.solve(shop, objectives=objectives, **settings)
    second = mabc.replan(first, "2d", **settings)
    assert mabc.verify(first.folder) == mabc.verify(second.folder) == []
    assert {"finish", "changes"} <= set(second.record["config"]["objectives"])


def test_an_island_is_a_plain_value():
    search = search_for(mabc.read_instance("example:yard"), objectives="finish", tuning=SHORT_BEES)
    island = new_island(search.problem, search.colony, 1, 0)
    while island.generation < 2:
        island, _ = Searcher(search.problem, search.colony).run(island, 2, 0)
    assert are_alike(island, searched(search, 2))
