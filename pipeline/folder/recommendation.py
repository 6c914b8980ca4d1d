"""Which solution to suggest. report/report.js applies the same rule to the user's priorities."""

from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]


def sacrifices(front: Sequence[Row], objectives: Sequence[str]) -> list[dict[str, float]]:
    """For each solution and objective, how far it is from the front's best, as a share of that best."""
    best = {name: (max if name == "agreement" else min)(row[name] for row in front) for name in objectives}
    return [{name: abs(row[name] - best[name]) / (best[name] or 1.0) for name in objectives} for row in front]


def recommend(front: Sequence[Row], objectives: Sequence[str]) -> int:
    """The solution whose largest sacrifice is least. Their sum breaks near ties."""
    costs = [max(row.values()) + 0.01 * sum(row.values()) for row in sacrifices(front, objectives)]
    return int(front[costs.index(min(costs))]["solution"])
