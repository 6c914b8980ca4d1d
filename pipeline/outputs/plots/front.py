from matplotlib.figure import Figure

from mabc_core.model.objectives import OBJECTIVES
from pipeline.folder.plans import floats
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs.plots.canvas import ACCENT, MUTED, SERIES, clipped, styled


def _title(name: str) -> str:
    about = OBJECTIVES[name]
    return f"{about.title.lower()}{', expected' * about.fuzzy} ({'lower' if about.sign > 0 else 'higher'} is better)"


@styled
def plot_front(run: RunFolder) -> Figure:
    """Two objectives against each other, coloured by the third, with the lower bounds."""
    front = run.front
    bounds = run.record["lower_bounds"]
    index = run.recommended - 1
    chosen = run.record["config"]["objectives"]
    names = sorted(chosen, key=lambda name: name == "agreement")
    across, up, *shade = names if len(names) > 1 else list(dict.fromkeys(["makespan", *names, "workload"]))[:2]
    x = floats(front, across)
    y = floats(front, up)
    figure = Figure((7.5, 5))
    axes = figure.add_axes((0.13, 0.16, 0.83, 0.76))
    if shade:
        points = axes.scatter(x, y, c=floats(front, shade[0]), cmap="viridis", s=32, zorder=2)
        figure.colorbar(points, ax=axes, label=_title(shade[0]))
    else:
        axes.scatter(x, y, color=SERIES[0], s=32, zorder=2)
    label = f"recommended: solution {run.recommended}"
    axes.scatter(x[index], y[index], s=190, facecolors="none", edgecolors=ACCENT, linewidths=2, zorder=3, label=label)
    lines = [
        draw(bounds[name], color=MUTED, linestyle=":")
        for name, draw in ((across, axes.axvline), (up, axes.axhline))
        if name in bounds
    ]
    for line in lines[:1]:
        line.set_label("lower bound")
    axes.set(xlabel=_title(across), ylabel=_title(up))
    axes.set_title(f"{clipped(run.instance.name, 50)}: {front.num_rows} non-dominated", loc="left")
    figure.legend(loc="lower center", ncols=2)
    return figure
