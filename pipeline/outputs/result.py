"""A run, as the Python API hands it out."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.errors import InputError
from pipeline.folder.plans import read_plan
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs.risk import DRAWS, Risk, assess
from pipeline.outputs.why import Why, explain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(RunFolder):
    """What `solve` and `replan` return; `Result(folder)` opens an earlier run.

    Tables are pyarrow's, as in the Parquet files; `.to_pandas()` gives a DataFrame. A `solution` is a number
    in the front, and by default the recommended one.
    """

    def export(
        self, path: str | PathLike[str], solution: int | None = None, *, progress: bool = False, triangles: bool = False
    ) -> Path:
        """Work lists as .xlsx, .csv or .tsv, or a chart as .pdf, .png or .svg.

        With `progress`, only the table to fill in for `replan`. With `triangles`, the chart shows the fuzzy times.
        """
        from pipeline.outputs.export import export

        export(self, Path(path), solution, progress=progress, triangles=triangles)
        return Path(path)

    def simulate(self, solution: int | None = None, *, draws: int = DRAWS, seed: int = 0) -> Risk:
        """Replay a schedule under random times. Returns the tables `summary` and `jobs`, and writes nothing."""
        if not (isinstance(draws, int) and isinstance(seed, int) and draws >= 1 and seed >= 0):
            raise InputError("simulate", "draws must be a whole number from 1, and the seed one from 0")
        return assess(self, [self.known(solution)], draws, seed)

    def why(self, job: str, solution: int | None = None) -> Why:
        """Where the time of the order named `job` goes, and behind which orders it waits."""
        return explain(self, read_plan(self, solution), job)

    def _repr_html_(self) -> str:
        """For a notebook."""
        from pipeline.outputs.notebook import as_html

        return as_html(self)

    def plot_gantt(self, solution: int | None = None, *, triangles: bool = False) -> Figure:
        from pipeline.outputs.plots.gantt import plot_gantt

        return plot_gantt(self, read_plan(self, solution), triangles)

    def plot_front(self) -> Figure:
        from pipeline.outputs.plots.front import plot_front

        return plot_front(self)
