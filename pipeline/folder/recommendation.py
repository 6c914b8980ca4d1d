"""Which solutions to offer, and which to suggest. The report applies the same rule to the user's priorities."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mabc_core.model.objectives import OBJECTIVES, best_of

Row = Mapping[str, Any]

# Tardiness can be 0 at best. It then counts in full once every job is late by this share of the makespan.
LATE_SHARE = 0.1
# Lateness this close to the least is as good as it.
AS_GOOD = 0.02
# A re-plan gives up this share of the lateness that it could win, if that saves changes.
FORGONE = 0.1


def offered(front: Sequence[Row], objectives: Sequence[str]) -> list[Row]:
    """Without the rows that are on the front only through the rank's tie-breaks, and so look dominated."""
    values = np.array([[OBJECTIVES[name].sign * row[name] for name in objectives] for row in front])

    def is_beaten(index: int) -> bool:
        as_good = (values <= values[index]).all(axis=1)
        return bool(as_good[:index].any() or (values[as_good] < values[index]).any())

    return [row for index, row in enumerate(front) if not is_beaten(index)]


def extremes(front: Sequence[Row], objectives: Sequence[str]) -> list[int]:
    """The number of the best solution in each objective."""
    return [best_of(name, [(row[name], row["solution"]) for row in front])[1] for name in objectives]


def yardsticks(front: Sequence[Row], objectives: Sequence[str], due_weight: float, unstarted: int) -> dict[str, float]:
    """Per objective, what a sacrifice is a share of: its best value, where that cannot be 0."""
    all_late = LATE_SHARE * due_weight * min(row["makespan"] for row in front)
    floors = {"tardiness": all_late, "lateness": all_late, "changes": unstarted}
    return {name: max(best_of(name, [row[name] for row in front]), floors.get(name, 0)) or 1.0 for name in objectives}


def eligible(front: Sequence[Row], objectives: Sequence[str]) -> list[Row]:
    """Lateness comes first, and that of firm jobs before all: the rows with about the least.

    In a re-plan it is the one row that wins most of the lateness with the fewest changes.
    """
    if "firm_lateness" in front[0]:
        front = _about_the_least(front, "firm_lateness")
    rows = offered(front, objectives)
    if "lateness" not in objectives:
        return rows
    if "changes" not in objectives:
        return _about_the_least(rows, "lateness")
    best = min(rows, key=lambda row: row["lateness"])
    calmest = min(rows, key=_calm)
    limit = best["lateness"] + FORGONE * (calmest["lateness"] - best["lateness"])
    return [min((row for row in rows if row["lateness"] <= limit), key=_calm)]


def _about_the_least(rows: Sequence[Row], name: str) -> list[Row]:
    best = min(rows, key=lambda row: row[name])
    return [row for row in rows if row[name] <= best[name] + max(AS_GOOD * best[name], best[f"{name}_error"])]


def _calm(row: Row) -> tuple[int, float]:
    return row["changes"], row["lateness"]


def recommend(front: Sequence[Row], scales: Mapping[str, float]) -> int:
    """The eligible solution whose largest sacrifice is least. Their sum breaks near ties."""
    rows = eligible(front, list(scales))
    others = [name for name in scales if name != "lateness"]
    best = {name: best_of(name, [row[name] for row in rows]) for name in others}

    def cost(row: Row) -> float:
        sacrifices = [abs(row[name] - best[name]) / scales[name] for name in others]
        return max(sacrifices, default=0.0) + 0.01 * sum(sacrifices)

    return int(min(rows, key=cost)["solution"])
