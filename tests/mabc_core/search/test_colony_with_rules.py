"""Every colony under the shop's rules, against brute force and the verifier."""

import numpy as np
import pytest

import mabc
from mabc_core.search.problem import score_values
from mabc_core.settings import ALGORITHMS
from pipeline.generate import generate
from tests.mabc_core.search.support import searched
from tests.support import (
    QUIETLY,
    RULES,
    brute_force_front,
    exact_shop,
    front_of,
    replay,
    ruled_shop,
    search_for,
)

pytestmark = pytest.mark.usefixtures("without_pictures")
DATED = ("makespan", "agreement", "tardiness")


@pytest.mark.parametrize("rules", [["links"], ["lags"], ["changeovers"], ["calendars"], ["downtime"], RULES])
@pytest.mark.parametrize(("seed", "unit"), [(0, 1), (1, 1), (2, 0.1), (3, 1)])
def test_the_front_equals_brute_force(rules, seed, unit):
    """Each set of rules has machine code of its own, and this is what users get."""
    instance = ruled_shop(seed, rules, (2, 3, 1) if seed % 2 else (2, 2, 2), 2, unit)
    for objectives in (DATED, ("makespan", "workload", "tardiness")):
        result = mabc.solve(instance, objectives=objectives, generations=15, **QUIETLY)
        assert front_of(result, objectives) == brute_force_front(instance, "ranking", objectives)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("objectives", [DATED, ("tardiness",)])
def test_every_algorithm_finds_the_front_under_all_rules(algorithm, objectives):
    instance = ruled_shop(5)
    generations = {"mabc": 15, "paper": 15}.get(algorithm, 300)
    result = mabc.solve(
        instance, algorithm=algorithm, objectives=objectives, generations=generations, limit=10, **QUIETLY
    )
    assert front_of(result, objectives) == brute_force_front(instance, "ranking", objectives)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_stored_score_is_that_of_its_sequence(algorithm):
    """The annealer scores incrementally, so a slip there would show here and nowhere else."""
    instance = ruled_shop(7, lengths=(4, 6, 3, 5, 2), machines=4)
    search = search_for(instance, algorithm=algorithm, objectives=DATED, population=6, limit=1)
    shop = exact_shop(instance)
    island = searched(search, 3)
    sequences = [*island.sources, *island.archive_sequences]
    scores = np.vstack([island.scores, island.archive_scores])
    for sequence, values in zip(sequences, score_values(search.problem, scores), strict=True):
        truth = replay(instance, sequence)
        assert values[[0, 2, 3]] == pytest.approx(
            [shop.expected(truth.makespan), truth.agreement, shop.expected(truth.tardiness)]
        )


def test_migrants_keep_their_links():
    result = mabc.solve(generate(8, 4, 4, rules="all"), generations=4, **{**QUIETLY, "islands": 3})
    assert mabc.verify(result.folder) == []
    assert all(island["migrants_received"] for island in result.record["islands"])


def test_the_ranking_max_is_refused_with_closures():
    with pytest.raises(mabc.InputError, match="fuzzy_max: .*closure.*componentwise"):
        mabc.solve("example:yard", fuzzy_max="ranking", **QUIETLY)


def test_a_run_stops_at_no_tardiness():
    model = mabc.Model()
    saw = model.add_machine("Saw")
    for index in range(6):
        model.add_operation(model.add_job(f"J{index}", due=30 - 5 * index), {saw: (3, 4, 5)})
    result = model.solve(objectives="tardiness", time_limit=600, **QUIETLY)
    assert front_of(result, ["tardiness"]) == {((0, 0, 0),)}
    assert result.record["stop_reason"] == "optimal"


def test_waiting_meets_windows_that_are_far_apart():
    model = mabc.Model()
    saw = model.add_machine("Saw")
    drill = model.add_machine("Drill")
    for index in range(1, 5):
        job = model.add_job(f"J{index}", due=[100 * index + corner for corner in (0, 5.5, 12, 20)])
        model.add_operation(job, {saw: (2, 3, 5)})
        model.add_operation(job, {saw: (4, 5, 9), drill: (1, 2, 4)})
    assert model.solve(generations=3, **QUIETLY).record["best"]["agreement"] == 1, "never late, and always early"
    result = model.solve(generations=10, waiting=True, **QUIETLY)
    assert mabc.verify(result.folder) == []
    assert result.record["best"]["agreement"] == 3
    patient = max(result.front.to_pylist(), key=lambda row: row["agreement"])["solution"]
    assert sum(wait is not None for wait in result.schedule(patient)["not_before"].to_pylist()) == 4
    assert result.simulate(patient, draws=500).jobs["on_time"].to_pylist() == [1] * 4
    assert result.record["best"]["makespan"] < 20, "schedules that do not wait are still on the front"
