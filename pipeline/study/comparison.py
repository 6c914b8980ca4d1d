"""Algorithms side by side: their objectives, the quality of their fronts, and whether they differ."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, permutations
from typing import Any

import moocore
import numpy as np
import pyarrow.parquet as pq
from scipy import stats

from mabc_core.kernels.problem import OBJECTIVES
from mabc_core.model.instance import Array
from pipeline.folder.run import FRONT
from pipeline.study.spec import Study
from pipeline.study.statistics import holm
from pipeline.study.trials import Done, front_values, judged_objectives

Row = dict[str, Any]


@dataclass
class Comparison:
    summary: list[Row] = field(default_factory=list)
    coverage: list[Row] = field(default_factory=list)
    rank_tests: list[Row] = field(default_factory=list)
    fronts: dict[str, dict[str, Array]] = field(default_factory=dict)  # by instance and algorithm: the median run's


def coverage(front: Array, other: Array) -> float:
    """The share of `other` that some point of `front` equals or dominates. Both are minimised."""
    return float((front[:, None] <= other[None]).all(axis=2).any(axis=0).mean())


def compare(study: Study, done: Sequence[Done]) -> Comparison:
    comparison = Comparison()
    for instance in study.instances:
        runs = {
            algorithm: [
                front_values(pq.read_table(each.folder / FRONT))
                for each in done
                if each.trial.instance == instance and each.trial.levels["algorithm"] == algorithm
            ]
            for algorithm in study.factors["algorithm"]
        }
        if runs := {algorithm: fronts for algorithm, fronts in runs.items() if fronts}:
            _compare_on(study, instance, runs, comparison)
    for row, adjusted in zip(comparison.rank_tests, holm([row["p"] for row in comparison.rank_tests]), strict=True):
        row.update(p_holm=adjusted, better=row["better"] if adjusted < study.spec.alpha else "no clear difference")
    return comparison


def _compare_on(study: Study, instance: str, runs: dict[str, list[Array]], comparison: Comparison) -> None:
    box, chosen = study.instances[instance].box, judged_objectives(study, instance)
    points = {algorithm: [box.normalise(front, chosen) for front in fronts] for algorithm, fronts in runs.items()}
    everything = np.concatenate([front for fronts in points.values() for front in fronts])
    reference = moocore.filter_dominated(everything) if sum(chosen) > 1 else everything.min(axis=0, keepdims=True)

    def igd_plus(front: Array) -> float:
        return (
            float(moocore.igd_plus(front, ref=reference)) if sum(chosen) > 1 else float(front.min() - reference.min())
        )

    volumes = {algorithm: [box.hypervolume(front, chosen) for front in fronts] for algorithm, fronts in runs.items()}
    for algorithm, fronts in runs.items():
        measures = {
            name: (
                [front[:, index].max() if name == "agreement" else front[:, index].min() for front in fronts],
                name == "agreement",
            )
            for index, name in enumerate(OBJECTIVES)
            if chosen[index]
        }
        measures |= {
            "hypervolume": (volumes[algorithm], True),
            "igd_plus": (list(map(igd_plus, points[algorithm])), False),
        }
        for measure, (values, higher_is_better) in measures.items():
            ordered = sorted(map(float, values), reverse=higher_is_better)
            figures = {"best": ordered[0], "mean": float(np.mean(ordered)), "worst": ordered[-1], "runs": len(ordered)}
            comparison.summary.append({"instance": instance, "measure": measure, "algorithm": algorithm, **figures})
        median = np.argsort(volumes[algorithm])[len(fronts) // 2]
        comparison.fronts.setdefault(instance, {})[algorithm] = fronts[median]
    for first, second in permutations(runs, 2):
        share = np.mean([coverage(own, other) for own, other in zip(points[first], points[second], strict=False)])
        comparison.coverage.append({"instance": instance, "algorithm": first, "covers": second, "share": float(share)})
    for first, second in combinations(runs, 2):
        test = stats.mannwhitneyu(volumes[first], volumes[second])
        better = first if 2 * test.statistic > len(volumes[first]) * len(volumes[second]) else second
        p_value = 1.0 if np.isnan(test.pvalue) else float(test.pvalue)
        comparison.rank_tests.append(
            {"instance": instance, "first": first, "second": second, "p": p_value, "p_holm": None, "better": better}
        )
