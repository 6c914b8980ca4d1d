from collections.abc import Collection, Mapping
from itertools import combinations, cycle

from matplotlib.figure import Figure

from mabc_core.compiling import Array
from mabc_core.model.objectives import OBJECTIVES, columns_of
from pipeline.outputs.plots.canvas import SERIES, clipped, styled

MOST_INSTANCES = 12


@styled
def plot_overlay(fronts: Mapping[str, Mapping[str, Array]], objectives: Collection[str]) -> Figure:
    """The fronts of algorithms or runs over each other: a row per instance and a panel per pair of objectives."""
    shown = list(fronts.items())[:MOST_INSTANCES]
    names = list(OBJECTIVES)
    pairs = list(
        combinations(columns_of(objectives if len(objectives) > 1 else {"makespan", "workload", *objectives}), 2)
    )
    figure = Figure((1 + 3.8 * len(pairs), 3.8 * len(shown)), layout="constrained")
    for panels, (instance, by_algorithm) in zip(
        figure.subplots(len(shown), len(pairs), squeeze=False), shown, strict=True
    ):
        for axes, (x, y) in zip(panels, pairs, strict=True):
            for (algorithm, front), colour, marker in zip(
                by_algorithm.items(), cycle(SERIES), cycle("o^sDv"), strict=False
            ):
                axes.scatter(front[:, x], front[:, y], s=16, color=colour, marker=marker, alpha=0.75, label=algorithm)
            axes.set(xlabel=names[x], ylabel=names[y])
        panels[0].set_title(clipped(instance), loc="left")
        panels[0].legend()
    return figure
