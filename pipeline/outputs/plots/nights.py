from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from pipeline.outputs.plots.canvas import ACCENT, MUTED, SERIES, styled


@styled
def plot_nights(nights: Sequence[Mapping[str, Any]], response: str, regressed: bool) -> Figure:
    """Each night's level against tonight's, which comes last. Up is better, whatever the response."""
    figure = Figure((8, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.axhline(0, color=MUTED, linestyle=":")
    axes.plot([-100 * night["tonights_gain"] for night in nights], marker="o", color=SERIES[0])
    axes.scatter(len(nights) - 1, 0, s=90, color=ACCENT if regressed else SERIES[0], zorder=3)
    axes.set_xticks(range(len(nights)), [night["night"] for night in nights], rotation=35, ha="right")
    axes.set_ylabel(f"{response}: % better than tonight")
    return figure
