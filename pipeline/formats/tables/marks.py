"""What each cell of a sheet was taken for. Readers mark what they consume, and `account.py` settles the rest."""

from dataclasses import dataclass, field
from typing import Any

Place = tuple[int, int]  # a row and a column

# Roles besides the names of fields.
HEADER = "header"
CARRIED = "remark"
SET_ASIDE = "set aside"
TOTAL = "total"
LEFT_OUT = "left out"
FAULT = "problem"


@dataclass
class Marks:
    kind: str = ""  # of sheet; blank if it is not read
    table: Any = None  # its Cells, if it has one header
    fields: dict[str, int] = field(default_factory=dict)  # that table's columns
    cells: dict[Place, str] = field(default_factory=dict)
    columns: dict[int, str] = field(default_factory=dict)  # from the header down, for tables that may be long
    rows: dict[int, str] = field(default_factory=dict)
    from_titles: dict[str, str] = field(default_factory=dict)  # "unit" or "machine", with what was taken

    def role(self, row: int, column: int) -> str | None:
        if own := self.cells.get((row, column)) or self.rows.get(row):
            return own
        if column in self.columns and row >= self.table.header:
            return HEADER if row == self.table.header else self.columns[column]
        return None
