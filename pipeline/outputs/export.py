"""One schedule as a planner takes it to the floor: work lists, or a chart."""

from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.folder.plans import CORNERS, read_plans
from pipeline.folder.result import Result
from pipeline.formats.grids import Rows, write_grid, write_workbook

TABLES, PICTURES = (".xlsx", ".csv", ".tsv"), (".png", ".svg", ".pdf")
WORK_LIST = [
    "machine",
    "position",
    "job",
    "step",
    "operation",
    *(f"{edge}_{corner}" for edge in ("start", "end") for corner in CORNERS),
]


def export(result: Result, path: Path, solution: int | None = None) -> int:
    """Write the format that the file's ending names, and return the solution's number."""
    suffix = path.suffix.lower()
    if suffix not in (*TABLES, *PICTURES):
        raise InputError(path, f"the name must end in one of {', '.join((*TABLES, *PICTURES))}")
    solution = result.recommended if solution is None else solution
    plan = next(read_plans(result, [solution]))
    path.parent.mkdir(parents=True, exist_ok=True)
    if suffix in PICTURES:
        from pipeline.outputs.plots.canvas import save_figure
        from pipeline.outputs.plots.gantt import plot_gantt

        save_figure(plot_gantt(result, plan), path)
        return solution
    lists: dict[str, list[list[Any]]] = {name: [] for name in result.instance.machine_names}
    for row in result.schedule(solution).sort_by("position").to_pylist():
        lists[row["machine"]].append([row[column] for column in WORK_LIST])
    everything = [WORK_LIST, *(row for rows in lists.values() for row in rows)]
    if suffix == ".xlsx":
        overview = [
            ("Schedule", everything),
            ("Summary", _summary(result, solution)),
            ("Jobs", _jobs(result, solution)),
        ]
        write_workbook(path, [*overview, *((machine, [WORK_LIST, *rows]) for machine, rows in lists.items())])
    else:
        write_grid(path, everything, "")
    return solution


def _summary(result: Result, solution: int) -> Rows:
    record = result.record
    return [
        ["item", "value"],
        ["instance", result.instance.name],
        *(list(item) for item in result.front.to_pylist()[solution - 1].items()),
        ["recommended", "yes" if solution == result.recommended else "no"],
        ["fuzzy_max", record["config"]["fuzzy_max"]],
        *([f"{name}_lower_bound", bound] for name, bound in record["lower_bounds"].items()),
    ]


def _jobs(result: Result, solution: int) -> Rows:
    jobs = result.jobs(solution).drop_columns("solution")
    windows = {job.name: [job.weight, *(job.due or [None] * 4)] for job in result.instance.jobs()}
    header = [*jobs.column_names, "weight", "due1", "due2", "due3", "due4"]
    return [header, *([*row.values(), *windows[row["job"]]] for row in jobs.to_pylist())]
