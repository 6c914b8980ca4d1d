from matplotlib.figure import Figure

from pipeline.folder.plans import floats
from pipeline.folder.result import Result
from pipeline.outputs.plots.canvas import ACCENT, MUTED, SERIES, clipped, styled


@styled
def plot_front(result: Result) -> Figure:
    """Workload against makespan, coloured by agreement, with the lower bounds."""
    front, bounds = result.front, result.record["lower_bounds"]
    makespan, workload, index = floats(front, "makespan"), floats(front, "workload"), result.recommended - 1
    figure = Figure((7.5, 5))
    axes = figure.add_axes((0.1, 0.16, 0.86, 0.76))
    if result.instance.has_window.any():
        points = axes.scatter(makespan, workload, c=floats(front, "agreement"), cmap="viridis", s=32, zorder=2)
        figure.colorbar(points, ax=axes, label="agreement (0 to 3, higher is better)")
    else:
        axes.scatter(makespan, workload, color=SERIES[0], s=32, zorder=2)
    label = f"recommended: solution {result.recommended}"
    axes.scatter(
        makespan[index],
        workload[index],
        s=190,
        facecolors="none",
        edgecolors=ACCENT,
        linewidths=2,
        zorder=3,
        label=label,
    )
    axes.axvline(bounds["makespan"], color=MUTED, linestyle=":", label="lower bounds")
    axes.axhline(bounds["workload"], color=MUTED, linestyle=":")
    axes.set(xlabel="expected makespan", ylabel="expected workload of the busiest machine")
    axes.set_title(f"{clipped(result.instance.name, 50)}: {front.num_rows} non-dominated", loc="left")
    figure.legend(loc="lower center", ncols=2)
    return figure
