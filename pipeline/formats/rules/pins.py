"""A table of pins: the sheet Pins of a workbook, or a file of its own."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Pin
from pipeline.errors import Problems, did_you_mean, quoted
from pipeline.formats.dates import Clock
from pipeline.formats.describing import instant_text
from pipeline.formats.json_values import Document, given, instant_to_json
from pipeline.formats.rules.table import Floor, RuleTable, header_of
from pipeline.formats.tables.explanations import INSTANT
from pipeline.formats.tables.instants import reveal_dates
from pipeline.formats.tables.sheets import Sheet
from pipeline.formats.tables.vocabulary import FIELDS, JOB_WORDS, meanings
from pipeline.formats.values import Numbers, name_of, step_key, yes_or_no

NAME = "Pins"
EXPLANATIONS = {
    "job": "The order.",
    "step": "Its step.",
    "machine": "The step must run on this machine.",
    "not before": f"The step must not begin before this. {INSTANT}",
    "first": "Write yes to put the step ahead of all other work on its machine, in the order of the rows.",
}
WORDS = FIELDS | meanings(
    job=" ".join(JOB_WORDS),
    step="op operation",
    not_before="notbefore earliest earlieststart startafter nichtvor fruhestens noantesde pasavant 不早于",
    first="first gofirst zuerst primero premier 优先",
)


@dataclass(frozen=True)
class PinRow:
    place: str
    job: str
    step: str  # blank where the row is about the whole order
    pin: Pin | None  # None takes the step's pin away
    firm: bool | None


def fits(sheet: Sheet) -> bool:
    return header_of(sheet, WORDS, lambda fields: "job" in fields) is not None


def read(sheet: Sheet, floor: Floor) -> list[PinRow]:
    header = header_of(sheet, WORDS, lambda fields: "job" in fields) or 0
    table = RuleTable(sheet, header, floor, WORDS, ("job", "step", "machine", "not_before", "first", "firm"))
    found = []
    table.fill_down("job")
    if "not_before" in table.fields:
        reveal_dates(table, table.fields["not_before"], floor.notes, whole_days=False)
    for turn, (index, row) in enumerate(table.body, 1):
        row = ["" if cell == "-" else cell for cell in row]
        job, step, machine = (table.get(index, row, name) or "" for name in ("job", "step", "machine"))
        not_before = table.raw(index, row, "not_before") and table.time(index, row, "not_before", Numbers.earliest)
        first = turn if table.get(index, row, "first", _goes_first) else 0
        place = sheet.place(index)
        pin = Pin(machine, not_before or 0.0, first, place) if machine or not_before or first else None
        found.append(PinRow(place, job, step, pin, table.get(index, row, "firm", yes_or_no)))
    table.settle_doubts()
    return found


def _goes_first(cell: object) -> bool:
    try:
        return str(cell).strip().lower() == "first" or yes_or_no(cell)
    except ValueError as error:
        raise ValueError(f"{error}; those that go first do so in the order of their rows") from None


def apply_pins(
    rows: Sequence[PinRow], jobs: Sequence[Job], problems: Problems, deleted: Collection[tuple[str, str]] = ()
) -> list[tuple[str, str]]:
    """Returns the steps that the rows name. One for a step that is `deleted` has served, and is passed over."""
    by_name = {job.name: job for job in jobs}
    named = dict[tuple[str, str], str]()
    for row in rows:
        job = by_name.get(row.job)
        steps = {step_key(each.label or str(step)): each for step, each in enumerate(job.operations if job else (), 1)}
        step = step_key(row.step) or (next(iter(steps)) if len(steps) == 1 and row.pin else "")
        if step not in steps and any(name == row.job and step_key(label) == step for name, label in deleted):
            continue
        if job is None:
            problems.add(row.place, f"unknown job {quoted(row.job)}{did_you_mean(row.job, by_name)}")
            continue
        job.firm = job.firm if row.firm is None else row.firm
        if not step and not row.pin and row.firm is not None:
            continue
        if step not in steps:
            labels = ", ".join(each.label or str(step) for step, each in enumerate(job.operations, 1))
            cause = f"has no step {row.step}" if row.step else "needs a step"
            problems.add(row.place, f"job {quoted(row.job)} {cause}; its steps are {labels}")
        elif (first := named.setdefault((job.name, step), row.place)) != row.place:
            problems.add(row.place, f"job {quoted(row.job)}, step {row.step} is also in {first}")
        else:
            steps[step].pin = row.pin
    return list(named)


def rows(instance: Instance) -> list[list[Any]]:
    clock = Clock(instance.start, instance.unit)
    in_turn = sorted(instance.pins.items(), key=lambda entry: (entry[1].first, entry[0]))
    return [
        [
            *instance.keys[at],
            pin.machine or None,
            clock.written(pin.not_before) if pin.not_before else None,
            "yes" if pin.first else None,
        ]
        for at, pin in in_turn
    ]


def from_json(document: Document, entry: Any, place: str) -> Pin:
    def turn(value: Any) -> int:
        return value if type(value) is int and value >= 0 else int(yes_or_no(value))

    fields = document.object(entry, place, dict.fromkeys(("machine", "not_before", "first"), 3))
    machine = document.field(fields, "machine", name_of, place, "")
    not_before = document.field(fields, "not_before", document.numbers.earliest, place, 0.0)
    return Pin(machine, not_before, document.field(fields, "first", turn, place, 0), place)


def to_json(pin: Pin, clock: Clock) -> dict[str, Any]:
    return given(
        machine=pin.machine, not_before=pin.not_before and instant_to_json(clock, pin.not_before), first=pin.first
    )


def describe(instance: Instance) -> list[str]:
    lines = []
    clock = Clock(instance.start, instance.unit)
    for operation, pin in instance.pins.items():
        words = [
            pin.machine and f"on {pin.machine}",
            pin.not_before and f"not before {instant_text(clock, pin.not_before)}",
            pin.first and "first",
        ]
        lines.append(f"{' '.join(instance.keys[operation])}: {', '.join(str(word) for word in words if word)}")
    return lines
