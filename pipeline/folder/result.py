"""A run folder, opened for reading."""

from __future__ import annotations

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mabc_core.model.instance import Instance
from pipeline.errors import InputError
from pipeline.folder import run as names
from pipeline.formats.reading import read_instance


class Result:
    """What `solve` returns; `Result(folder)` opens an earlier run. Tables are pyarrow's, as in the Parquet files."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        self.record: dict[str, Any] = names.load_record(self.folder)

    @property
    def status(self) -> str:
        return self.record["status"]

    @property
    def recommended(self) -> int:
        if "recommended" not in self.record:
            raise self._unfinished()
        return self.record["recommended"]

    @cached_property
    def instance(self) -> Instance:
        return read_instance(self.folder / names.INSTANCE)

    @cached_property
    def front(self) -> pa.Table:
        return self._read(names.FRONT)

    @cached_property
    def history(self) -> pa.Table:
        return self._read(names.HISTORY)

    def schedule(self, solution: int | None = None) -> pa.Table:
        """A row per operation, of the recommended solution unless another is named."""
        return self._read(names.SCHEDULES, self._known(solution))

    def jobs(self, solution: int | None = None) -> pa.Table:
        return self._read(names.JOBS, self._known(solution))

    def _known(self, solution: int | None) -> int:
        solution = self.recommended if solution is None else solution
        if not 1 <= solution <= self.front.num_rows:
            raise InputError(self.folder, f"solution {solution}: the front has solutions 1 to {self.front.num_rows}")
        return solution

    def _read(self, name: str, solution: int | None = None) -> pa.Table:
        if not (self.folder / name).exists():
            raise self._unfinished()
        try:
            if solution is None:
                return pq.ParquetFile(self.folder / name).read()
            return pq.read_table(self.folder / name, filters=[("solution", "=", solution)])
        except (pa.ArrowException, OSError) as error:
            raise InputError(self.folder / name, f"damaged: {error}") from None

    def _unfinished(self) -> InputError:
        return InputError(
            self.folder, f"the run has no results yet (it is {self.status}); try: mabc resume {self.folder}"
        )

    def __repr__(self) -> str:
        best = ", ".join(f"{name} {value:g}" for name, value in self.record.get("best", {}).items())
        found = f"{self.record['front_size']} solutions, best {best}" if best else "no solutions"
        return f"Result({self.status}, {found}, {self.record['search_seconds']:.1f} s of search, in {self.folder})"
