from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

from matplotlib.figure import Figure

from pipeline.outputs.plots.canvas import ACCENT, SERIES, clipped, styled


@styled
def plot_effects(effects: Sequence[Mapping[str, Any]], label: str) -> Figure:
    """The factor-level trend: each level's mean with its confidence interval, and the best one ringed."""
    factors = list(dict.fromkeys(row["factor"] for row in effects))
    columns = min(4, len(factors))
    lines = ceil(len(factors) / 4)
    figure = Figure((2.5 + 2.6 * columns, 3.6 * lines), layout="constrained")
    panels = figure.subplots(lines, columns, sharey=True, squeeze=False)
    for axes in panels.flat[len(factors) :]:
        axes.remove()
    for axes, factor in zip(panels.flat, factors, strict=False):
        rows = [row for row in effects if row["factor"] == factor]
        means = [row["mean"] for row in rows]
        best = next(index for index, row in enumerate(rows) if row["best"])
        margins = [0 if row["ci_high"] is None else row["ci_high"] - row["mean"] for row in rows]
        axes.errorbar(range(len(rows)), means, margins, marker="o", capsize=3, color=SERIES[0])
        axes.scatter(best, means[best], s=170, facecolors="none", edgecolors=ACCENT, linewidths=1.8)
        levels = [clipped(row["level"]) for row in rows]
        axes.set_xticks(range(len(rows)), levels, rotation=25 * (len("".join(levels)) > 24))
        axes.set(title=f"{factor} (rank {rows[0]['rank']})", xlim=(-0.4, len(rows) - 0.6))
    figure.supylabel(label, fontsize=9)
    return figure
