"""Which solutions to offer, and which to suggest. The report applies the same rule to the user's priorities."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mabc_core.model.objectives import OBJECTIVES, best_of

Row = Mapping[str, Any]

# Tardiness can be 0 at best. It then counts in full once every job is late by this share of the makespan.
LATE_SHARE = 0.1


def offered(front: Sequence[Row], objectives: Sequence[str]) -> list[Row]:
    """Without the rows that are on the front only through the rank's tie-breaks, and so look dominated."""
    values = np.array([[OBJECTIVES[name].sign * row[name] for name in objectives] for row in front])

    def is_beaten(index: int) -> bool:
        as_good = (values <= values[index]).all(axis=1)
        return bool(as_good[:index].any() or (values[as_good] < values[index]).any())

    return [row for index, row in enumerate(front) if not is_beaten(index)]


def yardsticks(front: Sequence[Row], objectives: Sequence[str], due_weight: float, unstarted: int) -> dict[str, float]:
    """Per objective, what a sacrifice is a share of: its best value, where that cannot be 0."""
    floors = {"tardiness": LATE_SHARE * due_weight * min(row["makespan"] for row in front), "changes": unstarted}
    return {name: max(best_of(name, [row[name] for row in front]), floors.get(name, 0)) or 1.0 for name in objectives}


def recommend(front: Sequence[Row], scales: Mapping[str, float]) -> int:
    """The solution whose largest sacrifice is least. Their sum breaks near ties."""
    best = {name: best_of(name, [row[name] for row in front]) for name in scales}

    def cost(row: Row) -> float:
        sacrifices = [abs(row[name] - best[name]) / scale for name, scale in scales.items()]
        return max(sacrifices) + 0.01 * sum(sacrifices)

    return int(min(offered(front, list(scales)), key=cost)["solution"])
