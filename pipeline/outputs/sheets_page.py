"""The user's own sheets as a page, each cell coloured by what it was taken for."""

import datetime
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from pipeline.files import write_text
from pipeline.formats.dates import iso
from pipeline.formats.jobs.layout import INSTANTS
from pipeline.formats.tables.marks import CARRIED, FAULT, HEADER, LEFT_OUT, SET_ASIDE, TOTAL
from pipeline.formats.tables.sheets import Sheet, column_letters

MOST_ROWS = 500
MOST_COLUMNS = 80
WHEN = ("since", "until", "since time", "until time", "date", "days", "hours", "start", "not_before")
# What the key calls each colour, and the roles that have it. Any other role is a rule.
COLOURS = {
    "job, order or product": ("#cfe3f7", ("job", "order", "routing", "parent", "part")),
    "step": ("#e0d7f5", ("step", "operation", "label")),
    "machine": ("#cdeedd", ("machine", "group", "count")),
    "time or quantity": ("#fde7b8", ("time", "low", "mode", "high", "setup", "lag", "quantity", "unit")),
    "date or hours": ("#f9d5e5", (*INSTANTS, *WHEN)),
    "other rule": ("#d3eef2", ()),
    "header": ("#e3e8ed", (HEADER,)),
    "remark: passed on, but it does not steer the plan": ("#ffffff", (CARRIED, SET_ASIDE)),
    "left out": ("repeating-linear-gradient(135deg, #fff 0 4px, #dde3e9 4px 6px)", (LEFT_OUT, TOTAL)),
    "problem": ("#ff9d94", (FAULT,)),
}
STYLE = """
body { margin: 20px; color: #1f2933; font: 14px/1.45 system-ui, sans-serif; }
h1, h2, li { overflow-wrap: anywhere; } h2 small { color: #5f6c7b; font-weight: 400; }
table { border-collapse: collapse; } div { overflow: auto; max-height: 70vh; } pre { white-space: pre-wrap; }
td, th, span { padding: 2px 7px; border: 1px solid #c8ced4; white-space: pre; }
th { color: #5f6c7b; background: #f4f6f8; font-weight: 400; } span { display: inline-block; margin: 2px; }
.problems { color: #b3261e; }
"""


def write_sheets_page(
    path: Path, title: str, sheets: Sequence[Sheet], problems: Sequence[str], lines: Sequence[str]
) -> None:
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        f"<title>{escape(title)}</title><style>{STYLE}</style><h1>How {escape(title)} is read</h1>",
    ]
    if problems:
        parts.append(f'<ul class="problems">{"".join(f"<li>{escape(problem)}</li>" for problem in problems)}</ul>')
    if sheets:
        key = "".join(f'<span style="background:{colour}">{name}</span>' for name, (colour, _) in COLOURS.items())
        parts += [f"<p>{key}</p><p>Point at a cell to see just what it was taken for.</p>", *map(_table, sheets)]
    if lines:
        parts.append(f"<h2>What was understood</h2><pre>{escape(chr(10).join(lines))}</pre>")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, "\n".join(parts))


def _table(sheet: Sheet) -> str:
    """Of a long sheet, the first rows and any with a problem."""
    faulty = sorted({row for (row, _), role in sheet.marks.cells.items() if role == FAULT and row >= MOST_ROWS})
    shown = [*range(min(MOST_ROWS, len(sheet.rows))), *faulty]
    columns = range(min(MOST_COLUMNS, max((len(sheet.rows[row]) for row in shown), default=0)))
    rows = [f"<tr><th>{''.join(f'<th>{column_letters(column)}' for column in columns)}"]
    rows += [
        f"<tr><th>{sheet.first_row + row + 1}{''.join(_cell(sheet, row, column) for column in columns)}"
        for row in shown
    ]
    about = f"read as {sheet.marks.kind}" if sheet.marks.kind else "not read"
    if len(shown) < len(sheet.rows):
        about += f"; {len(shown):,} of {len(sheet.rows):,} rows"
    return (
        f"<h2>{escape(sheet.name or 'The table')} <small>{about}</small></h2><div><table>{''.join(rows)}</table></div>"
    )


def _cell(sheet: Sheet, row: int, column: int) -> str:
    value: Any = sheet.rows[row][column] if column < len(sheet.rows[row]) else ""
    role = sheet.marks.role(row, column) or LEFT_OUT
    if value == "" and role != FAULT:
        return "<td>"
    text = iso(value).replace("T", " ") if isinstance(value, datetime.date) else str(value)
    colour = next((colour for colour, roles in COLOURS.values() if role in roles), COLOURS["other rule"][0])
    text = text.removesuffix(".0") if isinstance(value, float) else text
    return f'<td style="background:{colour}" title="{escape(role)}">{escape(text[:200])}'
