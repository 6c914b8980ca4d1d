"""A machine's time from one family to the next: as a list, or as matrices."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import ANY_FAMILY, Machine, Setups, Triangle
from pipeline.errors import quoted
from pipeline.formats.dates import Clock
from pipeline.formats.describing import time_text
from pipeline.formats.jobs.layout import ESTIMATES
from pipeline.formats.json_values import Document, time_to_json
from pipeline.formats.rules.table import Floor, RuleTable, header_of
from pipeline.formats.tables.explanations import TIME
from pipeline.formats.tables.headers import plain, split_unit, words_in
from pipeline.formats.tables.marks import HEADER
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.titles import machines_in, unit_in
from pipeline.formats.tables.vocabulary import CANNOT_RUN, EVERYTHING, RULE_FIELDS, meanings
from pipeline.formats.values import Numbers, checked_triangle, name_of, short_time

NAME = "Changeovers"
EXPLANATIONS = {
    "machine": "The machine, a group, or all.",
    "from": "The family before, or * for any other.",
    "to": "The family after, or * for any other.",
    "time": f"How long the changeover takes. {TIME}",
}
WORDS = RULE_FIELDS | meanings(
    since="before previous predecessor fromproduct frommachine origin vorher",
    until="after next successor toproduct tomachine destination nachher",
    time="minutes hours seconds min trip transport travel",
)
FORBIDDEN = CANNOT_RUN - {"", "-", "–", "—", "--", "/"}
MOST_DESCRIBED = 40  # of one machine

Enter = Callable[[RuleTable, int, int, tuple[str, str], Triangle], None]  # with a row, a column, a pair and its time


def _list_header(sheet: Sheet) -> int | None:
    def fits_a_list(fields: set[Any]) -> bool:
        return {"since", "until"} <= fields and bool("time" in fields or {"mode", "high"} <= fields)

    return header_of(sheet, WORDS, fits_a_list)


def _tops(sheet: Sheet) -> list[int]:
    """The header of each block of rows with more than one cell."""
    filled = [len(_filled(row)) for row in sheet.rows]
    filled[:1] = [len(set(_filled(row))) for row in sheet.rows[:1]]  # a merged title fills its row
    tops = (at for at, count in enumerate(filled[:-1]) if count > 1 and filled[at + 1])
    return [at for at in tops if (at == 0 or filled[at - 1] <= 1) and _is_square(sheet, at)]


def _filled(row: Row) -> list[str]:
    return [text for cell in row if (text := str(cell).strip())]


def _is_square(sheet: Sheet, top: int) -> bool:
    """Some family heads both a column and a row, or * does."""
    heads = {plain(cell) or cell for cell in sheet.rows[top] if cell != ""}
    labels = (next((cell for cell in row if cell != ""), "") for row in sheet.rows[top + 1 : top + 200])
    return any(label != "" and (plain(label) or label) in heads | {ANY_FAMILY} for label in labels)


def fits(sheet: Sheet) -> bool:
    return _list_header(sheet) is not None or bool(_tops(sheet))


def read(sheet: Sheet, floor: Floor, enter: Enter | None = None) -> None:
    """Trips are laid out alike. With `enter`, it takes each time, and the sheet belongs to no machine."""
    if (header := _list_header(sheet)) is not None:
        return _read_list(sheet, header, floor, enter)
    since = 0
    tops = _tops(sheet)
    for top in tops:
        ends = (at for at in range(top + 1, len(sheet.rows)) if not _filled(sheet.rows[at]) or at + 1 in tops)
        stop = next(ends, len(sheet.rows))
        _read_matrix(RuleTable(replace(sheet, rows=sheet.rows[:stop]), top, floor, {}, ()), since, tops[0], enter)
        since = stop
    sheet.marks.table = None


def _read_list(sheet: Sheet, header: int, floor: Floor, enter: Enter | None) -> None:
    words = WORDS | {"min": "low"} if any(WORDS.get(plain(cell)) == "high" for cell in sheet.rows[header]) else WORDS
    fields = ("since", "until", "time", "unit", *ESTIMATES)
    table = RuleTable(sheet, header, floor, words, fields if enter else ("machine", *fields))
    table.take_title_unit([table.fields[name] for name in table.fields.keys() & {"time", *ESTIMATES}])
    if "high" in table.fields and "low" in table.fields and plain(table.titles[table.fields["low"]]) == "min":
        table.units[table.fields["low"]] = table.units[table.fields["high"]]
    table.fill_down("machine")
    table.fill_down("since")
    for index, row in table.body:
        before, after = (table.get(index, row, name, _family) for name in ("since", "until"))
        time = table.time(index, row, "time", Numbers.triangle)
        if time is None:
            parts = [table.time(index, row, name, Numbers.duration) for name in ESTIMATES]
            time = None if None in parts else table.parse(index, table.fields["low"], checked_triangle, parts)
        put = enter or partial(_enter, table.machines(index, row))
        if time is None or before is None or after is None:
            what = "a trip needs both machines" if enter else "a changeover needs both families"
            table.fault(index, table.fields["since"], f"{what}, or * for any, and a time")
        else:
            put(table, index, table.fields["since"], (before, after), time)
    table.settle_doubts()


def _family(cell: Any) -> str:
    return ANY_FAMILY if plain(cell) and plain(cell) in {*EVERYTHING, "other", "others"} else name_of(cell)


def _read_matrix(table: RuleTable, since: int, first_top: int, enter: Enter | None) -> None:
    """Rows are the family before, unless the corner or a title says otherwise."""
    left = min(next(at for at, cell in enumerate(row) if cell != "") for _, row in table.body)
    corner, unit = split_unit(table.titles[left], bare=False)
    above = table.sheet.rows[since : table.header]
    if since:  # the first title may speak for all the matrices
        unit = unit or _unit_among(above) or _unit_among(table.sheet.rows[:first_top])
    table.units = [unit or unit_in(corner) or split_unit(title, bare=False)[1] for title in table.titles]
    table.take_title_unit(range(len(table.titles)), since)
    table.use(table.header, left, HEADER)
    if not enter:
        machines = _corner_machines(table, left, corner) or table.title_machines(since)
        if since and machines is table.floor.roster.machines and any(map(_filled, above)):
            table.fault(table.header, left, "the title of this matrix names no machine that is known")
        enter = partial(_enter, machines)
    is_transposed = _is_transposed(table, corner, since)
    heads = _heads(table, left)
    for index, row in table.body:
        label = table.parse(index, left, _family, row[left]) or ANY_FAMILY
        table.use(index, left, "family")
        if not _filled(row[left + 1 :]):
            _tell_of_no_times(table, index, left)
        for column, head in heads.items():
            table.use(index, column, "time")
            if row[column] in FORBIDDEN and label != head:
                cause = "may mean that this change is not allowed, which mabc cannot plan for; give a long time, or 0"
                table.fault(index, column, f"{quoted(row[column])} {cause}")
            elif row[column] not in CANNOT_RUN:
                time = table.parse(index, column, table.timed(column, Numbers.triangle), row[column])
                if time:
                    enter(table, index, column, (head, label) if is_transposed else (label, head), time)
    table.settle_doubts()


def _unit_among(rows: Sequence[Row]) -> str | None:
    return next((unit for row in rows for text in _filled(row) if (unit := unit_in(text))), None)


def _heads(table: RuleTable, left: int) -> dict[int, str]:
    """The family of each column."""
    heads = {}
    for column, title in enumerate(table.titles):
        if column > left and title:
            heads[column] = table.parse(table.header, column, _family, split_unit(title, bare=False)[0])
            table.use(table.header, column, HEADER)
            if not _filled(table.column(column)):
                _tell_of_no_times(table, table.header, column)
    return heads


def _tell_of_no_times(table: RuleTable, index: int, column: int) -> None:
    family = quoted(str(table.sheet.rows[index][column]))
    place = table.sheet.place(index, column)
    if table.sheet.marks.kind == "transport":
        table.floor.notes.append(f"{family} in {place} has no trips.")
    else:
        table.floor.notes.append(f"The family {family} in {place} has no changeover times.")


def _corner_machines(table: RuleTable, left: int, corner: str) -> Sequence[Machine]:
    roster = table.floor.roster
    floor = table.floor
    if names := machines_in(corner, [*roster.numbers, *roster.groups]):
        return [roster.machines[number] for name in names for number in roster.members(name)]
    has_known_words = any(word in WORDS for word in (*words_in(corner), plain(corner)))
    if not corner or has_known_words or unit_in(corner) or re.search(r"[/\\]", corner):
        return []
    machines = table.parse(table.header, left, partial(floor.machines, place=table.sheet.place(table.header)), corner)
    return machines or [Machine(corner)]  # one that no operation uses


def _is_transposed(table: RuleTable, corner: str, since: int) -> bool:
    """As by the corner To \\ From, by "To (rows)", or by a lone From above the columns."""
    sides = [side for word in words_in(corner) if (side := WORDS.get(word)) in ("since", "until")]
    if sides:
        columns_first = re.search(r"(→|->|col).*(↓|row)", corner.lower())
        return (sides[0] == "until") != bool(columns_first)
    for index in range(since, table.header):
        for column, cell in enumerate(table.sheet.rows[index]):
            words = [
                WORDS.get(word, word.rstrip("s"))
                for word in words_in(cell)
                if WORDS.get(word) in ("since", "until") or word.rstrip("s") in ("row", "column")
            ]
            if words == ["since"] and column and plain(cell) in WORDS:
                table.use(index, column, HEADER)
                return True
            if len(words) == 4 and {"row", "until"} in ({*words[:2]}, {*words[2:]}):
                return True
    return False


def _enter(
    machines: Sequence[Machine], table: RuleTable, index: int, column: int, pair: tuple[str, str], time: Triangle
) -> None:
    for machine in machines:
        if dict.setdefault(machine.setups, pair, time) != time:  # type: ignore[call-overload]
            cause = f"two different changeovers from {quoted(pair[0])} to {quoted(pair[1])} on {quoted(machine.name)}"
            return table.fault(index, column, cause)


def rows(instance: Instance) -> list[list[Any]]:
    return [[each.name, *pair, short_time(time)] for each in instance.machines() for pair, time in each.setups.items()]


def from_json(document: Document, table: Any, place: str) -> Setups:
    setups = {}
    for before, row in document.mapping(table, place).items():
        for after, time in document.mapping(row, f"{place} from {quoted(before)}").items():
            where = f"{place} from {quoted(before)} to {quoted(after)}"
            pair = (document.value(name_of, before, where), document.value(name_of, after, where))
            if pair in setups:
                document.problems.add(where, "is given twice")
            setups[pair] = document.triangle(time, where)
    return setups


def to_json(times: Setups, clock: Clock) -> dict[str, dict[str, Any]]:
    """Trips are written so too."""
    table: dict[str, dict[str, Any]] = {}
    for (before, after), time in times.items():
        table.setdefault(before, {})[after] = time_to_json(time)
    return table


def describe(instance: Instance) -> list[str]:
    alike: dict[Any, list[str]] = {}
    for machine in instance.machines():
        if machine.setups:
            alike.setdefault(tuple(machine.setups.items()), []).append(machine.name)
    lines = []
    for setups, names in alike.items():
        lines.append(f"{', '.join(names)}:")
        for pair, time in setups[:MOST_DESCRIBED]:
            before, after = ("any other" if family == ANY_FAMILY else family for family in pair)
            lines.append(f"  from {before} to {after}: {time_text(time, instance.unit)}")
        if len(setups) > MOST_DESCRIBED:
            lines.append(f"  and {len(setups) - MOST_DESCRIBED:,} more")
    return lines
