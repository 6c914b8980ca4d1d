from collections.abc import Mapping

from matplotlib.figure import Figure

from mabc_core.kernels.problem import OBJECTIVES
from mabc_core.model.instance import Array
from pipeline.outputs.plots.canvas import SERIES, clipped, styled

MOST_INSTANCES = 12


@styled
def plot_overlay(fronts: Mapping[str, Mapping[str, Array]]) -> Figure:
    """The algorithms' fronts over each other: a row per instance and a panel per pair of objectives."""
    shown = list(fronts.items())[:MOST_INSTANCES]
    has_agreement = any(front[:, 2].any() for _, by_algorithm in shown for front in by_algorithm.values())
    pairs = [(0, 1), (0, 2), (1, 2)] if has_agreement else [(0, 1)]
    figure = Figure((1 + 3.8 * len(pairs), 3.8 * len(shown)), layout="constrained")
    for panels, (instance, by_algorithm) in zip(
        figure.subplots(len(shown), len(pairs), squeeze=False), shown, strict=True
    ):
        for axes, (x, y) in zip(panels, pairs, strict=True):
            for (algorithm, front), colour, marker in zip(by_algorithm.items(), SERIES, "o^sD", strict=False):
                axes.scatter(front[:, x], front[:, y], s=16, color=colour, marker=marker, alpha=0.75, label=algorithm)
            axes.set(xlabel=OBJECTIVES[x], ylabel=OBJECTIVES[y])
        panels[0].set_title(clipped(instance), loc="left")
        panels[0].legend()
    return figure
