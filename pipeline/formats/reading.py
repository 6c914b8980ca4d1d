"""One way in for every instance: the content decides the format, not the file's name."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from os import PathLike
from pathlib import Path

from mabc_core.model.instance import Instance
from pipeline.errors import InputError
from pipeline.formats import limits
from pipeline.formats.json_format import read_json
from pipeline.formats.lei_format import looks_like_lei, read_lei
from pipeline.formats.lines import content_lines
from pipeline.formats.list_format import read_list
from pipeline.formats.sheets import delimited_sheet, parquet_sheet
from pipeline.formats.shop import Shop
from pipeline.formats.table import read_table
from pipeline.formats.text import decode, read_bytes

EXAMPLE_PREFIX = "example:"
EXAMPLES = ("shipyard",)


def read_instance(
    source: str | PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    notes: list[str] | None = None,
) -> Instance:
    """Read a file, or `example:shipyard`. Raises InputError with each problem's place and cause.

    `sheet` chooses among a workbook's tables, and `encoding` overrides the detected one. Remarks on
    what was ignored or assumed are appended to `notes`.
    """
    if str(source).startswith(EXAMPLE_PREFIX):
        name = str(source).removeprefix(EXAMPLE_PREFIX)
        if name not in EXAMPLES:
            raise InputError(source, f"there is no such example; try {EXAMPLE_PREFIX}{EXAMPLES[0]}")
        data = files("pipeline").joinpath("examples", f"{name}.json").read_bytes()
    else:
        name = "".join(char if char.isprintable() else "?" for char in Path(source).stem)
        data = read_bytes(Path(source), limits.FILE_BYTES)
    with _collector_paused():
        return parse(source, data, [] if notes is None else notes, sheet, encoding).to_instance(source, name)


def parse(source: object, data: bytes, notes: list[str], sheet: str | None = None, encoding: str | None = None) -> Shop:
    if data.startswith(b"PK\x03\x04"):
        from pipeline.formats.workbook import workbook_sheet

        return read_table(source, workbook_sheet(source, data, sheet, notes), notes)
    if data.startswith(b"PAR1"):
        return read_table(source, parquet_sheet(source, data), notes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(source, "an old .xls or a password-protected workbook; save it as plain .xlsx")
    text = decode(source, data, notes, encoding)
    if not text.strip():
        raise InputError(source, "line 1: the file is empty")
    if table := delimited_sheet(source, text) if text.lstrip()[0] != "{" else None:
        return read_table(source, table, notes)
    if text.lstrip()[0] in "{[" or re.search(r'^[ \t]*\{\s*"', text[:2000], re.MULTILINE):
        return read_json(source, text, notes)
    lines = content_lines(text)
    if not lines:
        expected = "JSON, a table whose header has the columns job and step, or a benchmark text file"
        raise InputError(source, f"line 1: not a known format; expected {expected}")
    return read_lei(source, lines) if looks_like_lei(lines) else read_list(source, lines)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and no cycles; the collector's passes over them would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
