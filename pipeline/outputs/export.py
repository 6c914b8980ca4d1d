"""One schedule as a planner takes it to the floor: work lists, a chart, or the table for reporting progress."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.folder.plans import read_plan
from pipeline.folder.run_folder import RunFolder
from pipeline.formats.grids import write_grid, write_workbook
from pipeline.outputs.worklists import WorkLists

TABLES = (".xlsx", ".csv", ".tsv")
PICTURES = (".png", ".svg", ".pdf")


def export(
    run: RunFolder, path: Path, solution: int | None = None, *, progress: bool = False, triangles: bool = False
) -> int:
    """Write the format that the file's ending names, and return the solution's number."""
    suffix = path.suffix.lower()
    endings = TABLES if progress else (*TABLES, *PICTURES)
    if suffix not in endings:
        raise InputError(path, f"the name must end in one of {', '.join(endings)}")
    plan = read_plan(run, solution)
    path.parent.mkdir(parents=True, exist_ok=True)
    if suffix in PICTURES:
        from pipeline.outputs.plots.gantt import save_gantt

        save_gantt(run, plan, path, triangles)
        return plan.solution
    lists = WorkLists(run, plan)
    if suffix == ".xlsx":
        write_workbook(path, [lists.progress()] if progress else lists.pages())
    else:
        write_grid(path, lists.progress().rows if progress else lists.for_scripts(), "")
    return plan.solution
