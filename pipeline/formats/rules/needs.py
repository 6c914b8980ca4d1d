"""What an operation or a machine needs, in the key or the column `needs`."""

import re
from collections.abc import Sequence
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Need, Operation, quickest
from pipeline.errors import did_you_mean, quoted
from pipeline.formats.json_values import listed
from pipeline.formats.rules.table import Floor
from pipeline.formats.values import name_of

EXPLANATION = "People, tools or skills from the sheet People. Welder; Crane needs both, and Jig 1 or Jig 2 either."
MOST_ALIKE = 20
_EITHER = r"\s*[/|]\s*|\s+(?:or|oder|ou)\s+"
_BOTH = r"\s*[;+&,]\s*|\s+(?:and|und|et)\s+"


def resolve(jobs: list[Job], floor: Floor, as_written: bool) -> None:
    """Turn the cells that the readers have left into needs. `as_written` keeps even equal times personal."""
    reader = _Reader(floor)
    meant = dict[str, list[Need]]()
    for text, place in floor.wanted.items():
        try:
            meant[text] = reader.read(text)
        except ValueError as error:
            floor.problems.add(place, error)
    floor.problems.raise_any()

    def of(cells: Sequence[Need]) -> list[Need]:
        return [need for (text,) in cells for need in meant[text]]

    for machine in floor.roster.machines:
        machine.needs, machine.setup_needs = of(machine.needs), of(machine.setup_needs)
    for operation in (operation for job in jobs for operation in job.operations) if meant else ():
        operation.needs = of(operation.needs)
        if operation.personal:
            _resolve_people(operation, meant, floor, as_written)


def _resolve_people(operation: Operation, meant: dict[str, list[Need]], floor: Floor, as_written: bool) -> None:
    """Where every row of a step names the same people, they are an ordinary need."""
    rows = operation.personal or {}
    texts = {text for own in rows.values() for text in own}
    operation.times |= {machine: quickest(own.values()) for machine, own in rows.items()}
    if len(texts) == 1 and len(rows) == len(operation.times) and not as_written:
        operation.needs = [*operation.needs, *meant[texts.pop()]]
        operation.personal = None
        return
    personal: dict[int, dict[str, Any]] = {}
    for machine, own in rows.items():
        times = personal[machine] = {}
        for text in sorted(own, key=lambda text: text in floor.resources):  # a person's own row overrules a group's
            if len(meant[text]) > 1:
                cause = "a row's time can depend on one person only; give the others in a column needs"
                floor.problems.add(floor.wanted[text], cause)
            times |= {member: own[text] for name in meant[text][0] for member in floor.members(name)}
    operation.personal = personal


class _Reader:
    """Known names are found first, since they may hold commas and the like."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._names = {name: name for each in floor.resources.values() for name in (each.name, *each.groups)}
        self._names = {name.casefold(): name for name in self._names} | self._names
        name = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True))) or "(?!)"
        count_first = r"(?:(?P<first>\d+)\s*(?:[x×*]\s*| ))??"
        count_last = r"(?:\s*[x×*]\s*(?P<last>\d+))?"
        joint = f"(?:(?P<either>{_EITHER})|(?P<both>{_BOTH})|$)"
        self._part = re.compile(f"{count_first}(?P<name>{name}){count_last}{joint}", re.IGNORECASE)

    def read(self, text: str) -> list[Need]:
        needs = list[Need]()
        choices = list[str]()
        place = 0
        previous = ""
        while place < len(text):
            if not (part := self._part.match(text, place)):
                unknown = re.split(f"{_EITHER}|{_BOTH}", text[place:])[0]
                cause = f"nobody can serve {quoted(unknown)}: no person, tool or skill has that name"
                raise ValueError(f"{cause}{did_you_mean(unknown, self._names.values())}")
            name = self._known(part["name"])
            count = int(part["first"] or part["last"] or 1)
            if previous and self._are_alike(previous, name):
                raise ValueError(f"does {quoted(text)} need both, or either? Write ; or the word or between them")
            if not 1 <= count <= MOST_ALIKE or (count > 1 and (choices or part["either"])):
                raise ValueError(f"a count is from 1 to {MOST_ALIKE}, and stands before one skill, as in 2 Welders")
            choices.append(name)
            if not part["either"] or part.end() == len(text):
                needs = [*needs, *[tuple(choices)] * count]
                choices = []
            place = part.end()
            previous = name if "," in (part["both"] or "") else ""
        return needs

    def _known(self, written: str) -> str:
        return self._names.get(written) or self._names[written.casefold()]

    def _are_alike(self, first: str, second: str) -> bool:
        """Two named people whom nothing tells apart by their work."""
        resources = self._floor.resources
        if first not in resources or second not in resources:
            return False
        a = set(resources[first].groups)
        b = set(resources[second].groups)
        return bool(a & b) or a == b


def to_cell(needs: Sequence[Need]) -> str | None:
    return "; ".join(" or ".join(need) for need in needs) or None


def from_json(value: Any) -> tuple[Need, ...]:
    return tuple(tuple(map(name_of, listed(entry))) for entry in listed(value))


def to_json(needs: Sequence[Need]) -> list[Any]:
    return [need[0] if len(need) == 1 else list(need) for need in needs]


def describe(instance: Instance) -> list[str]:
    lines = []
    for machine in instance.machines():
        if machine.needs:
            lines.append(f"{machine.name} runs with {to_cell(machine.needs)}")
        if machine.setup_needs:
            idle = "" if machine.setups else ", but has no changeovers"
            lines.append(f"{machine.name} is set up by {to_cell(machine.setup_needs)}{idle}")
    return lines
