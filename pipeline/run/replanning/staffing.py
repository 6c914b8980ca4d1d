"""The people of work that a re-plan holds fixed. It keeps those of the old plan wherever it can."""

from collections.abc import Iterator
from typing import Any

from mabc_core.model.instance import Instance
from mabc_core.model.needs import NOBODY, Crew
from mabc_core.model.staffer import Staffer
from pipeline.errors import quoted
from pipeline.folder.replan import operations_of
from pipeline.outputs.wording import listed
from pipeline.run.replanning.past import Past
from pipeline.run.replanning.work import NEVER, Work

Row = dict[str, Any]


def staff(past: Past, shop: Instance, started: list[Row], frozen: list[Row], notes: list[str]) -> None:
    """Add `crew` to the rows of replan.json, and `setters` to those of frozen work. Raises InputError."""
    staffer = Staffer(shop)
    run_slots = shop.needs.run_slots

    def about(rows: list[Row]) -> Iterator[tuple[Row, Work, int, Crew]]:
        for row, operation in zip(rows, operations_of(shop, rows), strict=True):
            work = past.work[shop.keys[operation]]
            mode = shop.mode_of(operation, shop.needs.number[row["machine"]])
            assert mode is not None
            yield row, work, mode, shop.needs.crew_named(work.crew, work.setters)

    def names(crew: Crew) -> list[str | None]:
        return [None if holder == NOBODY else shop.holders[holder].name for holder in crew]

    busy = dict[int, Work]()
    others = []
    for row, work, mode, wanted in sorted(about(started), key=lambda each: not each[1].people):
        taken = [holder for holder, other in busy.items() if work.is_running and not work.shares_load(other)]
        crew = staffer.choose(mode, None, wanted, taken)[:run_slots]
        if not work.is_running:  # nobody is said to have done what the old plan did not give them
            row["crew"] = names(tuple(holder if holder in wanted else NOBODY for holder in crew))
            continue
        row["crew"] = names(crew)
        for holder in set(crew) - {NOBODY}:
            name = quoted(shop.holders[holder].name)
            if (other := busy.setdefault(holder, work)) is not work and not work.shares_load(other):
                cause = f"{other} and {work} are both running, and both need {name}"
                past.problems.add(work.place or other.place, f"{cause}. If one was put aside, report it as stopped")
            elif holder not in wanted:
                others.append(f"{name} for ({work})")
    past.problems.raise_any()
    if others:
        notes.append(f"Assumed to serve running work, unlike in the old plan: {listed(others, 5)}.")
    for row, work, mode, wanted in about(frozen):
        start = past.at if work.planned == NEVER else max(past.at, work.planned)
        crew = staffer.choose(mode, past.number(start), wanted)
        row["crew"] = names(crew[:run_slots])
        row["setters"] = names(crew[run_slots:])
    firing = dict[str, Row]()  # by machine
    for row in reversed(frozen):
        if row.get("rides"):
            row["crew"] = firing[row["machine"]]["crew"]
            row["setters"] = [None] * len(row["setters"])
        else:
            firing[row["machine"]] = row
