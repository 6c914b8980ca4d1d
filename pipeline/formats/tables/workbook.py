"""The sheets of an xlsx, ods or xls workbook, with failed formulas marked and hidden cells pointed out."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from pipeline.errors import InputError
from pipeline.formats import limits
from pipeline.formats.tables.sheets import Sheet, column_letters
from pipeline.formats.values import BROKEN

Cell = tuple[int, int]

_PREFIX = re.compile(rb"(</?)\w+:")
_FILLED_CELL = re.compile(rb'<c [^>]*?\br="([A-Z]{1,3})(\d{1,8})"[^>]*(?<!/)>')
_ERROR = re.compile(rb"""<c( [^>]*?\bt=["']e["'][^>]*)>""")
_FORMULA = re.compile(rb"<c((?: [^>]*)?)(?<!/)>\s*<f\b[^<]*(?:</f>)?\s*(?:<v>([^<]*)</v>)?")
_HIDDEN = re.compile(rb"""<(row|col)( [^>]*?\bhidden=["'](?:1|true)["'][^>]*)>""")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def zipped_sheets(source: object, data: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            if sum(part.file_size for part in package.infolist()) > limits.UNPACKED_BYTES:
                raise InputError(source, "the workbook unpacks to more than the limit of 1 GiB")
            if "content.xml" in package.namelist():
                return _ods_sheets(source, data, package.read("content.xml"))
            if "xl/workbook.xml" not in package.namelist():
                raise InputError(
                    source, "a zip file, but no xlsx or ods workbook; mabc does not read this kind of file"
                )
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            recalculates = bool(re.search(rb"fullCalcOnLoad=.(1|true)", package.read("xl/workbook.xml")))
            timed = _styles_with_a_time(package)
            return [
                _xlsx_sheet(source, book, name, package.read(part), recalculates, timed)
                for name, part in _parts(package)
            ]
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        ValueError,
        RuntimeError,
        ElementTree.ParseError,
        CalamineError,
    ) as error:
        raise InputError(source, f"not a readable workbook; is it cut short? ({error})") from None


def _parts(package: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links if link.attrib["Type"].endswith("/worksheet")}
    for sheet in ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for key, link in sheet.attrib.items():
            if key.endswith("}id") and link in targets:
                yield (
                    sheet.attrib["name"],
                    targets[link][1:] if targets[link].startswith("/") else f"xl/{targets[link]}",
                )


def _styles_with_a_time(package: zipfile.ZipFile) -> list[int]:
    """The numbers of the cell styles that show a date with its time of day."""
    if "xl/styles.xml" not in package.namelist():
        return []
    styles = ElementTree.fromstring(package.read("xl/styles.xml"))
    patterns = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind(".//{*}numFmt")}
    patterns.setdefault("22", "m/d/yy h:mm")  # built in
    cells = styles.iterfind("{*}cellXfs/{*}xf")
    return [number for number, style in enumerate(cells) if _shows_a_time(patterns.get(style.get("numFmtId"), ""))]


def _shows_a_time(pattern: str) -> bool:
    return "h" in re.sub(r'\[.*?\]|".*?"', "", pattern.lower())


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _attribute(attributes: bytes, name: str) -> bytes:
    match = re.search(rb"""\b%s=["']([^"']*)""" % name.encode(), attributes)
    return match[1] if match else b""


def _check_extent(source: object, name: str, height: int, width: int) -> None:
    """The reader allocates the whole rectangle up to the furthest cell."""
    if height * width > limits.CELLS:
        raise InputError(
            source, f"sheet {name!r}: {height:,} rows by {width:,} columns, over the limit of {limits.CELLS:,} cells"
        )


def _xlsx_sheet(source: object, book: Any, name: str, xml: bytes, recalculates: bool, timed: list[int]) -> Sheet:
    xml = xml if b"<sheetData" in xml else _PREFIX.sub(rb"\1", xml)
    if re.search(rb' r="(?:[A-Z][A-Z]|[A-Z]\d{7})', xml):  # columns A to Z always fit
        height = width = 0
        for cell in _FILLED_CELL.finditer(xml):
            height = max(height, int(cell[2]))
            width = max(width, _column_index(cell[1]) + 1)
        _check_extent(source, name, height, width)
    # The reader gives these as blanks, and in a wide table a blank means "cannot run here".
    failed = _ERROR.findall(xml) if b't="e"' in xml or b"t='e'" in xml else []
    formulas = _FORMULA.findall(xml) if b"<f" in xml else []
    # A program that cannot calculate stores 0 for every formula, and asks for a recalculation.
    never_computed = recalculates and all(value in (b"", b"0") for _, value in formulas)
    failed += [
        cell for cell, value in formulas if (never_computed and value) or not (value or _attribute(cell, "t") == b"str")
    ]
    broken = []
    for attributes in failed:
        if not (place := re.fullmatch(rb"([A-Z]+)(\d+)", _attribute(attributes, "r"))):
            raise InputError(source, f"sheet {name!r}: a formula has no result; open the file, and save it again")
        broken.append((int(place[2]) - 1, _column_index(place[1])))
    hidden: dict[bytes, list[int]] = {b"row": [], b"col": []}
    for kind, attributes in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
        first, last = (
            int(_attribute(attributes, key) or 1) for key in (("r", "r") if kind == b"row" else ("min", "max"))
        )
        hidden[kind] += range(first - 1, min(last, first + limits.MACHINES))
    sheet = book.get_sheet_by_name(name)
    merged = [(top, bottom + 1, left, right + 1) for (top, left), (bottom, right) in sheet.merged_cell_ranges or []]
    rows = sheet.to_python(skip_empty_area=False)
    # The reader gives a midnight as a day, which would end a span 24 hours later than the cell shows.
    styled = rb"""<c( [^>]*?\bs=["'](?:%s)["'][^>]*)>""" % b"|".join(b"%d" % style for style in timed)
    for attributes in re.findall(styled + rb"\s*<v>\d+(?:\.0*)?</v>", xml) if timed else []:
        if place := re.fullmatch(rb"([A-Z]+)(\d+)", _attribute(attributes, "r")):
            cells = rows[int(place[2]) - 1]
            column = _column_index(place[1])
            if type(cells[column]) is datetime.date:
                cells[column] = datetime.datetime.combine(cells[column], datetime.time())
    return _finished(name, rows, broken, merged, hidden[b"row"], hidden[b"col"])


def _finished(
    name: str, rows: list[Any], broken: list[Cell], merged: list[Any], hidden_rows: list[int], hidden_columns: list[int]
) -> Sheet:
    for row, column in broken:
        if row < len(rows):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = BROKEN
    for top, bottom, left, right in merged:
        for cells in rows[top:bottom]:
            for column in range(left, min(right, len(cells))):
                cells[column] = rows[top][left]
    hidden = [f"row {row + 1}" for row in hidden_rows if row < len(rows) and any(rows[row])]
    filled = (column for column in hidden_columns if any(row[column] for row in rows if column < len(row)))
    hidden += [f"column {column_letters(column)}" for column in filled]
    remark = (
        f"Warning: sheet {name!r} hides {', '.join(hidden[:10])}{' and more' * (len(hidden) > 10)}. "
        "Hidden cells are read too."
    )
    return Sheet(rows, name, remarks=[remark] if hidden else [])


def _ods_sheets(source: object, data: bytes, xml: bytes) -> list[Sheet]:
    """The reader knows nothing of errors, merged or hidden cells here, so the XML is walked if it may have any."""
    marks: dict[str, Any] = {}
    if re.search(
        rb'"error"|:visibility=|-spanned=|-repeated="\d{3,}"[^>]*[^/]><[^>]*[^/]>|-repeated="\d{3,}"[^>]*[^/]><text',
        xml,
    ):
        marks = {
            table.attrib[f"{_TABLE}name"]: _ods_marks(source, table)
            for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table")
        }
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        _finished(name, book.get_sheet_by_name(name).to_python(skip_empty_area=False), *marks.get(name, ([],) * 4))
        for name in book.sheet_names
    ]


