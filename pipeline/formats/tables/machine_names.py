"""What a cell of machines stands for: one, a list of them, or a group of identical ones."""

import re
from collections.abc import Collection

from mabc_core.model.parts import Machine
from pipeline.errors import quoted
from pipeline.formats import limits

_SEPARATORS = re.compile(r"\s*(?:[,;|，；、]| or | oder | ou )\s*")


class Roster:
    """The shop's machines, numbered as they first appear."""

    def __init__(self) -> None:
        self.machines: list[Machine] = []
        self.numbers: dict[str, int] = {}
        self.groups: dict[str, list[int]] = {}

    def __contains__(self, name: object) -> bool:
        return name in self.numbers or name in self.groups

    def add(self, name: str) -> int:
        if self.numbers.setdefault(name, len(self.machines)) == len(self.machines):
            self.machines.append(Machine(name))
        return self.numbers[name]

    def add_identical(self, name: str, count: float) -> list[int]:
        if not (count == int(count) and 1 <= count <= limits.MACHINES - len(self.machines)):
            raise ValueError(
                f"a count of machines is a whole number from 1, and the shop's limit is {limits.MACHINES:,}"
            )
        if name in self and len(self.members(name)) != count:
            raise ValueError(f"{quoted(name)} already stands for {len(self.members(name))} machines")
        if count > 1 and name not in self:
            self.groups[name] = [self.add(f"{name} {number}") for number in range(1, int(count) + 1)]
        return self.members(name)

    def members(self, name: str) -> list[int]:
        return self.groups[name] if name in self.groups and name not in self.numbers else [self.add(name)]


def names_in(cell: str, known: Collection[str], cautious: bool = False) -> list[str]:
    """Spaces and slashes separate only names that are `known`; if `cautious`, so do commas."""
    bracketed = cell[:1] + cell[-1:] in ("[]", "()", "{}")
    text = cell[1:-1] if bracketed else cell
    parts = [part for piece in _SEPARATORS.split(text) if (part := piece.strip(" '\"" if bracketed else " "))]
    if len(parts) == 1:
        words = [word for word in re.split(r"\s*/\s*" if "/" in text else " ", parts[0]) if word]
        alike = len({re.sub(r"\d+", "0", word) for word in words}) == 1 and not cautious
        if alike or all(word in known for word in words):
            parts = words
    is_list = len(parts) > 1 or bracketed
    return parts if parts and is_list and (not cautious or all(part in known for part in parts)) else [cell]
