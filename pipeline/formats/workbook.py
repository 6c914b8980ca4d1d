"""The table inside an xlsx workbook."""

import io
import re
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from pipeline.errors import InputError, did_you_mean
from pipeline.formats import limits
from pipeline.formats.columns import find_header
from pipeline.formats.sheets import Sheet
from pipeline.formats.values import BROKEN

_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,3})(\d{1,8})"[^>]*[^/>]>')
# The reader gives these as blanks, and in a wide table a blank means "cannot run here".
_BROKEN_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,8})"(?:[^>]* t="e"[^>]*>|(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>)'
)


def workbook_sheet(source: object, data: bytes, wanted: str | None, notes: list[str]) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            if sum(part.file_size for part in package.infolist()) > limits.UNPACKED_BYTES:
                raise InputError(source, "the workbook unpacks to more than the limit of 1 GiB")
            parts = _sheet_parts(package)
            if wanted is not None and wanted not in parts:
                raise InputError(source, f"sheet {wanted!r}: there is no such sheet{did_you_mean(wanted, parts)}")
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = [_read(source, book, name, package.read(parts[name])) for name in parts if wanted in (None, name)]
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ElementTree.ParseError, CalamineError) as error:
        raise InputError(source, f"not a readable xlsx workbook; is it cut short? ({error})") from None
    tables = [sheet for sheet in sheets if find_header(sheet.rows) is not None]
    if len(tables) > 1:
        names = ", ".join(repr(sheet.name) for sheet in tables)
        raise InputError(source, f"sheets {names}: each holds a table of jobs; choose one with --sheet")
    if not tables:
        raise InputError(source, f"sheets {', '.join(map(repr, parts))}: no header row with the columns job and step")
    if others := [repr(name) for name in parts if name != tables[0].name]:
        notes.append(f"Sheets ignored: {', '.join(others)}.")
    return tables[0]


def _sheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links if link.attrib["Type"].endswith("/worksheet")}
    return {
        sheet.attrib["name"]: targets[link][1:] if targets[link].startswith("/") else f"xl/{targets[link]}"
        for sheet in ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id") and link in targets
    }


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _read(source: object, book: Any, name: str, xml: bytes) -> Sheet:
    # The reader allocates the whole rectangle up to the furthest cell. Columns A to Z always fit.
    if re.search(rb' r="(?:[A-Z][A-Z]|[A-Z]\d{7})', xml):
        height = width = 0
        for cell in _FILLED_CELL.finditer(xml):
            height, width = max(height, int(cell[2])), max(width, _column_index(cell[1]) + 1)
        if height * width > limits.CELLS:
            raise InputError(
                source,
                f"sheet {name!r}: {height:,} rows by {width:,} columns, over the limit of {limits.CELLS:,} cells",
            )
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False)
    if b"<f" in xml or b't="e"' in xml:
        for letters, number in _BROKEN_CELL.findall(xml):
            if int(number) <= len(rows):
                row, column = rows[int(number) - 1], _column_index(letters)
                row += [""] * (column + 1 - len(row))
                row[column] = BROKEN
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        for row in rows[top : bottom + 1]:
            for column in range(left, min(right + 1, len(row))):
                row[column] = rows[top][left]
    return Sheet(rows, name)