def _ods_marks(source: object, table: ElementTree.Element) -> tuple[list[Any], ...]:
    def runs(elements: Any, kind: str) -> Iterator[tuple[Any, int, int]]:
        first = 0
        for element in elements:
            yield element, first, (first := first + int(element.get(f"{_TABLE}number-{kind}-repeated", 1)))

    def hidden(tag: str) -> list[int]:
        found = runs(table.iter(f"{_TABLE}table-{tag}"), f"{tag}s")
        return [
            index
            for each, first, stop in found
            if each.get(f"{_TABLE}visibility", "visible") != "visible"
            for index in range(first, min(stop, first + 1000))
        ]

    broken = list[Cell]()
    merged = []
    width = 0
    for row, top, bottom in runs(table.iter(f"{_TABLE}table-row"), "rows"):
        for cell, left, right in runs(row, "columns"):
            if len(cell):
                _check_extent(source, table.attrib[f"{_TABLE}name"], bottom, width := max(width, right))
            if "error" in cell.attrib.values():
                broken += [(line, column) for line in range(top, bottom) for column in range(left, right)]
            down, across = (int(cell.get(f"{_TABLE}number-{kind}-spanned", 1)) for kind in ("rows", "columns"))
            merged += [(top, top + down, left, left + across)] * (down * across > 1)
    return broken, merged, hidden("row"), hidden("column")


def xls_sheets(source: object, data: bytes) -> list[Sheet]:
    import xlrd

    def value(cell: Any, mode: int) -> Any:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return {xlrd.XL_CELL_ERROR: BROKEN, xlrd.XL_CELL_BOOLEAN: bool(cell.value)}.get(cell.ctype, cell.value)
        pattern = book.format_map[book.xf_list[cell.xf_index].format_key].format_str.lower()
        if cell.value < 1 or not re.search("[dy]", re.sub(r"\[.*?\]", "", pattern)):
            return datetime.timedelta(days=cell.value)
        moment = xlrd.xldate_as_datetime(cell.value, mode)
        return moment.date() if cell.value.is_integer() and not _shows_a_time(pattern) else moment

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
        return [
            _finished(
                sheet.name,
                [[value(cell, book.datemode) for cell in row] for row in sheet.get_rows()],
                [],
                sheet.merged_cells,
                *(
                    [index for index, about in found.items() if about.hidden]
                    for found in (sheet.rowinfo_map, sheet.colinfo_map)
                ),
            )
            for sheet in book.sheets()
        ]
    except Exception as error:  # a damaged file makes xlrd fail in any way at all
        raise InputError(
            source, f"not a readable xls workbook; does it have a password, or is it cut short? ({error})"
        ) from None
