import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mabc_core.compiling.jit import entry
from mabc_core.model.instance import Instance
from mabc_core.model.objectives import satisfaction
from mabc_core.model.parts import Job, Operation
from mabc_core.model.timetable import Solution
from mabc_core.search.decoder import evaluate, new_decoder
from mabc_core.search.keys import pack, unpack
from mabc_core.search.problem import KeyLayout, score_values
from pipeline.run.setup import Prepared
from pipeline.verifier import plus, rank
from tests.support import all_schedules, exact_shop, random_sequence, random_shop, replay, search_for


@entry
def compiled_evaluate(problem, decoder, sequence):
    return evaluate(problem, decoder, sequence)


triangles = st.lists(st.integers(0, 1000), min_size=3, max_size=3).map(lambda parts: tuple(sorted(parts)))


@given(triangles, triangles)
def test_keys_add_and_rank_like_triangles(a, b):
    layout = KeyLayout(sum_shift=22, mode_shift=11, mode_drop=0, spread_drop=0)
    assert unpack(layout, pack(layout, a) + pack(layout, b)) == plus(a, b)
    assert (pack(layout, a) < pack(layout, b)) == (rank(a) < rank(b))


def test_worked_example_of_the_three_degrees():
    assert satisfaction((8, 12, 18), np.array([[9, 11, 14, 20]]), 0) == pytest.approx((1 / 2, 2 / 3, 1))


@pytest.mark.parametrize("end", [(8, 12, 18), (2, 10, 11), (13, 19, 30), (1, 2, 3), (21, 22, 23)])
def test_degrees_equal_the_numerical_infimum(end):
    x = np.linspace(-5, 40, 450_001)
    impossible = 1 - np.interp(x, end, [0, 1, 0])
    early = np.maximum(impossible, np.interp(x, [9, 11], [0, 1])).min()
    late = np.maximum(impossible, np.interp(x, [14, 20], [1, 0])).min()
    assert satisfaction(end, np.array([[9, 11, 14, 20]]), 0)[:2] == pytest.approx((early, late), abs=1e-3)


@pytest.mark.parametrize("fuzzy_max", ["ranking", "componentwise"])
@pytest.mark.parametrize("unit", [1, 0.1, 86_400.001, 1 / 3])
def test_kernel_and_timetable_agree_with_the_verifier(fuzzy_max, unit):
    for seed in range(15):
        instance = random_shop(seed, (3, 1, 5, 4), 3, unit)
        problem = search_for(instance, fuzzy_max=fuzzy_max).problem
        sequence = random_sequence(instance, random.Random(seed))
        truth = replay(instance, sequence, fuzzy_max)
        shop = exact_shop(instance)

        exact = Prepared.of(instance).timetabler(fuzzy_max)(Solution(sequence)).values
        assert tuple(part * shop.scale for part in exact["makespan"]) == truth.makespan
        assert tuple(part * shop.scale for part in exact["workload"]) == truth.workload
        assert exact["agreement"] == pytest.approx(truth.agreement, abs=1e-11)

        values = score_values(problem, np.array(compiled_evaluate(problem, new_decoder(problem), sequence)))
        assert values[:2] == pytest.approx([shop.expected(truth.makespan), shop.expected(truth.workload)], rel=1e-12)
        if unit != 1 / 3:  # ticks are then rounded, and a tie may fall the other way
            assert values[2] == pytest.approx(truth.agreement, abs=1e-11)


def test_keys_that_do_not_fit_switch_to_whole_triangles():
    assert not search_for(random_shop(1, (9, 9), unit=0.1)).problem.wide
    assert search_for(random_shop(1, (9, 9), unit=1 / 3)).problem.wide


def test_decimal_sums_tie_exactly():
    job = Job("a", [Operation({0: (0.1,) * 3}), Operation({0: (0.2,) * 3})], due=(0, 0, 0.3, 0.3))
    problem = search_for(Instance.build("decimals", ["M"], [job])).problem
    score = compiled_evaluate(problem, new_decoder(problem), np.arange(2, dtype=np.uint32))
    assert score_values(problem, np.array(score))[2] == 3


@pytest.mark.parametrize("seed", range(30))
def test_no_schedule_beats_the_bounds(seed):
    instance = random_shop(seed, (2, 1, 2), 2 + seed % 2, unit=(1, 0.5)[seed % 2], crisp=seed % 3 == 0)
    shop = exact_shop(instance)
    bounds = Prepared.of(instance).bounds
    schedules = list(all_schedules(shop))
    for name in ("makespan", "workload"):
        best = min((getattr(schedule, name) for schedule in schedules), key=rank)
        assert getattr(bounds, name) <= shop.expected(best)
        problem = search_for(instance, objectives=name).problem
        assert problem.optimum <= pack(problem.layout, [round(part / shop.scale / problem.tick) for part in best])


def test_prices_tighten_the_load_bound():
    """Ten operations that take 1 on one machine and 9 on the other: the plain mean gives 5, the optimum is 9."""
    jobs = [Job(str(index), [Operation({0: (1, 1, 1), 1: (9, 9, 9)})]) for index in range(10)]
    assert Prepared.of(Instance.build("lopsided", ["fast", "slow"], jobs)).bounds.workload == 9
