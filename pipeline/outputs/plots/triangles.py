"""The paper's chart of fuzzy times."""

from math import ceil

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pipeline.folder.plans import CORNERS, Plan
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs.plots.canvas import MUTED, clipped, job_colour, styled

WIDTH = 14.0
PEAK = 0.36
MOST_LABELS = 200
MOST_IN_LEGEND = 30
MOST_MACHINE_NAMES = 120


@styled
def plot_triangles(result: RunFolder, plan: Plan) -> Figure:
    """Each operation's start as a triangle below its machine's line, and its end as one above."""
    instance = result.instance
    job = instance.operation_job
    machines = instance.num_machines
    palette = np.array([job_colour(index) for index in range(instance.num_jobs)])
    legend_rows = ceil(instance.num_jobs / 6) if instance.num_jobs <= MOST_IN_LEGEND else 0
    rows = max(1.5, min(0.85 * machines, 9 + 0.12 * machines, 30))
    below = 0.65 + 0.22 * legend_rows
    left = 0.4 + 0.075 * max(len(clipped(name)) for name in instance.machine_names)
    numbered = max(map(len, instance.job_names)) > 5  # long names would hide each other
    height = rows + below + 0.5
    figure = Figure((WIDTH, height))
    axes = figure.add_axes((left / WIDTH, below / height, 1 - (left + 0.3) / WIDTH, rows / height))

    line = plan.machine.astype(float)
    crowded = instance.num_operations > 1000
    axes.hlines(range(machines), 0, plan.end.max(), color=MUTED, linewidth=0.6)
    for times, peak in ((plan.start, PEAK), (plan.end, -PEAK)):
        corners = np.stack([times, line[:, None] + [0, peak, 0]], axis=-1)
        fill = np.column_stack([palette[job], np.full(len(job), 0.12 if crowded else 0.3)])
        axes.add_collection(
            PolyCollection(
                list(corners),
                facecolors=fill,
                edgecolors=palette[job],
                linewidths=0 if crowded else 0.8,
                rasterized=crowded,
            )
        )
    spans = np.stack([np.column_stack([plan.start[:, 1], plan.end[:, 1]]), np.column_stack([line, line])], axis=-1)
    axes.add_collection(LineCollection(list(spans), colors=palette[job], linewidths=4, zorder=3, rasterized=crowded))
    if instance.num_operations <= MOST_LABELS:
        for operation, (index, time) in enumerate(zip(job, plan.end[:, 1], strict=True)):
            label = f"{index + 1 if numbered else instance.job_names[index]}·{instance.labels[operation]}"
            axes.text(time, line[operation] - PEAK, label, ha="center", va="bottom", fontsize=7)

    named = range(0, machines, ceil(machines / MOST_MACHINE_NAMES))
    axes.set_yticks(named, [clipped(instance.machine_names[machine]) for machine in named])
    axes.set(xlim=(0, 1.01 * plan.end.max() or 1), ylim=(machines - 0.5, -0.6))
    axes.set_xlabel("time (below each line: start; above: end, labelled job·step; bar: the most likely run)")
    row = result.front.slice(plan.solution - 1, 1).to_pylist()[0]
    makespan = ", ".join(f"{row[f'makespan_{corner}']:.10g}" for corner in CORNERS)
    axes.set_title(f"{clipped(instance.name, 60)}, solution {plan.solution}: makespan ({makespan})", loc="left")
    if legend_rows:
        labels = [
            f"{index}: {clipped(name, 24)}" if numbered else f" {name}"
            for index, name in enumerate(instance.job_names, 1)
        ]
        figure.legend([Patch(color=colour) for colour in palette], labels, loc="lower center", ncols=6)
    return figure
