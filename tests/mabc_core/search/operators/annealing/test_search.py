import pytest

from mabc_core.search.operators.annealing.cliffs import NO_CLIFF
from mabc_core.search.operators.annealing.search import Walk, anneal
from mabc_core.search.operators.annealing.trail import new_trail
from mabc_core.search.problem import score_values
from pipeline.verifier import rank
from tests.mabc_core.search.support import bare_hive, loaded, sequence_in
from tests.support import RULES, exact_shop, replay

pytestmark = [pytest.mark.parametrize("seed", range(3)), pytest.mark.parametrize("rules", [(), RULES[:3], RULES])]


def walked(seed, rules, heat, weights):
    instance, problem, graph = loaded(seed, rules, objectives="makespan,agreement,tardiness")
    hive = bare_hive(problem, seed)
    start = sequence_in(graph)
    end = start.copy()
    temperature = heat * problem.typical_key
    walk = Walk(temperature, temperature, 320, 10**6, 0.0, 0.0, 0.3, NO_CLIFF, True)
    anneal(problem, hive, graph, new_trail(problem, in_windows=False), weights, walk, end)
    return instance, problem, hive.archive, start, end


def test_what_a_hot_walk_offers_to_the_archive_has_the_verifiers_scores(seed, rules):
    instance, problem, archive, _, _ = walked(seed, rules, 1.0, (0.4, 0.3, 0.3))
    shop = exact_shop(instance)
    size = archive.size[0]
    assert size > 0
    for sequence, values in zip(archive.sequences[:size], score_values(problem, archive.scores[:size]), strict=True):
        truth = replay(instance, sequence)
        wanted = [shop.expected(truth.makespan), truth.agreement, shop.expected(truth.tardiness)]
        assert values[[0, 2, 3]] == pytest.approx(wanted)


def test_a_cold_walk_only_goes_down(seed, rules):
    instance, _, _, start, end = walked(seed, rules, 1e-12, (1.0, 0.0, 0.0))
    assert rank(replay(instance, end).makespan) < rank(replay(instance, start).makespan)
