"""Which factors matter, which levels are best, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np
from scipy import stats

from mabc_core.model.instance import Array
from pipeline.study.spec import Spec, level_text
from pipeline.study.statistics import Fit, f_test, fit, holm, signal_to_noise
from pipeline.study.trials import Done

Row = dict[str, Any]


@dataclass(frozen=True)
class Analysis:
    effects: list[Row]
    anova: list[Row]
    best: dict[str, Any]
    predicted: float
    prediction_variance: float | None
    error: Fit
    divisors: dict[str, float]  # per instance


def pooled(done: Sequence[Done], divisors: dict[str, float]) -> Array:
    return np.array([(each.response or 0.0) / divisors.get(each.trial.instance, 1.0) for each in done])


def analyse(spec: Spec, factors: dict[str, list[Any]], done: Sequence[Done]) -> Analysis:
    """`done` are finished trials. With several instances, each response is divided by its instance's mean."""
    divisors = {
        name: float(np.mean([each.response or 0.0 for each in done if each.trial.instance == name])) or 1.0
        for name in {each.trial.instance for each in done}
        if len(spec.instances) > 1
    }
    values = pooled(done, divisors)
    blocks = [(each.trial.instance, each.trial.replicate) for each in done]
    labels = {factor: [level_text(each.trial.levels[factor]) for each in done] for factor in factors}
    error = fit(values, blocks, list(labels.values()))
    anova = _anova(spec, values, blocks, labels, error)

    combinations = np.array([repr(each.trial.levels) for each in done])
    ratios = {name: signal_to_noise(values[combinations == name], spec.sign) for name in set(combinations)}
    ratio = np.array([ratios[name] for name in combinations])
    effects = {
        factor: _levels(spec, factor, levels, np.array(labels[factor]), values, ratio, error)
        for factor, levels in factors.items()
    }
    winners = {factor: next(row for row in rows if row["best"]) for factor, rows in effects.items()}
    for rank, factor in enumerate(sorted(effects, key=lambda factor: -winners[factor]["delta"]), 1):
        for row in effects[factor]:
            row["rank"] = rank

    # Taguchi's additive prediction, whose variance follows from the effective number of replicates.
    share = 1 / len(values) + sum(1 / row["trials"] - 1 / len(values) for row in winners.values())
    return Analysis(
        effects=[row for rows in effects.values() for row in rows],
        anova=anova,
        best={
            factor: next(level for level in factors[factor] if level_text(level) == row["level"])
            for factor, row in winners.items()
        },
        predicted=float(values.mean() + sum(row["mean"] - values.mean() for row in winners.values())),
        prediction_variance=None if error.variance is None else error.variance * share,
        error=error,
        divisors=divisors,
    )


def _anova(spec: Spec, values: Array, blocks: list[Any], labels: dict[str, list[str]], error: Fit) -> list[Row]:
    """Each factor against the model without it, with each instance and seed as a block."""
    total = fit(values, blocks, []).residual or 1.0
    rows: list[Row] = []
    for factor in labels:
        reduced = fit(values, blocks, [column for other, column in labels.items() if other != factor])
        ratio, p_value = f_test(error, reduced)
        explained = max(0.0, reduced.residual - error.residual)
        rows.append(
            {
                "source": factor,
                "df": reduced.freedom - error.freedom,
                "sum_of_squares": explained,
                "share": explained / total,
                "f": ratio,
                "p": p_value,
            }
        )
    for row, adjusted in zip(rows, holm([1.0 if row["p"] is None else row["p"] for row in rows]), strict=True):
        row.update(p_holm=None if row["p"] is None else adjusted, significant=adjusted < spec.alpha)
    return [
        *rows,
        {"source": "error", "df": error.freedom, "sum_of_squares": error.residual, "share": error.residual / total},
    ]


def _levels(
    spec: Spec, factor: str, levels: list[Any], labels: Array, values: Array, ratio: Array, error: Fit
) -> list[Row]:
    members = {name: labels == name for name in map(level_text, levels) if name in labels}
    means = {name: float(values[chosen].mean()) for name, chosen in members.items()}
    best = max(means, key=lambda name: spec.sign * means[name])
    variance = error.variance
    tukey = stats.studentized_range.ppf(1 - spec.alpha, max(2, len(means)), error.freedom) if error.freedom else np.inf
    rows = []
    for name, chosen in members.items():
        count, mean = int(chosen.sum()), means[name]
        margin = (
            None if variance is None else float(stats.t.ppf(1 - spec.alpha / 2, error.freedom)) * sqrt(variance / count)
        )
        honest = np.inf if variance is None else tukey * sqrt(variance / 2 * (1 / count + 1 / members[best].sum()))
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
                "trials": count,
                "best": name == best,
                "tied_with_best": bool(abs(mean - means[best]) <= honest),
            }
        )
    return rows


def confirm(spec: Spec, analysis: Analysis, done: Sequence[Done]) -> Row:
    """The confirmation runs' mean, and the interval in which the additive model expects it."""
    values = pooled(done, analysis.divisors)
    outcome: Row = {"mean": float(values.mean()), "predicted": analysis.predicted, "trials": len(values), "holds": None}
    if analysis.prediction_variance is not None and analysis.error.variance is not None:
        # Fresh seeds bring back the variation between seeds that the blocks took out of the error.
        scatter = max(analysis.error.variance, float(values.var(ddof=1)) if len(values) > 1 else 0.0)
        spread = sqrt(analysis.prediction_variance + scatter / len(values))
        outcome["margin"] = float(stats.t.ppf(1 - spec.alpha / 2, analysis.error.freedom)) * spread
        outcome["holds"] = bool(abs(outcome["mean"] - analysis.predicted) <= outcome["margin"] + 1e-12)
    return outcome
