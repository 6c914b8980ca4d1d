"""A run, as the Python API hands it out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from pipeline.errors import InputError
from pipeline.folder.plans import read_plan
from pipeline.folder.run import load_record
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
        """A `solution`'s work lists as .xlsx, .csv or .tsv, or its chart as .pdf, .png or .svg.

        The ending of `path` decides. With `progress`, only the table to fill in for `replan`. With `triangles`, the
        chart shows the fuzzy times. While the run goes on, it is the best plan so far.
        """
        from pipeline.outputs.export import export

        with self.latest() as plans:
            export(plans, Path(path), solution, progress=progress, triangles=triangles)
        return Path(path)

    @contextmanager
    def latest(self) -> Iterator[RunFolder]:
        """The run itself or, while it goes on, the plans of its last checkpoint in a passing folder."""
        if self.status == "running":
            self.record = load_record(self.folder)
        if self.status != "running" or self.record.get("stop_reason"):
            yield self
            return
        from pipeline.run.so_far import from_checkpoint

        with TemporaryDirectory() as scratch:
            yield from_checkpoint(self, Path(scratch))

    def simulate(self, solution: int | None = None, *, draws: int = DRAWS, seed: int = 0) -> Risk:
        """Replay a `solution` in as many weeks as `draws`, whose times follow from the `seed`.

        Returns the tables `summary` and `jobs`, and writes nothing.
        """
        if not (isinstance(draws, int) and isinstance(seed, int) and draws >= 1 and seed >= 0):
            raise InputError("simulate", "draws must be a whole number from 1, and the seed one from 0")
        return assess(self, [self.known(solution)], draws, seed)

    def why(self, job: str, solution: int | None = None) -> Why:
        """Where the time of the order named `job` goes in a `solution`, and behind which orders it waits."""
        with self.latest() as plans:
            return explain(plans, read_plan(plans, solution), job)

    def _repr_html_(self) -> str:
        """For a notebook."""
        from pipeline.outputs.notebook import as_html

        return as_html(self)

    def plot_gantt(self, solution: int | None = None, *, triangles: bool = False) -> Figure:
        """A `solution` by its planned times or, with `triangles`, by its fuzzy ones."""
        from pipeline.outputs.plots.gantt import plot_gantt

        return plot_gantt(self, read_plan(self, solution), triangles)

    def plot_front(self) -> Figure:
        """Each pair of objectives, with the recommended solution marked."""
        from pipeline.outputs.plots.front import plot_front

        return plot_front(self)
