"""Whether a time is for one piece or for the lot, and which column counts the pieces."""

import re
from typing import Any

from pipeline.formats.dates import (
    duration_seconds,
)
from pipeline.formats.jobs.layout import Layout
from pipeline.formats.tables.cells import Cells
from pipeline.formats.tables.headers import (
    IGNORED,
    TIMES,
    words_in,
)
from pipeline.formats.tables.questions import Answer, ask


def settle(
    cells: Cells, layout: Layout, fields: list[str | None], per: str | None, ordered: list[Any], notes: list[str]
) -> None:
    """`per` is the user's answer, and `ordered` are the quantities in a table of orders."""
    columns = layout.columns
    counts = [at for at, name in enumerate(fields) if name == "quantity"]
    is_per_piece = "piece_time" in columns and "time" not in columns
    if is_per_piece:
        columns["time"] = columns.pop("piece_time")
    elif "piece_time" in columns:  # the whole time is given too
        fields[columns.pop("piece_time")] = IGNORED
    elif "time" in columns and (counts or ordered):
        is_per_piece = words_in(cells.titles[columns["time"]])[-1:] == ["each"]
    layout.per_piece = per == "piece" if per else is_per_piece
    layout.by_orders = layout.per_piece and bool(ordered) and not counts
    if counts and re.search(r"[(\[].*(\d|\bk\b)", cells.titles[counts[0]]):
        cells.fault(cells.header, counts[0], "mabc cannot count in what the header has in brackets; give plain numbers")
    if layout.per_piece and len(counts) != 1 and not layout.by_orders:
        answers: list[Answer] = [{"columns": {"quantity": cells.titles[at]}} for at in counts]
        cause = "times per piece need one column of quantities."
        ask(cells.problems, cells.sheet.place(cells.header), cause, answers or [{"times_per": "lot"}])
    elif not layout.per_piece:
        column = columns.pop("quantity", columns.get("time", 0))
        quantities = {*ordered, *(cells.column(counts[0]) if counts else ())}
        if not per and quantities - {"", 1, "1"}:
            _doubt(cells, layout, column, bool(ordered), notes)


def _doubt(cells: Cells, layout: Layout, column: int, has_orders: bool, notes: list[str]) -> None:
    """Nobody times one piece in hours and minutes, nor sets a lot against many machines piece by piece."""
    times = {cell for name in TIMES if name in layout.columns for cell in cells.column(layout.columns[name])} - {""}
    has_unit_column = "unit" in cells.sheet.marks.columns.values()
    are_spelt = not has_unit_column and all(duration_seconds(cell) is not None for cell in times)
    if are_spelt and not has_orders and not re.search("cycle|takt|:ss", " ".join(cells.titles).lower()):
        reading = f"times are for the whole lot, whatever {cells.titles[column]!r} says"
        notes.append(f"Warning: {reading}. If they are per piece, give --times-per piece.")
    else:
        question = "is the time per piece, or for the whole lot? Say so with --times-per."
        cells.ask(cells.header, column, question, [{"times_per": "piece"}, {"times_per": "lot"}])
