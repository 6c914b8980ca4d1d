"""Grids of cells, from delimited text and from Parquet."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any

from pipeline.errors import InputError
from pipeline.formats import limits
from pipeline.formats.columns import ROWS_ABOVE_HEADER, find_header

_GUARDED = re.compile(r"'+[=+\-@]")


@dataclass
class Sheet:
    rows: list[Sequence[Any]]  # an empty cell is ""
    name: str | None = None
    decimal_comma: bool = False
    delimited: bool = False

    def place(self, row: int, column: int | None = None, title: object = "") -> str:
        """As a spreadsheet program would show it."""
        parts = [f"sheet {self.name!r}"] if self.name else []
        parts.append(f"row {row + 1}")
        if column is not None:
            parts.append(f"column {column_letters(column)}" + (f" ({title})" if title else ""))
        return ", ".join(parts)


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def delimited_sheet(source: object, text: str) -> Sheet | None:
    """The text as a table, if some delimiter gives it a header."""
    for delimiter in ",;\t|":
        try:
            top = list(
                islice(
                    csv.reader(io.StringIO(text[:500_000]), delimiter=delimiter, skipinitialspace=True),
                    ROWS_ABOVE_HEADER,
                )
            )
        except csv.Error:
            continue
        if find_header([row[: limits.MACHINES] for row in top]) is not None:
            break
    else:
        return None
    if text.count(delimiter) + 10 * text.count("\n") > limits.CELLS:
        raise InputError(source, f"more than the limit of {limits.CELLS:,} cells")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows: list[Sequence[Any]] = list(reader)
    except csv.Error as error:
        raise InputError(source, f"line {reader.line_num}: {error}; is a quotation mark left open?") from None
    if any("\n" in cell and cell.count(delimiter) > 1 for cell in rows[-1][-1:]) and text.count('"') % 2:
        raise InputError(source, f"row {len(rows)}: a quotation mark is never closed")
    if _GUARDED.search(text):  # the apostrophe that keeps a name from being taken for a formula
        rows = [[cell[1:] if _GUARDED.match(cell) else cell for cell in row] for row in rows]
    return Sheet(rows, decimal_comma=delimiter != ",", delimited=True)


def parquet_sheet(source: object, data: bytes) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(pa.BufferReader(data))
        unpacked = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
        if about.num_rows * (about.num_columns + 10) > limits.CELLS or unpacked > limits.UNPACKED_BYTES:
            raise InputError(
                source, f"{about.num_rows:,} rows unpack to more than the limit of {limits.CELLS:,} cells or 1 GiB"
            )
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=about.schema.names).read()
        columns = [_cells(column.combine_chunks()) for column in table.columns]
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(source, f"not a readable Parquet file; is it cut short? ({error})") from None
    return Sheet([table.column_names, *zip(*columns, strict=True)])


def _cells(column: Any) -> list[Any]:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        values = _cells(column.dictionary)
        return ["" if index is None else values[index] for index in column.indices.to_pylist()]
    if pa.types.is_float32(column.type):  # by way of text, or 0.1 would become 0.10000000149
        column = column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_nested(column.type):
        return ["" if cell is None else str(cell) for cell in column.to_pylist()]
    return ["" if cell is None else float(cell) if isinstance(cell, Decimal) else cell for cell in column.to_pylist()]
