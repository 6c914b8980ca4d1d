"""What a sheet's name, and the titles above a table, say of it: a unit, or a machine."""

import re
from collections.abc import Collection

from pipeline.formats.dates import UNITS, folded
from pipeline.formats.tables.sheets import Sheet

_WORD = re.compile(r"(\d\s*)?(\b(?:in|en) |[(\[]\s*)?([^\W\d_]+)")


def titles_above(sheet: Sheet, header: int, since: int = 0) -> list[str]:
    """The nearest first, and last the sheet's name."""
    cells = [cell for row in sheet.rows[since:header] for cell in row if isinstance(cell, str)]
    texts = [" ".join(text.split()) for text in (*reversed(cells), sheet.name or "")]
    return [text for text in dict.fromkeys(texts) if text and not text.startswith("#")]


def unit_in(text: str) -> str | None:
    """As in "Times in minutes" or "Changeovers (h)", but not in "Day shift" or "The next 48 hours"."""
    text = folded(text[:300])
    units = set()
    for number, lead, word in _WORD.findall(text):
        is_plain = len(word) > 3 and UNITS.get(word) != "days" and word != "second"
        if word in UNITS and not number and (lead or is_plain):
            units.add(UNITS[word])
    return units.pop() if len(units) == 1 and not re.search(r"\b(due|working|opening|per)\b", text) else None


def unit_above(sheet: Sheet, header: int, since: int = 0) -> str | None:
    """Of the nearest title that has one."""
    return next(filter(None, map(unit_in, titles_above(sheet, header, since))), None)


def machines_in(text: str, known: Collection[str]) -> list[str]:
    """The names that stand in a text as whole words. Saw is not among them for "Saw 2", if that is one too."""
    found = []
    for name in sorted(known, key=len, reverse=True):
        pattern = rf"(?<!\w){re.escape(name)}(?!\w)"
        if (len(name) > 1 and not name.isdigit() or text == name) and name.casefold() in text.casefold():
            text, count = re.subn(pattern, " ", text, flags=re.IGNORECASE)
            found += [name] if count else []
    return found
