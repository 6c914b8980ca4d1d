"""Writing rows as CSV, TSV, xlsx or Parquet, with the user's text kept as text."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.files import replacing
from pipeline.formats.values import show

Rows = Sequence[Sequence[Any]]  # a header, then data; None is an empty cell

XLSX_ROWS = 1_048_576
_FORMULA = re.compile(r"'*[=+\-@](?!$)")


def write_grid(path: Path, rows: Rows, sheet: str) -> None:
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        write_workbook(path, [(sheet, rows)])
    elif suffix == ".parquet":
        import pyarrow as pa
        import pyarrow.parquet as pq

        with replacing(path) as draft:
            pq.write_table(pa.table([pa.array(column) for column in zip(*rows[1:], strict=True)], list(rows[0])), draft)
    else:
        # Without the byte-order mark Excel takes UTF-8 for the local code page. Plain ASCII needs none.
        plain = all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))
        with replacing(path) as draft, draft.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
            writer = csv.writer(file, delimiter="\t" if suffix == ".tsv" else ",")
            writer.writerows([_as_text(cell) for cell in row] for row in rows)


def _as_text(cell: Any) -> Any:
    if isinstance(cell, float):
        return show(cell)
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_workbook(path: Path, sheets: Sequence[tuple[str, Rows]]) -> None:
    import xlsxwriter

    if any(len(rows) > XLSX_ROWS for _, rows in sheets):
        raise InputError(path, f"a sheet holds at most {XLSX_ROWS:,} rows; write CSV or Parquet")
    with replacing(path) as draft, draft.open("wb") as file, xlsxwriter.Workbook(file) as book:
        bold = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4", "num_format": "@"})
        # The text format also stops Excel from turning a later 007 into 7, or 5/8/11 into a date.
        text = book.add_format({"num_format": "@"})
        for title, (_, rows) in zip(_sheet_titles(name for name, _ in sheets), sheets, strict=True):
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for column, cells in enumerate(zip(*rows[:200], strict=True)):
                width = min(
                    60, 3 + max(len(_as_text(cell) if isinstance(cell, float) else str(cell or "")) for cell in cells)
                )
                sheet.set_column(
                    column, column, width, text if any(isinstance(cell, str) for cell in cells[1:]) else None
                )
            for index, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, str):
                        sheet.write_string(index, column, cell, text if index else bold)
                    elif isinstance(cell, float) and float(f"{cell:.16g}") != cell:
                        sheet.write_string(index, column, repr(cell))  # the writer keeps only 16 digits
                    elif cell is not None:
                        sheet.write_number(index, column, cell)


def _sheet_titles(wanted: Iterable[str]) -> list[str]:
    """Excel allows 31 characters, bans some, and ignores case when it compares."""
    titles: list[str] = []
    taken = {"history"}
    for name in wanted:
        title = stem = re.sub(r"[\[\]:*?/\\']", "_", name)[:31]
        copy = 1
        while title.lower() in taken:
            copy += 1
            title = f"{stem[:24]} ({copy})"
        taken.add(title.lower())
        titles.append(title)
    return titles
