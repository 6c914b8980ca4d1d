from dataclasses import replace

import numpy as np
import pytest

from mabc_core.search.island import new_island
from mabc_core.search.problem import score_values
from mabc_core.searcher import Searcher
from mabc_core.settings import ALGORITHMS, PARTS
from pipeline import solve, verify
from pipeline.generate import generate
from tests.mabc_core.search.support import are_alike, searched
from tests.support import (
    QUIETLY,
    SHARED,
    TEXTBOOK,
    brute_force_front,
    exact_shop,
    front_of,
    needs_shared,
    random_shop,
    replay,
    search_for,
)

pytestmark = pytest.mark.usefixtures("without_pictures")


@pytest.mark.parametrize("algorithm", ["mabc", "paper"])
@pytest.mark.parametrize("fuzzy_max", ["ranking", "componentwise"])
@pytest.mark.parametrize(("seed", "unit"), [(0, 1), (1, 1), (2, 0.1), (3, 0.25), (4, 86_400.001), (5, 1), (6, 1)])
def test_the_front_equals_brute_force(algorithm, fuzzy_max, seed, unit):
    instance = random_shop(seed, (2, 3, 1) if seed % 2 else (2, 2, 2), 2 + seed % 2, unit)
    result = solve(instance, algorithm=algorithm, fuzzy_max=fuzzy_max, generations=40, **QUIETLY)
    assert front_of(result, TEXTBOOK) == brute_force_front(instance, fuzzy_max, TEXTBOOK)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "subset", ["makespan", "workload", "agreement", "makespan,workload", "makespan,agreement", "workload,agreement"]
)
def test_any_subset_of_objectives_equals_brute_force(algorithm, subset):
    instance = random_shop(8)
    objectives = subset.split(",")
    result = solve(
        instance,
        algorithm=algorithm,
        objectives=subset,
        generations=30 if algorithm == "mabc" else 300,
        limit=10,
        **QUIETLY,
    )
    assert front_of(result, objectives) == brute_force_front(instance, "ranking", objectives)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("lengths", "machines", "unit"),
    [((1,), 1, 1), ((2,), 2, 1), ((1, 1), 1, 0), ((6, 5, 7), 4, 1 / 3), ((6, 5), 3, 1e12)],
)
def test_odd_shops_solve_and_verify(algorithm, lengths, machines, unit):
    result = solve(
        random_shop(3, lengths, machines, unit), algorithm=algorithm, generations=3, **{**QUIETLY, "islands": 2}
    )
    assert verify(result.folder) == []


@pytest.mark.parametrize(
    ("algorithm", "disable"), [*((name, ()) for name in ALGORITHMS), *(("mabc", (part,)) for part in PARTS)]
)
def test_every_stored_score_is_that_of_its_sequence(algorithm, disable):
    instance = random_shop(5, (4, 6, 3, 5), 4)
    search = search_for(instance, algorithm=algorithm, population=6, limit=1, disable=disable)
    shop = exact_shop(instance)
    island = searched(search, 5)
    sequences = [*island.sources, *island.archive_sequences]
    scores = np.vstack([island.scores, island.archive_scores])
    for sequence, values in zip(sequences, score_values(search.problem, scores)[:, :3], strict=True):
        truth = replay(instance, sequence)
        assert values == pytest.approx(
            [shop.expected(truth.makespan), shop.expected(truth.workload), truth.agreement], abs=1e-10
        )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_island_is_a_plain_value(algorithm, monkeypatch):
    """Cut after every bee, and moved to a fresh searcher each time, it ends the same."""
    search = search_for(generate(5, 4, 3), algorithm=algorithm, population=4, limit=1)
    island = new_island(search.problem, search.colony, 1, 0)
    whole = searched(search, 4)
    monkeypatch.setattr("mabc_core.searcher.WORK_PER_CALL", 1)
    while island.generation < 4:
        island, _ = Searcher(search.problem, search.colony).run(island, 4, 0)
    assert are_alike(island, whole)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_migrants_enter_archive_and_population(algorithm):
    instance = generate(12, 6, 4)
    strong = search_for(instance)
    weak = search_for(instance, algorithm=algorithm, population=4, disable=PARTS)
    best = searched(strong, 2)
    migrant = best.archive_sequences[best.archive_scores[:, 0].argmin()]
    searcher = Searcher(weak.problem, weak.colony)
    island = new_island(weak.problem, weak.colony, 2, 0)
    island, _ = searcher.run(island, 1, 600)
    island, _ = searcher.run(replace(island, arrivals=migrant[None]), 1, 600)
    assert island.migrants == (1, 1)
    assert (island.archive_sequences == migrant).all(axis=1).any()
    assert (island.sources == migrant).all(axis=1).any()


def test_ten_thousand_operations_come_near_the_bound_at_once():
    result = solve(generate(1000, 10, 50), objectives="makespan", generations=1, population=2, **QUIETLY)
    assert verify(result.folder) == []
    assert result.record["gaps"]["makespan"] < 0.03


@needs_shared
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("lei/LD1.txt", (21, 28, 37)),
        ("lei/LD2.txt", (30, 45, 58)),
        ("fuzzy-list/remanu01.txt", (19, 26, 33)),
        ("fjsp/mk04.txt", (60,) * 3),
    ],
)
def test_proven_optima_are_found(name, optimum):
    assert front_of(solve(SHARED / name, objectives="makespan", generations=60, **QUIETLY), ["makespan"]) == {
        (optimum,)
    }
