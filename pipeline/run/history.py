"""history.parquet, gathered as the run goes on, so that writing it takes no longer after eight hours than after one."""

from pathlib import Path

import pyarrow as pa

from mabc_core.model.objectives import OBJECTIVES
from pipeline.folder.parquet import write_table
from pipeline.folder.run import HISTORY, Record

SCHEMA = pa.schema(
    [
        *((name, pa.int64()) for name in ("epoch", "island")),
        ("time", pa.float64()),
        *((name, pa.int64()) for name in ("generation", "evaluations", "front_size")),
        *((f"best_{name}", pa.float64()) for name in OBJECTIVES),
    ]
)
MOST_ROWS = 200_000
MOST_EPOCHS = 10_000


class History:
    """Past its limits it keeps every second epoch, then every fourth, and so on, and always the first and the last."""

    def __init__(self) -> None:
        self._epochs: list[pa.RecordBatch] = []
        self._last: pa.RecordBatch | None = None
        self._seen = 0
        self._stride = 1
        self._rows = 0

    def add(self, entry: Record) -> None:
        """An entry of the log of epochs."""
        when = {"epoch": entry["epoch"], "time": entry["time"]}
        rows = [{**when, "island": int(island), **figures} for island, figures in entry["islands"].items()]
        self._last = pa.RecordBatch.from_pylist(rows, SCHEMA)
        if self._seen % self._stride == 0:
            self._epochs.append(self._last)
            self._last, self._rows = None, self._rows + len(rows)
        self._seen += 1
        if (self._rows > MOST_ROWS or len(self._epochs) > MOST_EPOCHS) and len(self._epochs) % 2:
            self._epochs, self._stride = self._epochs[::2], 2 * self._stride
            self._rows = sum(map(len, self._epochs))

    def table(self) -> pa.Table:
        return pa.Table.from_batches(self._epochs if self._last is None else [*self._epochs, self._last], SCHEMA)


def write_history(folder: Path, table: pa.Table) -> None:
    write_table(folder / HISTORY, table.combine_chunks())
