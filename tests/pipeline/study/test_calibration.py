"""Seeded simulations of studies: with no effect each test errs as often as alpha, and it finds a planted one."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from pipeline.study import verdict
from pipeline.study.analysis import analyse, confirm
from pipeline.study.comparison import judge, rank_tests
from pipeline.study.designs import taguchi
from pipeline.study.nights import change_between
from pipeline.study.spec import Spec, Trial

SPEC = Spec(instances=["a"])
STUDIES = 400
ALPHA = 0.05
GRID = list(product(range(3), repeat=2))
DUMMY_LEVELS = taguchi([3, 4, 5])[1].tolist()


def assert_calibrated(alarms, alpha=ALPHA):
    least, most = stats.binom.interval(0.999, len(alarms), alpha)
    assert least <= sum(alarms) <= most


def simulate(rng, design, effect=lambda row: 0, matters=slice(None), seeds=range(5)):
    """Trials with one seed that differ only in factors which do not matter are identical, as under `generations`."""
    done = []
    names = "pqr"[: len(design[0])]
    for seed in seeds:
        luck = rng.normal()
        noise = {}
        for row in design:
            response = 50 + luck + effect(row) + noise.setdefault(tuple(row[matters]), rng.normal())
            done.append(
                SimpleNamespace(trial=Trial("", "a", seed, seed, dict(zip(names, row, strict=True))), response=response)
            )
    return done


def study(rng, design, **how):
    factors = {name: sorted(set(column)) for name, column in zip("pqr", zip(*design, strict=True), strict=False)}
    return analyse(SPEC, factors, simulate(rng, design, **how))


@pytest.mark.parametrize(
    ("design", "matters"),
    [(GRID, slice(None)), (GRID, slice(1)), (DUMMY_LEVELS, slice(None)), (DUMMY_LEVELS, slice(1))],
    ids=["grid", "grid with an inert factor", "dummy levels", "dummy levels with inert factors"],
)
def test_factors_without_an_effect(design, matters):
    rng = np.random.default_rng(1)
    analyses = [study(rng, design, matters=matters) for _ in range(STUDIES)]
    assert_calibrated([analysis.anova[0]["p"] < ALPHA for analysis in analyses])
    most = stats.binom.ppf(0.9995, STUDIES, ALPHA)
    assert sum(any(row["significant"] for row in analysis.anova) for analysis in analyses) <= most
    assert sum(not all(row["tied_with_best"] for row in analysis.effects[:3]) for analysis in analyses) <= most


def test_an_inert_factor_is_named_and_changes_no_other_verdict():
    done = simulate(np.random.default_rng(2), GRID, matters=slice(1))
    both = analyse(SPEC, {"p": [0, 1, 2], "q": [0, 1, 2]}, done)
    alone = analyse(SPEC, {"p": [0, 1, 2]}, [each for each in done if each.trial.levels["q"] == 0])
    assert both.anova[0]["p_holm"] == pytest.approx(alone.anova[0]["p_holm"])
    assert "changed nothing" in " ".join(verdict.findings(both))


def test_a_planted_effect_is_found():
    rng = np.random.default_rng(3)
    analyses = [study(rng, GRID, effect=lambda row: 3.5 * (row[0] == 1), matters=slice(1)) for _ in range(50)]
    assert sum(analysis.anova[0]["significant"] and analysis.best["p"] == 1 for analysis in analyses) >= 45


def test_the_confirmation_allows_for_the_choice_of_the_best_levels():
    rng = np.random.default_rng(4)

    def fails(shortfall):
        analysis = study(rng, GRID)
        fresh = simulate(rng, [tuple(analysis.best.values())], lambda row: -shortfall, seeds=range(5, 10))
        return not confirm(SPEC, analysis, fresh)["holds"]

    assert_calibrated([fails(0) for _ in range(STUDIES)])
    assert sum(fails(12) for _ in range(50)) >= 35


def test_rank_tests():
    rng = np.random.default_rng(5)

    def verdicts(algorithms, seeds, lead):
        rows = rank_tests({name: (rng.normal(size=seeds) + lead * (name == "a")).tolist() for name in algorithms})
        judge(rows, ALPHA)
        return [row["better"] for row in rows]

    assert_calibrated([verdicts("ab", 12, 0) != ["no clear difference"] for _ in range(STUDIES)])
    assert verdicts("abcd", 4, 99) == ["needs at least 5 replicates"] * 6
    assert verdicts("abcd", 5, 99)[:3] == ["a"] * 3


@pytest.mark.parametrize("first_seed", [0, 100], ids=["the same seeds", "new seeds"])
def test_the_nightly_test(first_seed):
    rng = np.random.default_rng(6)

    def night(first, loss):
        results = [(seed, 50 - loss + rng.normal()) for seed in range(first, first + 8)]
        return {("shop", level): results for level in "abc"}

    def alarm(loss):
        return change_between(night(0, 0), night(first_seed, loss), 1).p_value < ALPHA

    assert_calibrated([alarm(0) for _ in range(STUDIES)])
    assert sum(alarm(2.5) for _ in range(50)) >= 47
