"""Which factors matter, which levels are best, and how sure that is.

Combinations share their seeds, so their trials are not independent: they may even be identical. Only seeds are.
Each seed therefore gives one mean for each level of a factor, and every test and interval is made of those.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import prod, sqrt
from typing import Any

import numpy as np
from scipy import stats

from mabc_core.compiling import Array
from pipeline.study.spec import Spec, level_text
from pipeline.study.statistics import Test, holm, mean_variance, repeated_measures, selective_p, signal_to_noise
from pipeline.study.trials import Done

Row = dict[str, Any]

BLUNT_SHARE = 0.1


@dataclass(frozen=True)
class Analysis:
    effects: list[Row]
    anova: list[Row]
    best: dict[str, Any]
    predicted: float
    prediction_variance: tuple[float, int]  # with its degrees of freedom
    # The closest that any best level came to losing, over the covariance of that lead with the prediction.
    narrowest_lead: float
    divisors: dict[str, float]  # per instance


def pooled(done: Sequence[Done], divisors: dict[str, float]) -> Array:
    return np.array([(each.response or 0.0) / divisors.get(each.trial.instance, 1.0) for each in done])


def _instances(names: Sequence[str]) -> Array:
    """As groups of seeds. With one seed each, the instances themselves have to stand in for seeds."""
    groups = np.unique(names, return_inverse=True)[1]
    return groups if len(groups) > groups.max() + 1 else np.zeros_like(groups)


def _by_seed(done: Sequence[Done], values: Array, labels: dict[str, Array]) -> tuple[dict[str, Array], Array, Array]:
    """Per factor, a row of level means for each seed; each seed's mean; and its instance.

    Only the seeds that have the same, fullest set of trials count. Level means are those of the additive model.
    """
    seeds: dict[Any, list[int]] = {}
    for index, each in enumerate(done):
        seeds.setdefault((each.trial.instance, each.trial.replicate), []).append(index)
    combination = list(zip(*labels.values(), strict=True)) or [()] * len(done)
    alike: dict[Any, list[list[int]]] = {}
    for members in seeds.values():
        members.sort(key=combination.__getitem__)
        alike.setdefault(tuple(combination[index] for index in members), []).append(members)
    rows = np.array(max(alike.values(), key=lambda group: (len(group[0]) * len(group), len(group[0]))))
    indicators = [np.unique(column)[None] == column[rows[0], None] for column in labels.values()]
    design = np.column_stack([np.zeros((rows.shape[1], 0)), *(part - part.mean(axis=0) for part in indicators)])
    effects = values[rows] @ np.linalg.pinv(design, rcond=1e-9).T
    grand = values[rows].mean(axis=1)
    pieces = np.split(effects, np.cumsum([part.shape[1] for part in indicators])[:-1], axis=1)
    means = {
        factor: grand[:, None] + piece - (piece @ part.mean(axis=0))[:, None]
        for factor, piece, part in zip(labels, pieces, indicators, strict=False)
    }
    return means, grand, _instances([done[row[0]].trial.instance for row in rows])


def _changes_nothing(factor: str, done: Sequence[Done]) -> bool:
    """Trials that differ in this factor alone exist, and always have the very same result."""
    alike: dict[Any, list[Done]] = {}
    for each in done:
        others = [level for name, level in each.trial.levels.items() if name != factor]
        alike.setdefault((each.trial.instance, each.trial.replicate, repr(others)), []).append(each)
    compared = [group for group in alike.values() if len({repr(each.trial.levels[factor]) for each in group}) > 1]
    return bool(compared) and all(len({each.response for each in group}) == 1 for group in compared)


def analyse(spec: Spec, factors: dict[str, list[Any]], done: Sequence[Done]) -> Analysis:
    """`done` are finished trials. With several instances, each response is divided by its instance's mean."""
    divisors = {
        name: float(np.mean([each.response or 0.0 for each in done if each.trial.instance == name])) or 1.0
        for name in {each.trial.instance for each in done}
        if len(spec.instances) > 1
    }
    values = pooled(done, divisors)
    labels = {factor: np.array([level_text(each.trial.levels[factor]) for each in done]) for factor in factors}
    means, grand, groups = _by_seed(done, values, labels)
    tests = {factor: repeated_measures(means[factor], groups) for factor in factors}

    combinations = np.array([repr(each.trial.levels) for each in done])
    ratios = {name: signal_to_noise(values[combinations == name], spec.sign) for name in set(combinations)}
    ratio = np.array([ratios[name] for name in combinations])
    effects = {
        factor: _levels(spec, factor, levels, labels[factor], values, ratio, tests[factor], len(grand))
        for factor, levels in factors.items()
    }
    winners = {factor: next(row for row in rows if row["best"]) for factor, rows in effects.items()}
    for rank, factor in enumerate(sorted(effects, key=lambda factor: -winners[factor]["delta"]), 1):
        for row in effects[factor]:
            row["rank"] = rank

    # Taguchi's additive prediction, seed by seed.
    predictions = grand.copy()
    leads = [np.inf]
    for factor, winner in winners.items():
        predictions += means[factor][:, np.unique(labels[factor]).tolist().index(winner["level"])] - grand
        if variance := tests[factor].variance:
            rivals = (row for row in effects[factor] if row is not winner)
            leads += [abs(winner["mean"] - row["mean"]) * len(grand) / variance for row in rivals]
    return Analysis(
        effects=[row for rows in effects.values() for row in rows],
        anova=_anova(
            spec, tests, {factor for factor in factors if _changes_nothing(factor, done)}, len(done) / len(grand)
        ),
        best={
            factor: next(level for level in factors[factor] if level_text(level) == row["level"])
            for factor, row in winners.items()
        },
        predicted=float(predictions.mean()),
        prediction_variance=mean_variance(predictions, groups),
        narrowest_lead=min(leads),
        divisors=divisors,
    )


