"""Merging and measuring the islands' archives."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.bounds import Bounds
from mabc_core.model.objectives import OBJECTIVES, Extent, columns_of
from mabc_core.search.island import Island
from mabc_core.search.problem import Chosen


@dataclass(frozen=True)
class Box:
    """The corners between which hypervolume is measured, for all objectives. They depend on the shop alone."""

    best: tuple[float, ...]
    worst: tuple[float, ...]

    @classmethod
    def around(cls, bounds: Bounds, due_weight: float, most_changes: int) -> Box:
        extent = Extent(bounds.makespan, bounds.workload, bounds.tardiness or 0.0, due_weight, most_changes)
        best, worst = zip(*(objective.corners(extent) for objective in OBJECTIVES.values()), strict=True)
        return cls(best, worst)

    def normalise(self, values: Array, objectives: Collection[str]) -> Array:
        """Some objectives, from 0 at the best corner to 1 at the worst."""
        return ((values - self.best) / np.subtract(self.worst, self.best))[:, columns_of(objectives)]

    def hypervolume(self, values: Array, objectives: Collection[str]) -> float:
        """The share of the box that rows of all objectives' values dominate."""
        points = self.normalise(values, objectives)
        if points.shape[1] == 1:
            return max(0.0, 1.0 - float(points.min()))
        return float(moocore.hypervolume(points, ref=np.ones(points.shape[1])))


def non_dominated(scores: Array, chosen: Sequence[bool]) -> Array:
    """Indices of the rows that no other dominates; of equal rows, the first."""
    # Ranks, because floats would lose the tie-breaking bits of a key.
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in scores.T[list(chosen)]])
    if ranks.shape[1] == 1:
        return ranks.argmin(axis=0)
    firsts = np.sort(np.unique(np.ravel_multi_index(ranks.T, ranks.max(axis=0) + 1), return_index=True)[1])
    return firsts[moocore.is_nondominated(ranks[firsts].astype(float))]


def spread_out(scores: Array, chosen: Chosen, count: int) -> Array:
    """Indices of up to `count` rows: each objective's best, then always the one worst covered so far."""
    if len(scores) <= count:
        return np.arange(len(scores))
    points = (scores - scores.min(axis=0))[:, list(chosen)]
    points = points / np.maximum(points.max(axis=0), 1)
    kept = list(dict.fromkeys(points.argmin(axis=0).tolist()))
    shortfall = np.min([(points[index] - points).max(axis=1) for index in kept], axis=0)
    while len(kept) < count:
        shortfall[kept] = -np.inf
        kept.append(int(shortfall.argmax()))
        shortfall = np.minimum(shortfall, (points[kept[-1]] - points).max(axis=1))
    return np.sort(kept[:count])


def merge(islands: Sequence[Island], chosen: Chosen, capacity: int) -> list[Array]:
    """The sequences of the merged front, in an order that timing cannot affect."""
    sequences = [sequence for island in islands for sequence in island.archive_sequences]
    if not sequences:
        return []
    scores = np.concatenate([island.archive_scores for island in islands])
    front = non_dominated(scores, chosen)
    return [sequences[index] for index in front[spread_out(scores[front], chosen, capacity)]]
