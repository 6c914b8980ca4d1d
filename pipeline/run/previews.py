"""The files of a run that are for looking at, here or in MLflow's artifact viewer."""

from pipeline.formats.grids import write_grid
from pipeline.plots.canvas import save_figure
from pipeline.plots.front import plot_front
from pipeline.plots.gantt import plot_gantt
from pipeline.report.page import write_report
from pipeline.run import folder as names
from pipeline.run.plans import read_plans
from pipeline.run.result import Result


def write_previews(result: Result) -> None:
    front = result.front
    write_grid(
        result.folder / names.FRONT_CSV, [front.column_names, *(list(row.values()) for row in front.to_pylist())], ""
    )
    save_figure(plot_front(result), result.folder / names.FRONT_PLOT)
    save_figure(plot_gantt(result, next(read_plans(result, [result.recommended]))), result.folder / names.GANTT_PLOT)
    write_report(result)