def _anova(spec: Spec, tests: dict[str, Test], inert: set[str], trials_per_seed: float) -> list[Row]:
    """A factor that changed nothing is no test, so it costs the others nothing in Holm's correction."""
    tested = {factor: test.p for factor, test in tests.items() if test.p is not None and factor not in inert}
    adjusted = dict(zip(tested, holm(list(tested.values())), strict=True))
    weights = {factor: trials_per_seed / (test.freedom + 1) for factor, test in tests.items()}
    total = sum(weights[factor] * (test.effect + test.error) for factor, test in tests.items()) or 1.0
    return [
        {
            "source": factor,
            "df": test.freedom,
            "sum_of_squares": weights[factor] * test.effect,
            "share": weights[factor] * test.effect / total,
            "f": test.f,
            "p": 1.0 if factor in inert else test.p,
            "p_holm": 1.0 if factor in inert else adjusted.get(factor),
            "significant": adjusted.get(factor, 1.0) < spec.alpha,
            "error_df": test.error_freedom,
            "error_sum_of_squares": weights[factor] * test.error,
            "changed_nothing": factor in inert,
        }
        for factor, test in tests.items()
    ]


@cache
def _critical(alpha: float, levels: int, freedom: int) -> tuple[float, float]:
    """Student's and Tukey's."""
    return float(stats.t.ppf(1 - alpha / 2, freedom)), float(stats.studentized_range.ppf(1 - alpha, levels, freedom))


def _levels(
    spec: Spec, factor: str, levels: list[Any], labels: Array, values: Array, ratio: Array, test: Test, seeds: int
) -> list[Row]:
    members = {name: labels == name for name in map(level_text, levels) if name in labels}
    means = {name: float(values[chosen].mean()) for name, chosen in members.items()}
    best = max(means, key=lambda name: spec.sign * means[name])
    margin = None
    honest = np.inf
    if test.variance is not None:
        margin, honest = (
            factor * sqrt(test.variance / seeds) for factor in _critical(spec.alpha, len(means), test.error_freedom)
        )
    rows = []
    for name, chosen in members.items():
        mean = means[name]
        noise = float(ratio[chosen].mean())
        rows.append(
            {
                "factor": factor,
                "level": name,
                "mean": mean,
                "delta": max(means.values()) - min(means.values()),
                "rank": 0,
                "ci_low": None if margin is None else mean - margin,
                "ci_high": None if margin is None else mean + margin,
                "signal_to_noise": None if np.isnan(noise) else noise,
                "trials": int(chosen.sum()),
                "best": name == best,
                "tied_with_best": bool(abs(mean - means[best]) <= honest + 1e-12 * abs(mean)),
            }
        )
    return rows


def confirm(spec: Spec, analysis: Analysis, done: Sequence[Done]) -> Row:
    """Whether the confirmation runs fit the additive prediction, given that its levels won on the same data.

    Winning cuts off the low side of the prediction's distribution, the more so the narrower the win
    (Lee, Sun, Sun and Taylor's truncated test). After a very narrow win that test has no power, so a share of alpha
    goes to Bonferroni's test over all the combinations that could have won.
    """
    values = pooled(done, analysis.divisors)
    outcome: Row = {"mean": float(values.mean()), "predicted": analysis.predicted, "trials": len(values), "holds": None}
    parts = [analysis.prediction_variance, mean_variance(values, _instances([each.trial.instance for each in done]))]
    if all(freedom for _, freedom in parts):
        excess = spec.sign * (analysis.predicted - outcome["mean"])
        variance = sum(part for part, _ in parts)
        least = excess - variance * analysis.narrowest_lead if variance else -np.inf
        selective = selective_p(excess, least, parts) if least < excess else 1.0
        choices = prod(Counter(row["factor"] for row in analysis.effects).values())
        whichever_won = choices * selective_p(excess, -np.inf, parts)
        outcome["p"] = min(1.0, selective / (1 - BLUNT_SHARE), whichever_won / BLUNT_SHARE)
        outcome["holds"] = outcome["p"] >= spec.alpha
    return outcome
