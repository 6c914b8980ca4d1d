"""The planned times as labelled bars, with closures shaded and changeovers hatched."""

from collections.abc import Iterator
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mabc_core.compiling import Array
from mabc_core.model.parts import DAY, UNIT_SECONDS
from mabc_core.model.progress import DONE, FROZEN
from pipeline.files import replacing
from pipeline.folder.plans import Plan
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs import timeline
from pipeline.outputs.outlook import finish
from pipeline.outputs.plots.canvas import ACCENT, INK, MUTED, clipped, job_colour, save_figure, styled
from pipeline.outputs.plots.triangles import plot_triangles
from pipeline.outputs.risk import is_crisp, quick_risk
from pipeline.outputs.wording import length, listed, when

# In inches. A page is A4, turned sideways.
PAGE, SCREEN_WIDTH, WIDEST_PICTURE = (11.69, 8.27), 14.0, 90.0
ROW, LETTER, MARGINS, OUTLOOK = 0.5, 0.056, 1.5, 0.3
MACHINES_PER_PAGE, MOST_MACHINE_NAMES, MOST_LABELS, MOST_OUTLINED = 13, 120, 3000, 5000
CLOSED, FINISHED, FONT = "#d9dee3", (0.68, 0.68, 0.68), 6.5


class _Chart:
    def __init__(self, run: RunFolder, plan: Plan, outlook: str = "") -> None:
        """An `outlook` stands above the title."""
        self._run, self._plan, self._instance, self._outlook = run, plan, run.instance, outlook
        instance = run.instance
        self.horizon = 1.01 * float(plan.job_ends(instance).max()) or 1.0
        self._lines, self._closed = timeline.closures(run, self.horizon)
        self._changeovers = timeline.changeovers(run, plan)
        palette = np.array([job_colour(job, lightness=0.74) for job in range(instance.num_jobs)])
        self._colours = np.where((plan.state == DONE)[:, None], FINISHED, palette[instance.operation_job])
        self._left = 0.4 + 0.075 * max(len(clipped(name)) for name in instance.machine_names)
        self._is_dated = bool(instance.start and instance.date_of(self.horizon))
        # A scale at which three bars in four have room for most of their job's name.
        durations = instance.mode_time[plan.modes(instance), 1]
        letters = np.clip(np.median(list(map(len, instance.job_names))), 3, 7)
        self.inches = (
            self.horizon
            / (np.quantile(durations[durations > 0], 0.25) if durations.any() else self.horizon)
            * (letters + 1)
            * LETTER
        )

    def _x(self, times: Any) -> Any:
        instance = self._instance
        return (
            dates.date2num(instance.start) + np.asarray(times) * (UNIT_SECONDS[instance.unit or ""] / DAY)
            if self._is_dated
            else np.asarray(times)
        )

    def _boxes(self, begins: Array, ends: Array, rows: Array, half: float, **look: Any) -> PolyCollection:
        left, right = self._x(begins), self._x(ends)
        corners = np.array([[left, rows - half], [right, rows - half], [right, rows + half], [left, rows + half]])
        return PolyCollection(corners.transpose(2, 0, 1), **look)  # type: ignore[arg-type]

    def shown(self, machines: range, span: tuple[float, float]) -> Array:
        plan = self._plan
        in_rows = (machines.start <= plan.machine) & (plan.machine < machines.stop)
        return np.flatnonzero(in_rows & (plan.planned_end >= span[0]) & (self._changeovers[0] <= span[1]))

    def draw(self, size: tuple[float, float], machines: range, span: tuple[float, float], part: str = "") -> Figure:
        plan, instance, shown = self._plan, self._instance, self.shown(machines, span)
        figure, width, height = (
            Figure(size),
            size[0] - self._left - 0.4,
            min(size[1] - MARGINS, ROW * 1.2 * len(machines)),
        )
        top = size[1] - OUTLOOK if self._outlook else size[1]
        height = min(height, top - MARGINS)
        bottom = top - 0.7 - height
        axes = figure.add_axes((self._left / size[0], bottom / size[1], width / size[0], height / size[1]))
        is_fine = len(shown) <= MOST_OUTLINED
        begins, ends, rows = plan.planned_start[shown], plan.planned_end[shown], plan.machine[shown]
        edges = np.where(plan.state[shown] == FROZEN, 1.6, 0.4) if is_fine else 0
        axes.add_collection(
            self._boxes(
                begins,
                ends,
                rows,
                0.4,
                facecolors=self._colours[shown],
                edgecolors=INK,
                linewidths=edges,
                rasterized=not is_fine,
            ),
            autolim=False,
        )
        key: list[Any] = []
        if is_fine and len(changing := shown[plan.setup[shown, 1] > 0]):
            look: dict[str, Any] = {"facecolor": "white", "edgecolor": MUTED, "hatch": "//////", "linewidth": 0.4}
            begins, ends = (edge[changing] for edge in self._changeovers)
            axes.add_collection(self._boxes(begins, ends, plan.machine[changing], 0.4, **look))
            key.append(Patch(label="changeover", **look))
        closed = [
            (*pause, row)
            for row in machines
            for pause in self._closed[self._lines[row]]
            if pause[1] > span[0] and pause[0] < span[1]
        ]
        if closed:  # over the bars, since work pauses there
            begins, ends, rows = np.array(closed).T
            axes.add_collection(
                self._boxes(begins, ends, rows, 0.5, facecolors=CLOSED, alpha=0.85, linewidths=0, zorder=2)
            )
            key.append(Patch(label="closed", facecolor=CLOSED))
        if self._run.replan:
            key += [
                Patch(label="done", facecolor=FINISHED, edgecolor=INK, linewidth=0.4),
                Patch(label="frozen", facecolor="white", edgecolor=INK, linewidth=1.6),
            ]
            key.append(
                axes.axvline(
                    self._x(self._run.replan.document["at"]), color=ACCENT, linewidth=1.5, zorder=4, label="now"
                )
            )
        if len(shown) <= MOST_LABELS:
            self._label(axes, shown, span, width / (span[1] - span[0]), height / len(machines))

        named = machines[:: ceil(len(machines) / min(MOST_MACHINE_NAMES, 7 * height))]
        axes.set_yticks(named, [clipped(instance.machine_names[machine]) for machine in named])
        axes.set(xlim=self._x(span), ylim=(machines.stop - 0.5, machines.start - 0.5), axisbelow=True)
        axes.grid(axis="x", color="#e8ecf0")
        if self._is_dated:
            axes.xaxis.set_major_locator(
                dates.AutoDateLocator(minticks=max(3, int(width / 2.5)), maxticks=int(1.3 * width))
            )
            axes.xaxis.set_major_formatter(lambda value, _: _tick(dates.num2date(value)))
        else:
            axes.locator_params(axis="x", nbins=int(width))
            axes.set_xlabel(instance.unit or "time")
        figure.text(self._left / size[0], 1 - 0.35 / size[1], self._outlook, fontsize=11, fontweight="bold")
        figure.text(self._left / size[0], (top - 0.3) / size[1], self._title(part), fontsize=11)
        figure.text(self._left / size[0], (top - 0.55) / size[1], self._late_jobs(), fontsize=8)
        if key:
            figure.legend(
                handles=key, loc="upper left", ncols=5, bbox_to_anchor=(self._left / size[0], (bottom - 0.45) / size[1])
            )
        return figure

    def _title(self, part: str) -> str:
        end = when(self._instance, self._plan.job_ends(self._instance).max())
        if not self._is_dated:
            end = f"at {end}"
        if not is_crisp(self._run):
            end += ", with the most likely times"
        return f"{clipped(self._instance.name, 40)}, solution {self._plan.solution}: planned to finish {end}{part}"

    def _late_jobs(self) -> str:
        instance = self._instance
        late_by = np.nan_to_num(self._plan.job_ends(instance) - instance.due[:, 2]).round(9)
        late = [
            f"{clipped(instance.job_names[job], 16)} by {length(instance, late_by[job])}"
            for job in np.argsort(-late_by, kind="stable")[: (late_by > 0).sum()]
        ]
        punctual = "No job is planned to be late." * int(instance.has_window.any())
        return f"Bars show the job and its step. {f'Late: {listed(late, 4)}.' if late else punctual}"

    def _label(self, axes: Any, shown: Array, span: tuple[float, float], scale: float, row_height: float) -> None:
        plan, instance = self._plan, self._instance
        pauses = [np.reshape(spans, (-1, 2)) for spans in self._closed]
        for operation in shown.tolist() if row_height > 0.12 else ():
            begins, ends = max(span[0], plan.planned_start[operation]), min(span[1], plan.planned_end[operation])
            own = pauses[self._lines[plan.machine[operation]]]
            # In the longest stretch between two closures, unless those are just breaks.
            own = own[(own[:, 1] > begins) & (own[:, 0] < ends) & ((own[:, 1] - own[:, 0]) * scale > 0.12)]
            begins, ends = max(
                np.array([begins, *own.ravel(), ends]).reshape(-1, 2).tolist(), key=lambda part: part[1] - part[0]
            )
            name, step, room = (
                instance.job_names[instance.operation_job[operation]],
                instance.labels[operation],
                int((ends - begins) * scale / LETTER),
            )
            upright = int(0.8 * row_height / LETTER)
            if room >= min(len(name), max(5, upright)):
                text, turn = (
                    f"{_shortened(name, room)}\n{clipped(step, room)}" if row_height > 0.28 else _shortened(name, room),
                    0,
                )
            elif room >= 2 and upright >= 3:
                text, turn = (
                    _shortened(name, upright)
                    + (f"\n{clipped(step, upright)}" if room >= 4 else f" {step}" * (len(name) + len(step) < upright)),
                    90,
                )
            else:
                continue
            axes.text(
                self._x((begins + ends) / 2),
                plan.machine[operation],
                text,
                ha="center",
                va="center",
                fontsize=FONT,
                rotation=turn,
                linespacing=1.0,
                zorder=3,
            )

    def pages(self) -> Iterator[Figure]:
        machines = self._instance.num_machines
        across, down = ceil(self.inches / (PAGE[0] - self._left - 0.4)), ceil(machines / MACHINES_PER_PAGE)
        rows, step = ceil(machines / down), self.horizon / across
        begins, ends = (
            np.minimum(times // step, across - 1).astype(int)
            for times in (self._plan.planned_start, self._plan.planned_end)
        )
        # Only where something starts or ends: a long closure or a long wait gets no pages.
        tiles = sorted(
            {
                tile
                for column in (begins, ends)
                for tile in zip(column.tolist(), (self._plan.machine // rows).tolist(), strict=True)
            }
        )
        if len(tiles) > 1 or across * down == 1 or not tiles:
            yield self.draw(PAGE, range(machines), (0, self.horizon), " (overview)" * (len(tiles) > 1))
        for number, (column, row) in enumerate(tiles if across * down > 1 else (), 1):
            part = range(row * rows, min(machines, (row + 1) * rows))
            yield self.draw(PAGE, part, (column * step, (column + 1) * step), f" (part {number} of {len(tiles)})")

    def whole(self, widest: float) -> Figure:
        machines = self._instance.num_machines
        size = (
            float(np.clip(self.inches + self._left, SCREEN_WIDTH, widest)),
            MARGINS + max(1.0, min(ROW * machines, 30)),
        )
        return self.draw(size, range(machines), (0, self.horizon))


def _shortened(name: str, room: int) -> str:
    """Order numbers differ at their end, so that is what stays."""
    return name if len(name) <= room else f"…{name[1 - room :]}" if name[-1].isdigit() else clipped(name, room)


def _tick(moment: Any) -> str:
    day = f"{moment:%a} {moment.day} {moment:%b}"
    return day if (moment.hour, moment.minute) == (0, 0) else f"{moment:%a %H:%M}"


@styled
def plot_gantt(run: RunFolder, plan: Plan, triangles: bool = False) -> Figure:
    return plot_triangles(run, plan) if triangles else _Chart(run, plan).whole(1.5 * SCREEN_WIDTH)


@styled
def save_gantt(run: RunFolder, plan: Plan, path: Path, triangles: bool = False) -> None:
    """A PDF takes as many pages as the labels need, and a picture as much width."""
    if triangles:
        save_figure(plot_triangles(run, plan), path)
    elif path.suffix.lower() != ".pdf":
        save_figure(_Chart(run, plan).whole(WIDEST_PICTURE), path)
    else:
        from matplotlib.backends.backend_pdf import PdfPages  # slow to import, and most runs write no PDF

        outlook = "" if is_crisp(run) else finish(run, quick_risk(run, plan.solution).summary.to_pylist()[0])
        with replacing(path) as draft, PdfPages(draft) as document:
            for page in _Chart(run, plan, outlook).pages():
                document.savefig(page, dpi=200)
