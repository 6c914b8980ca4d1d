"""Long and wide tables. Whatever could be read in two ways is reported, with its cell."""

import re
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from mabc_core.model.instance import Job, Operation
from pipeline.errors import InputError, Problems, did_you_mean, quoted
from pipeline.formats.columns import FIELDS, MACHINE_PREFIX, REMARKS, find_header, header_fields
from pipeline.formats.sheets import Sheet
from pipeline.formats.shop import Shop
from pipeline.formats.values import Numbers, checked_triangle, checked_window, label_of, lookalikes, name_of, show

CANNOT_RUN = {"", "-", "–", "—", "--", "n/a", "N/A"}
CORNERS = ("due1", "due2", "due3", "due4")
ESTIMATES = ("low", "mode", "high")
JOB_FIELDS = ("weight", "release", "due", *CORNERS)
Row = Sequence[Any]
Parser = Callable[[Any], Any]


def read_table(source: object, sheet: Sheet, notes: list[str]) -> Shop:
    header = find_header(sheet.rows)
    if header is None:
        raise InputError(source, f"{sheet.place(0)}: no header with the columns job and step")
    return _Table(source, sheet, header, notes).read()


class _Table:
    def __init__(self, source: object, sheet: Sheet, header: int, notes: list[str]) -> None:
        self._sheet, self._header, self._notes, self._problems = sheet, header, notes, Problems(source)
        self._titles = [" ".join(str(cell).split()) for cell in sheet.rows[header]]
        self._numbers = Numbers(sheet.decimal_comma)
        self._number, self._triangle = self._numbers.number, self._numbers.triangle
        self._parsed: list[dict[Any, Any]] = [{} for _ in self._titles]  # by column and cell
        self._doubts: list[tuple[str, str]] = []
        self._columns: dict[str, int] = {}
        self._machines: dict[str, int] = {}
        self._machine_columns: dict[int, int] = {}
        self._steps: dict[str, dict[float, Operation]] = {}
        self._first_rows: dict[tuple[Any, ...], int] = {}
        self._facts: dict[tuple[str, Any], tuple[Any, int]] = {}  # given once or repeated: the value and its row
        self._job, self._step = "", None
        self._body = self._body_rows()

    def read(self) -> Shop:
        self._map_columns()
        self._problems.raise_any()
        self._job_cells, self._estimates = self._picker(JOB_FIELDS), self._picker(ESTIMATES)
        for index, row in self._body:
            self._read_row(index, row)
        for place, text in self._doubts:
            if not self._numbers.is_settled(text):
                self._problems.add(place, f"{quoted(text)} may be a decimal or thousands; add a digit or drop the mark")
        if not self._steps and not self._problems:
            self._problems.add(self._sheet.place(self._header), "no rows of operations follow the header")
        self._problems.raise_any()
        jobs = [self._assemble(name, steps) for name, steps in self._steps.items()]
        self._problems.raise_any()
        self._notes += [*lookalikes("jobs", self._steps), *lookalikes("machines", self._machines)]
        ready = [self._fact("ready", name, 0.0) for name in self._machines]
        return Shop(list(self._machines), jobs, ready, self._fact("instance", "", ""))

    def _body_rows(self) -> list[tuple[int, Row]]:
        """The rows under the header, padded to its width, without empty ones and repeats of the header."""
        rows, width = self._sheet.rows, len(self._titles)
        body: list[tuple[int, Row]] = []
        header, delimited = rows[self._header], self._sheet.delimited
        for index, cells in enumerate(rows[self._header + 1 :], self._header + 1):
            row = [cell.strip() if cell and type(cell) is str else cell for cell in cells]
            if (not any(row) and row.count("") == len(row)) or cells == header:
                continue
            if len(row) < width:
                row += [""] * (width - len(row))
            elif delimited and any(row[width:]):
                cause = "more cells than the header has; put quotation marks around a value that holds the separator"
                self._problems.add(self._sheet.place(index, width), cause)
            body.append((index, row))
        return body

    def _picker(self, fields: Sequence[str]) -> Callable[[Row], Row]:
        """Takes from a row the cells of those fields that the table has."""
        columns = [self._columns[field] for field in fields if field in self._columns]
        return itemgetter(*columns) if len(columns) > 1 else lambda row: [row[column] for column in columns]

    def _map_columns(self) -> None:
        fields = header_fields(self._sheet.rows[self._header]) or []
        for column, field in enumerate(fields):
            if field and self._columns.setdefault(field, column) != column:
                self._fault(self._header, column, f"means the same as column {self._titles[self._columns[field]]!r}")
        needed = ["job", "step"]
        if "machine" in self._columns or {"time", *ESTIMATES} & self._columns.keys():
            needed += ["machine", *(() if "time" in self._columns and not set(ESTIMATES) & set(fields) else ESTIMATES)]
        for field in needed:
            if field not in self._columns:
                self._problems.add(self._sheet.place(self._header), f"the header has no column {field!r}")
        others = [column for column, field in enumerate(fields) if not field]
        if "machine" not in needed:
            self._find_machine_columns(others)
        ignored = [self._titles[column] for column in others if column not in self._machine_columns]
        hints = [
            f"{quoted(title)}{did_you_mean(label_of(title), set(FIELDS) - set(fields), 0.8)}"
            for title in ignored
            if title
        ]
        if hints:
            self._notes.append(f"Columns ignored: {', '.join(hints)}")

    def _find_machine_columns(self, candidates: list[int]) -> None:
        shapes = {column: self._shapes(column) for column in candidates}
        stems = [re.sub(r"\d", "", label_of(self._titles[column])) for column in candidates]
        fuzzy = any("triangle" in found for found in shapes.values())
        for column, stem in zip(candidates, stems, strict=True):
            title, found = self._titles[column], shapes[column]
            declared = title.lower().startswith(MACHINE_PREFIX)
            like_others = bool(stem) and stems.count(stem) > 1
            if not title and found & {"triangle"}:
                self._fault(self._header, column, "the column holds times but names no machine")
            if not title or title.startswith("#") or (stem in REMARKS and not declared and "triangle" not in found):
                continue
            if not declared and not like_others and not found & {"triangle", "number", "dash", "numeric"}:
                continue
            suspect = did_you_mean(label_of(title), set(FIELDS) - set(self._columns), 0.8)
            if not (declared or like_others or "triangle" in found) and (suspect or (fuzzy and found == {"number"})):
                cause = f"is this a machine? If so call it '{MACHINE_PREFIX} {title}'; if not, '# {title}'"
                self._fault(self._header, column, cause + suspect)
            try:
                name = name_of(title[len(MACHINE_PREFIX) :] if declared else self._sheet.rows[self._header][column])
            except ValueError as error:
                self._fault(self._header, column, error)
                continue
            if name in self._machines:
                self._fault(self._header, column, f"duplicate machine {quoted(name)}")
            self._machine_columns[column] = self._machines.setdefault(name, len(self._machines))
        if not self._machine_columns:
            self._problems.add(self._sheet.place(self._header), "neither a column 'machine' nor columns of times")

    def _shapes(self, column: int) -> set[str]:
        """The kinds of cell in a column. "numeric" is a time gone wrong, which must be reported and not ignored."""
        shapes, probe = set(), Numbers(self._sheet.decimal_comma)
        for cell in {row[column] for _, row in self._body}:
            try:
                shapes.add(
                    "blank"
                    if cell == ""
                    else "dash"
                    if cell in CANNOT_RUN
                    else "triangle"
                    if len(probe.several(cell)) == 3
                    else "number"
                )
            except ValueError as error:
                mangled = re.fullmatch(r"[\d\s.,;/()\[\]+-]+", str(cell)) and "date" not in str(error)
                shapes.add(
                    "numeric"
                    if mangled or ("date" in str(error) and not _is_date_title(self._titles[column]))
                    else "text"
                )
        return shapes

    def _read_row(self, index: int, row: Row) -> None:
        columns = self._columns
        job_cell, step_cell = row[columns["job"]], row[columns["step"]]
        if "instance" in columns:
            self._record(index, row, "instance", "", name_of)
        if "machine" in columns:
            machine = self._cell(index, row, columns["machine"], name_of)
            if machine:
                self._machines.setdefault(machine, len(self._machines))
                if "ready" in columns:
                    self._record(index, row, "ready", machine, self._number)
            if job_cell == step_cell == "" and all(
                row[columns[field]] == "" for field in ("time", *ESTIMATES) if field in columns
            ):
                self._record_job(index, row)
                return
        elif "ready" in (str(step_cell).lower(), step_cell == "" and str(job_cell).lower()):
            names = list(self._machines)
            for column, number in self._machine_columns.items():
                if row[column] not in CANNOT_RUN:
                    self._agree(index, column, "ready", names[number], self._parse(index, row, column, self._number))
            return

        # A blank continues the cell above it, as a merged cell does.
        job = self._cell(index, row, columns["job"], name_of) if job_cell != "" else self._job
        step = self._step if job == self._job and "machine" in columns else None
        if step_cell != "":
            step = self._cell(index, row, columns["step"], self._number)
        elif step is None:
            self._fault(index, columns["step"], "the step is missing")
        if job == "":
            self._fault(index, columns["job"], "the job is missing")
        self._job, self._step = job, step
        if not job or step is None:
            return
        self._record_job(index, row)
        steps = self._steps.setdefault(job, {})
        operation = steps.get(step) or steps.setdefault(step, Operation({}))
        if "operation" in columns:
            self._record(index, row, "operation", (job, step), name_of)
        first = self._first_rows.setdefault((job, step), index)
        if "machine" in columns:
            self._read_mode(index, row, operation, machine)
        elif first != index:
            self._fault(index, columns["step"], f"repeats row {first + 1}: job {quoted(job)}, step {show(step)}")
        else:
            for column, number in self._machine_columns.items():
                if row[column] not in CANNOT_RUN:
                    operation.times[number] = self._cell(index, row, column, self._triangle)

    def _read_mode(self, index: int, row: Row, operation: Operation, machine: str | None) -> None:
        columns = self._columns
        if machine == "":
            self._fault(index, columns["machine"], "the machine is missing")
        if not machine:
            return
        first = self._first_rows.setdefault((self._job, self._step, machine), index)
        if first != index:
            what = f"job {quoted(self._job)}, step {show(self._step or 0)}, machine {quoted(machine)}"
            self._fault(index, columns["machine"], f"repeats row {first + 1}: {what}")
        estimates = self._estimates(row) or ("", "", "")
        single = row[columns["time"]] if "time" in columns else ""
        if single != "" and estimates != ("", "", ""):
            self._fault(index, columns["time"], "the row has both a time and low, mode and high")
        elif single != "":
            if single not in CANNOT_RUN:
                operation.times[self._machines[machine]] = self._cell(index, row, columns["time"], self._triangle)
        elif "" in estimates:
            self._fault(
                index, columns.get(ESTIMATES[estimates.index("")]) or columns.get("time", 0), "the time is missing"
            )
        elif not CANNOT_RUN.issuperset(estimates):
            parts = [
                self._cell(index, row, columns["low"], self._number),
                self._cell(index, row, columns["mode"], self._number),
                self._cell(index, row, columns["high"], self._number),
            ]
            operation.times[self._machines[machine]] = self._combine(index, columns["low"], checked_triangle, parts)

    def _record_job(self, index: int, row: Row) -> None:
        columns, cells = self._columns, self._job_cells(row)
        if cells.count("") == len(cells):  # as on most rows
            return
        for field in ("weight", "release"):
            if field in columns:
                self._record(index, row, field, self._job, self._number)
        if "due" in columns:
            self._record(index, row, "due", self._job, self._numbers.window)
        given = [field for field in CORNERS if field in columns and row[columns[field]] not in CANNOT_RUN]
        if given and tuple(given) != CORNERS[: len(given)]:
            self._fault(index, columns[given[-1]], "fill the due columns from due1 on, without a gap")
        elif given:
            parts = [self._cell(index, row, columns[field], self._number) for field in given]
            self._agree(
                index, columns["due1"], "due", self._job, self._combine(index, columns["due1"], checked_window, parts)
            )

    def _record(self, index: int, row: Row, field: str, owner: Any, parse: Parser) -> None:
        column = self._columns[field]
        if row[column] != "" and (parse is name_of or row[column] not in CANNOT_RUN):
            self._agree(index, column, field, owner, self._cell(index, row, column, parse))

    def _agree(self, index: int, column: int, field: str, owner: Any, value: Any) -> None:
        if value is not None:
            earlier, row = self._facts.setdefault((field, owner), (value, index))
            if earlier != value:
                values = f"{quoted(value)} here, {quoted(earlier)} in row {row + 1}".replace(".0 ", " ")
                whose = f"{quoted(owner[0])}, step {show(owner[1])}" if field == "operation" else quoted(owner)
                self._fault(index, column, f"two different values of {field} for {whose}: {values}")

    def _fact(self, field: str, owner: Any, default: Any) -> Any:
        return self._facts.get((field, owner), (default,))[0]

    def _assemble(self, name: str, steps: dict[float, Operation]) -> Job:
        for step, operation in steps.items():
            operation.name = self._fact("operation", (name, step), "")
            if not operation.times:
                self._fault(
                    self._first_rows[name, step],
                    self._columns["step"],
                    f"no machine can run this operation of job {quoted(name)}",
                )
        operations = [steps[step] for step in sorted(steps)]
        return Job(
            name,
            operations,
            self._fact("weight", name, 1.0),
            self._fact("release", name, 0.0),
            self._fact("due", name, None),
        )

    def _cell(self, index: int, row: Row, column: int, parse: Parser) -> Any:
        """Like `_parse`, but once for each text in a column, which must keep to one parser."""
        cell = row[column]
        if type(cell) is bool:  # as a key, TRUE would pass for 1
            return self._parse(index, row, column, parse)
        if (value := self._parsed[column].get(cell)) is None:
            value = self._parsed[column][cell] = self._parse(index, row, column, parse)
        return value

    def _parse(self, index: int, row: Row, column: int, parse: Parser) -> Any:
        """The cell's value, or None once its problem is noted."""
        value = None
        try:
            value = parse(row[column])
        except ValueError as error:
            self._fault(index, column, error)
        while self._numbers.doubtful:
            self._doubts.append((self._sheet.place(index, column, self._titles[column]), self._numbers.doubtful.pop()))
        return value

    def _combine(self, index: int, column: int, check: Parser, parts: list[float | None]) -> Any:
        try:
            return None if None in parts else check(parts)
        except ValueError as error:
            self._fault(index, column, error)
            return None

    def _fault(self, index: int, column: int, cause: object) -> None:
        self._problems.add(self._sheet.place(index, column, self._titles[column][:40]), cause)


def _is_date_title(title: str) -> bool:
    return bool(re.search("date|day|created|updated|changed|modified|ordered", title, re.IGNORECASE))
