"""The role of each column in a table of operations, and the unit of its times."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import accumulate
from math import isclose
from typing import Any

from mabc_core.model.parts import UNIT_SECONDS
from pipeline.errors import did_you_mean, quoted
from pipeline.formats.dates import UNITS, Clock, day_order, duration_seconds, folded
from pipeline.formats.hints import Hints
from pipeline.formats.tables.cells import Cells
from pipeline.formats.tables.evidence import Column, find_machines
from pipeline.formats.tables.headers import (
    IGNORED,
    MACHINE_PREFIX,
    MACHINES,
    REMARK_PREFIX,
    TIMES,
    Chosen,
    fields_of,
    flag,
    offer,
    plain,
    split_unit,
)
from pipeline.formats.tables.vocabulary import CANNOT_RUN, FIELDS, PRIORITY_WORDS, STATUS_WORDS, STEP_WORDS, TOTALS
from pipeline.formats.values import name_of

CORNERS = ("due1", "due2", "due3", "due4")
ESTIMATES = ("low", "mode", "high")
JOB_COLUMNS = ("weight", "release", *CORNERS)
# How the headers of the tables that mabc writes begin. Their cells mean just what they say.
OWN_START, OWN_LONG = (
    ("job", "step", "operation"),
    ("job", "step", "operation", "machine", *ESTIMATES, *JOB_COLUMNS, "ready"),
)
INSTANTS = ("release", "due", *CORNERS, "ready")
LENGTHS = (*TIMES, "setup", "lag")


@dataclass
class Layout:
    columns: dict[str, int] = field(default_factory=dict)  # by field
    machines: dict[int, str] = field(default_factory=dict)  # the columns of a wide table
    remarks: dict[int, str] = field(default_factory=dict)  # the planner's own columns
    is_own: bool = False
    per_piece: bool = False


class Surveyor:
    def __init__(self, cells: Cells, hints: Hints, chosen: Chosen, declared: Collection[str], notes: list[str]) -> None:
        self._cells, self._hints, self._declared, self._notes = cells, hints, declared, notes
        self._titles, self._layout = cells.titles, Layout()
        self._fields = fields_of(cells.sheet.rows[cells.header], chosen)
        self._header = cells.sheet.place(cells.header)

    def survey(self, clock: Clock) -> Layout:
        cells, layout = self._cells, self._layout
        self._recognise_own()
        self._take_unit_row()
        self._claim_columns()
        if "job" in layout.columns:
            self._skip_totals()
            self._find_step()
        self._require_fields()
        cells.problems.raise_any()
        if not layout.columns.keys() & {"machine", *TIMES}:
            self._find_machines()
        cells.problems.raise_any()
        cells.numbers.clock = self._settle_clock(clock)
        self._settle_quantity()
        self._keep_remarks()
        self._notes += cells.sheet.remarks
        return layout

    def _recognise_own(self) -> None:
        """In a wide table of ours, a column of triangles is a machine whatever it is called."""
        titles = self._titles
        self._layout.is_own = tuple(titles[: len(OWN_LONG)]) == OWN_LONG
        stop = next((at for at in range(3, len(titles)) if tuple(titles[at : at + 6]) == JOB_COLUMNS), None)
        if tuple(titles[:3]) != OWN_START or stop is None or self._layout.is_own:
            return
        rows = [row for _, row in self._cells.body if row[1] != ""]
        written = re.compile(r"-|[\d.e+-]+,[\d.e+-]+,[\d.e+-]+").fullmatch
        own = [at for at in range(3, stop) if all(written(str(cell)) for cell in {row[at] for row in rows})]
        self._layout.is_own = len(own) == stop - 3
        for column in own:
            if (
                self._fields[column] != IGNORED
                and not titles[column].startswith(REMARK_PREFIX)
                and (self._layout.is_own or self._fields[column] is None)
            ):
                self._fields[column] = MACHINES

    def _take_unit_row(self) -> None:
        cells = self._cells
        words = (
            {
                at: folded(str(cell)).strip("()[]. ")
                for at, cell in enumerate(cells.body[0][1])
                if cell not in CANNOT_RUN
            }
            if cells.body
            else {}
        )
        if (
            words
            and all(word in UNITS for word in words.values())
            and not {"job", "machine"} & {self._fields[at] for at in words if at < len(self._fields)}
        ):
            for column, word in words.items():
                cells.units[column : column + 1] = [UNITS[word]]
            cells.body = cells.body[1:]

    def _claim_columns(self) -> None:
        cells, columns = self._cells, self._layout.columns
        for column, name in enumerate(self._fields):
            if name in (None, IGNORED, MACHINES) or columns.setdefault(name, column) == column:
                continue
            first = columns[name]
            pairs = set(zip(cells.column(first), cells.column(column), strict=True))
            is_twin = len(pairs) == len({pair[0] for pair in pairs}) == len({pair[1] for pair in pairs})
            if name == "quantity":
                self._fields[column] = None if is_twin else name
            elif name in ("job", "machine", "operation") and is_twin:  # a name and a number for the same thing
                columns[name] = max(
                    (first, column),
                    key=lambda at: re.search("name|bezeich|nom|名", self._titles[at].lower()) is not None,
                )
            else:
                choices = " or ".join(flag(name, self._titles[at]) for at in (first, column))
                cells.fault(
                    cells.header, column, f"means the same as column {self._titles[first]!r}; choose with {choices}"
                )

    def _jobs(self) -> list[Any]:
        return list(
            accumulate(
                self._cells.column(self._layout.columns["job"]), lambda above, cell: above if cell == "" else cell
            )
        )

    def _skip_totals(self) -> None:
        cells, columns = self._cells, self._layout.columns
        keys = [columns[name] for name in ("job", "step") if name in columns]
        words = {
            cell
            for at in keys
            for cell in set(cells.column(at))
            if isinstance(cell, str) and TOTALS & set(map(plain, [cell, *cell.split()[-1:], *cell.split()[:1]]))
        }
        if self._layout.is_own or not words:
            return

        def adds_up(position: int, row: list[Any]) -> bool:
            parts = [Column(cells, at).values for at in range(len(self._titles)) if at not in keys and row[at] != ""]
            sums = [
                isclose(values[position] or 0, sum(filter(None, values[:position])))
                for values in parts
                if values[position]
            ]
            return position > 1 and position == len(cells.body) - 1 and 2 * sum(sums) > len(sums)

        needed = [columns[name] for name in ("step", "machine") if name in columns]
        totals = [
            index
            for position, (index, row) in enumerate(cells.body)
            if any(row[at] in words for at in keys)
            if (
                needed
                and all(row[at] == "" or row[at] in words for at in needed[-1:])
                and (row[columns["job"]] in words or row[columns["job"]] == "" or "machine" in columns)
            )
            or adds_up(position, row)
        ]
        if totals:
            cells.body = [entry for entry in cells.body if entry[0] not in set(totals)]
            self._notes.append(f"Rows skipped as a total: {', '.join(str(index + 1) for index in totals[:10])}.")

    def _find_step(self) -> None:
        columns, jobs = self._layout.columns, self._jobs()
        for column, title in enumerate(self._titles):
            is_candidate = "step" not in columns and self._fields[column] is None and plain(title) in STEP_WORDS
            if is_candidate and len(set(zip(jobs, self._cells.column(column), strict=True))) > len(set(jobs)):
                columns["step"] = column

    def _unknown(self) -> list[int]:
        taken = self._layout.columns.values()
        return [
            at
            for at, name in enumerate(self._fields)
            if name is None and at not in taken and not self._titles[at].startswith(REMARK_PREFIX)
        ]

    def _require_fields(self) -> None:
        columns, needed = self._layout.columns, ["job"]
        if set(ESTIMATES) & columns.keys():
            needed += ESTIMATES
        elif "machine" in columns and "piece_time" not in columns:
            needed.append("time")
        unknown = (
            [Column(self._cells, at) for at in self._unknown() if self._titles[at]]
            if {"job", "machine", *needed} - columns.keys() and columns.keys() & {"machine", *TIMES}
            else []
        )
        if columns.keys() & set(TIMES) and "job" in columns and "machine" not in columns:
            # Jobs of one step each, and nothing that could name a machine: they share one.
            is_single = len(set(self._jobs())) == len(self._cells.body) and not any(
                len(set(each.cells)) < len(each.cells) for each in unknown
            )
            needed += [] if is_single else ["machine"]
        if missing := [name for name in needed if name not in columns]:
            guesses = {}
            for name in missing:
                fitting = sorted(unknown, key=lambda each: ("text" in each.shapes) == (name in TIMES))
                guesses[name] = fitting[0].title if fitting else "HEADER"
                unknown = fitting[1:]
            self._cells.problems.add(
                self._header,
                f"the header has no column {', '.join(map(repr, missing))}. {offer(self._titles, guesses)}",
            )

    def _find_machines(self) -> None:
        cells, titles = self._cells, self._titles
        named = [
            at
            for at, title in enumerate(titles)
            if self._fields[at] == MACHINES
            or (self._fields[at] is None and (title.lower().startswith(MACHINE_PREFIX) or title in self._declared))
        ]
        others = [at for at in self._unknown() if at not in named and not _is_index(titles[at])]
        rows, cells.body = (
            cells.body,
            [entry for entry in cells.body if not is_ready_row(entry[1], self._layout.columns)],
        )
        found = find_machines(cells, others, self._jobs(), bool(named), self._notes)
        cells.body = rows
        for column in sorted([*named, *found]):
            title, is_prefixed = titles[column], titles[column].lower().startswith(MACHINE_PREFIX)
            is_verbatim = is_prefixed or self._layout.is_own or title in self._declared
            name, unit = (
                (title[len(MACHINE_PREFIX) * is_prefixed :], None) if is_verbatim else split_unit(title, bare=False)
            )
            cells.units[column] = unit or (None if split_unit(title)[1] else cells.units[column])
            if (name := cells.parse(cells.header, column, name_of, name)) in self._layout.machines.values():
                cells.fault(cells.header, column, f"duplicate machine {quoted(name)}")
            self._layout.machines[column] = name
        if not self._layout.machines and not cells.problems:
            guesses = dict(zip(("machine", "time"), [*(titles[at] for at in others), "HEADER", "HEADER"], strict=False))
            cells.problems.add(
                self._header, f"neither a column 'machine' nor columns of times. {offer(titles, guesses)}"
            )

    def _settle_clock(self, clock: Clock) -> Clock:
        """The user's unit; else the largest in the headers of the times; else hours, if they are written like 1:30."""
        cells, columns = self._cells, self._layout.columns
        work = [*self._layout.machines, *(columns[name] for name in TIMES if name in columns)]
        timed = [*work, *(columns[name] for name in ("setup", "lag", *INSTANTS) if name in columns)]
        texts = {at: {cell for cell in set(cells.column(at)) if cell not in CANNOT_RUN} for at in timed}
        spelt = {
            at: [duration_seconds(cell) is not None for cell in texts[at] if type(cell) not in (int, float)]
            for at in timed
        }
        bare = [at for at in timed if not cells.units[at] and sum(spelt[at]) < len(texts[at])]
        stated = [unit for at in work if (unit := cells.units[at])] or [
            unit for at in timed if (unit := cells.units[at])
        ]
        unit = clock.unit or max(stated, key=UNIT_SECONDS.__getitem__, default=None)
        if unit is None and any(map(any, spelt.values())):
            unit = "hours"
            if unclear := [at for at in bare if at in work and texts[at] - {0, "0"}]:
                cells.fault(
                    cells.header, unclear[0], "some times have a unit and some do not; give --unit for the bare numbers"
                )
        numeric = [
            self._titles[at]
            for at in bare
            if any(isinstance(cell, int | float) or re.fullmatch(r"[\d.,]+", str(cell)) for cell in texts[at])
        ]
        if unit and not clock.unit and numeric:
            self._notes.append(
                f"Warning: {', '.join(map(quoted, numeric))} names no unit, and is read in {unit}. "
                "If that is wrong, give --unit."
            )
        dated = (cell for name in INSTANTS if name in columns for cell in texts[columns[name]])
        return replace(clock, unit=unit, order=clock.order or day_order(dated))

    def _settle_quantity(self) -> None:
        cells, layout, columns = self._cells, self._layout, self._layout.columns
        if "piece_time" in columns and "time" in columns:  # the whole time is given too
            self._fields[columns.pop("piece_time")] = None
        elif "piece_time" in columns:
            columns["time"] = columns.pop("piece_time")
            layout.per_piece = self._hints.times_per != "lot"
        layout.per_piece |= self._hints.times_per == "piece"
        counts = [at for at, name in enumerate(self._fields) if name == "quantity"]
        if layout.per_piece and len(counts) != 1:
            guess = self._titles[counts[0]] if counts else "HEADER"
            cells.problems.add(
                self._header,
                f"times per piece need one column of quantities; give {flag('quantity', guess)}, or --times-per lot",
            )
        if not counts or layout.per_piece:
            return
        title = self._titles[columns.pop("quantity")]
        if self._hints.times_per or set(cells.column(counts[0])) <= {"", 1, "1"}:
            return
        times = [cell for name in TIMES if name in columns for cell in set(cells.column(columns[name])) if cell != ""]
        # Nobody times one piece in hours and minutes, nor sets a lot against many machines piece by piece.
        if all(duration_seconds(cell) is not None for cell in times):
            self._notes.append(
                f"Warning: times are for the whole lot, whatever {title!r} says. If they are per piece, "
                "give --times-per piece."
            )
        else:
            cells.fault(
                cells.header,
                counts[0],
                "is the time per piece, or for the whole lot? Give --times-per piece or --times-per lot",
            )

    def _keep_remarks(self) -> None:
        layout, titles, cells = self._layout, self._titles, self._cells
        used = {*layout.machines, *layout.columns.values()}
        ignored = [at for at, title in enumerate(titles) if at not in used and title]
        for column in sorted(
            [*ignored, *(layout.columns[name] for name in ("quantity", "setup") if name in layout.columns)]
        ):
            name = titles[column].removeprefix(f"{REMARK_PREFIX} ")
            if not _is_index(name) and name.isprintable() and name not in layout.remarks.values():
                layout.remarks[column] = name[:200]
        missing = set(FIELDS.values()) - layout.columns.keys()
        if hints := [
            quoted(titles[at])
            + did_you_mean(plain(titles[at]), missing, 0.8)
            * (self._fields[at] is None and not titles[at].startswith(REMARK_PREFIX))
            for at in ignored
        ]:
            self._notes.append(f"Columns ignored: {', '.join(hints)}")
        if untitled := [at for at, title in enumerate(titles) if not title and any(cells.column(at))]:
            self._notes.append(f"Ignored for lack of a header: {cells.sheet.place(cells.header, untitled[0])}.")
        for column in (at for at in ignored if any(cells.column(at)) and not titles[at].startswith(REMARK_PREFIX)):
            if plain(titles[column]) in STATUS_WORDS:
                self._notes.append(
                    f"Warning: all work is planned as not started, whatever {titles[column]!r} says. "
                    "`mabc replan` takes progress."
                )
            elif plain(titles[column]) in PRIORITY_WORDS and "weight" not in layout.columns:
                self._notes.append(
                    f"Warning: {titles[column]!r} does not steer the plan. If higher numbers matter more, "
                    f"give {flag('weight', titles[column])}."
                )

    def describe(self) -> str:
        layout, units = self._layout, self._cells.units
        roles = {column: name.replace("_", " ") for name, column in layout.columns.items()}
        roles |= dict.fromkeys(list(layout.machines)[:20], "machine")
        for name, words in (("time", "time per piece" * layout.per_piece), ("setup", "set-up, added to the time")):
            if name in layout.columns and words:
                roles[layout.columns[name]] = words
        timed = {*layout.machines, *(layout.columns.get(name) for name in (*LENGTHS, *INSTANTS))}
        parts = [
            f"{self._titles[at]!r} = {roles[at]}" + f" in {units[at]}" * bool(units[at] and at in timed)
            for at in sorted(roles)
        ]
        order = "" if "step" in layout.columns else " Steps run in the order of the rows."
        return f"Columns: {'; '.join(parts)}{'; and more machines' * (len(layout.machines) > 20)}.{order}"


def is_ready_row(row: list[Any], columns: dict[str, int]) -> bool:
    """The row of a wide table that says when each machine is first free."""
    step = row[columns["step"]] if "step" in columns else ""
    return str(step or row[columns["job"]]).lower() == "ready"


def _is_index(title: str) -> bool:
    return bool(re.fullmatch(r"__index_level_\d+__|Unnamed: \d+", title))
