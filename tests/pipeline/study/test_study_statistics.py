from collections import Counter
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from pipeline.study import verdict
from pipeline.study.analysis import analyse
from pipeline.study.comparison import coverage
from pipeline.study.designs import orthogonal_arrays, taguchi
from pipeline.study.nights import change_between
from pipeline.study.spec import Spec, Trial
from pipeline.study.statistics import holm, repeated_measures, signal_to_noise

FACTORS = {"population": [1, 2, 3], "limit": [1, 2, 3], "crossover": [1, 2, 3]}


@pytest.mark.parametrize("array", orthogonal_arrays(), ids=lambda array: "x".join(map(str, array.shape)))
def test_every_array_is_orthogonal(array):
    for first, second in combinations(array.T, 2):
        pairs = Counter(zip(first, second, strict=True))
        assert len(pairs) == len(set(first)) * len(set(second)) >= 4
        assert len(set(pairs.values())) == 1


@pytest.mark.parametrize(
    ("levels", "name"),
    [
        ([2] * 3, "L4"),
        ([2] * 7, "L8"),
        ([4, 2, 2], "L8"),
        ([3] * 4, "L9"),
        ([2] * 11, "L12"),
        ([4] * 3, "L16"),
        ([2] * 15, "L16"),
        ([2, 3, 3, 3], "L18"),
        ([5] * 6, "L25"),
        ([3] * 13, "L27"),
        ([3, 4, 5], "L25 with dummy levels"),
        ([2, 3], "full grid"),
        ([4], "full grid"),
        ([9, 2], "full grid"),
    ],
)
def test_the_smallest_fitting_array_is_chosen(levels, name):
    found, design = taguchi(levels)
    assert found == name
    assert (design.max(axis=0) + 1).tolist() == levels
    for first, second in combinations(design.T, 2):
        for (a, b), count in Counter(zip(first, second, strict=True)).items():
            assert count * len(design) == (first == a).sum() * (second == b).sum()


def trials(effect, scales=(("a", 1),), seed=0):
    rng = np.random.default_rng(seed)
    return [
        SimpleNamespace(
            trial=Trial("", name, replicate, replicate, levels),
            response=scale * (10 + effect(name, levels) + replicate + rng.normal(0, 0.1)),
        )
        for name, scale in scales
        for replicate in range(5)
        for row in taguchi([3, 3, 3])[1]
        for levels in [dict(zip(FACTORS, (row + 1).tolist(), strict=True))]
    ]


def test_planted_effects_are_ranked_and_noise_is_called_noise():
    done = trials(lambda _, levels: levels["population"] - 0.3 * (levels["limit"] == 2))
    analysis = analyse(Spec(instances=["a"], response="makespan"), FACTORS, done)
    assert (analysis.best["population"], analysis.best["limit"]) == (1, 2)
    assert {row["factor"]: row["rank"] for row in analysis.effects} == {"population": 1, "limit": 2, "crossover": 3}
    first = analysis.effects[0]
    assert first["mean"] == pytest.approx(
        np.mean([each.response for each in done if each.trial.levels["population"] == 1])
    )
    assert first["delta"] == pytest.approx(2, abs=0.1)
    assert first["ci_low"] < 12.9 < first["ci_high"]
    assert [row["significant"] for row in analysis.anova[:3]] == [True, True, False]
    assert "cannot be told from noise" in verdict.findings(analysis)[3]


def test_a_large_instance_does_not_drown_a_small_one():
    done = trials(
        lambda name, levels: levels["limit"] * (3 if name == "small" else -0.3), [("small", 1), ("large", 1000)]
    )
    assert analyse(Spec(instances=["small", "large"]), FACTORS, done).best["limit"] == 3


def test_two_levels_are_tested_as_a_paired_t_test():
    means = np.array([[1, 3], [2, 2.5], [4, 7], [3, 3.2]])
    assert repeated_measures(means, np.zeros(4, int)).p == pytest.approx(stats.ttest_rel(*means.T).pvalue)


def test_small_formulas():
    assert holm([0.01, 0.04, 0.03]) == pytest.approx([0.03, 0.06, 0.06])
    assert (signal_to_noise(np.array([10.0, 10]), 1), signal_to_noise(np.array([10.0, 10]), -1)) == pytest.approx(
        (20, -20)
    )
    assert coverage(np.array([[1, 1]]), np.array([[1, 1], [2, 2], [0, 5], [5, 0]])) == 0.5


def test_nights_are_compared_on_what_they_share():
    before = [10, 10.1, 9.9]
    now = [9, 9.2, 8.8]
    earlier = {("shop", "x"): list(enumerate(before)), ("shop", "dropped"): list(enumerate([99, 99, 99]))}
    change = change_between(earlier, {("shop", "x"): list(enumerate(now))}, sign=1)
    assert change.gain == pytest.approx(-0.1)
    assert change.p_value == pytest.approx(stats.ttest_rel(now, before, alternative="less").pvalue)
    assert change_between(earlier, {("another shop", "x"): [(0, 1), (1, 2)]}, sign=1) is None
