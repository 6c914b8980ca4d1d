"""Parquet files by open file and never by name: pyarrow takes a name with a colon for a URI."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.files import replacing


@contextmanager
def opened(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    with pa.OSFile(bytes(path)) as file:
        yield pq.ParquetFile(file, **options)


def read_table(path: Path, columns: list[str] | None = None, solution: int | None = None) -> pa.Table:
    with pa.OSFile(bytes(path)) as file:
        if solution is None:
            return pq.ParquetFile(file).read(columns)
        return pq.read_table(file, columns=columns, filters=[("solution", "=", solution)])


def write_table(path: Path, table: pa.Table) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        pq.write_table(table, file)
