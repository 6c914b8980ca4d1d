"""The files of a run that are for looking at, here or in MLflow's artifact viewer."""

from pipeline.folder import run as names
from pipeline.folder.plans import read_plans
from pipeline.folder.result import Result
from pipeline.formats.grids import write_grid
from pipeline.outputs.plots.canvas import save_figure
from pipeline.outputs.plots.front import plot_front
from pipeline.outputs.plots.gantt import plot_gantt
from pipeline.outputs.report.page import write_report


def write_previews(result: Result) -> None:
    front = result.front
    write_grid(
        result.folder / names.FRONT_CSV, [front.column_names, *(list(row.values()) for row in front.to_pylist())], ""
    )
    save_figure(plot_front(result), result.folder / names.FRONT_PLOT)
    save_figure(plot_gantt(result, next(read_plans(result, [result.recommended]))), result.folder / names.GANTT_PLOT)
    write_report(result)
