"""What listeners are told after each epoch."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cluster.fronts import non_dominated
from cluster.search import Search, State
from mabc_core.compiling import Array
from mabc_core.model.objectives import OBJECTIVES
from mabc_core.search.problem import score_values

Figures = dict[str, float]


@dataclass(frozen=True)
class Epoch:
    """The figures of the merged front and of the islands, at the end of an epoch."""

    number: int
    seconds: float
    merged: Figures
    islands: dict[int, Figures]  # those that reported
    best_scores: tuple[int, ...]


def summarise(search: Search, state: State, reported: Iterable[int]) -> Epoch:
    chosen = search.problem.chosen
    scores = np.concatenate([island.archive_scores for island in state.islands])
    scores = scores[non_dominated(scores, chosen)]
    merged = _figures(search, scores, min(island.generation for island in state.islands), state.evaluations)
    merged["hypervolume"] = search.box.hypervolume(score_values(search.problem, scores), search.objectives)
    merged["evaluations_per_second"] = state.evaluations / max(state.seconds, 1e-9)
    merged["front_size"] = min(len(scores), search.front_size)
    islands = {
        index: _figures(search, island.archive_scores, island.generation, island.evaluations)
        for index in sorted(reported)
        for island in [state.islands[index]]
    }
    return Epoch(state.epoch, state.seconds, merged, islands, tuple(scores.min(axis=0)[list(chosen)].tolist()))


def _figures(search: Search, scores: Array, generation: int, evaluations: int) -> Figures:
    best = dict(zip(OBJECTIVES, score_values(search.problem, scores.min(axis=0)).tolist(), strict=True))
    figures = {f"best_{name}": value for name, value in best.items() if not np.isnan(value)}
    return {"generation": generation, "evaluations": evaluations, "front_size": len(scores), **figures}
