"""The plan that the shop has worked to, with its times counted from the edited shop's start."""

import datetime
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from mabc_core.model.exact import meaning
from mabc_core.model.instance import Instance
from mabc_core.model.parts import UNIT_SECONDS
from pipeline.errors import InputError
from pipeline.folder.plans import Plan, read_plan
from pipeline.folder.run_folder import RunFolder
from pipeline.formats.progress_table import ProgressTable


@dataclass(frozen=True)
class OldPlan:
    run: RunFolder
    instance: Instance  # under the new names, once they are matched; its numbers count from its own start
    plan: Plan
    offset: Fraction  # by how much the start has moved on
    at: Fraction  # when it was made

    @classmethod
    def of(cls, run: RunFolder, plan: Plan, start: datetime.datetime | None) -> "OldPlan":
        shop = run.instance
        offset = Fraction()
        if shop.start and start:
            offset = Fraction((start - shop.start) // datetime.timedelta(seconds=1), UNIT_SECONDS[shop.unit or ""])
        moved = {name: getattr(plan, name) - float(offset) for name in ("planned_start", "planned_end", "not_before")}
        if plan.priorities:
            moved["priorities"] = plan.priorities._replace(urgent_at=plan.priorities.urgent_at - float(offset))
        at = meaning(run.replan.document["at"], shop.unit) if run.replan else 0
        return cls(run, shop, replace(plan, **moved), offset, at - offset)

    def instant(self, value: float) -> Fraction:
        """One that the old run has stored."""
        return meaning(value, self.instance.unit) - self.offset

    def rows(self, key: str) -> dict[int, Any]:
        """Of its replan.json, by operation."""
        replan = self.run.replan
        return dict(zip(replan.operations(self.run.instance, key), replan.rows(key), strict=True)) if replan else {}


def worked_to(run: RunFolder, solution: int | None, table: ProgressTable, notes: list[str]) -> Plan:
    """An exported progress table says which plan its rows mean by "as planned"."""
    if table.plan is None:
        return read_plan(run, solution)
    mark, stated = table.plan
    way_out = "To use its reports all the same, delete its columns plan and solution"
    if not mark.startswith(f"run-{run.record['uid'][:8]}-"):
        cause = f"it was exported from another run than {run.folder}; re-plan from that one, or export a new table"
        raise InputError(table.source, f"column plan: {cause}. {way_out}")
    if solution not in (None, stated):
        raise InputError(
            table.source, f"column solution: it is the table of solution {stated}, but --solution says {solution}"
        )
    if stated > run.front.num_rows or (plan := read_plan(run, stated)).mark(run) != mark:
        cause = f"solution {stated} has changed since it was exported, because the run was resumed"
        raise InputError(table.source, f"column plan: {cause}. {way_out}")
    if stated != run.recommended:
        notes.append(f"The shop has worked to solution {stated}, as the progress table says.")
    return plan
