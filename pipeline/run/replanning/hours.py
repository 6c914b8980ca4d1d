"""When machines were open, in whole ticks from the edited shop's start. Before that start, the old shifts held."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import floor

from mabc_core.model.calendars import as_type, build_hours, closures, instant_of, open_time
from mabc_core.model.exact import meaning
from mabc_core.model.instance import Instance
from mabc_core.model.parts import UNIT_SECONDS, WEEK, Calendar
from pipeline.run.replanning.old_plan import OldPlan


class PastHours:
    def __init__(
        self, old: OldPlan, shop: Instance, earliest: Fraction, ticks: Callable[[float | Fraction], int]
    ) -> None:
        """They reach back to the instant `earliest` at least."""
        before, start, dawn = old.instance, old.instance.start, Fraction()
        if shop.start and earliest < 0:
            week = Fraction(WEEK, UNIT_SECONDS[shop.unit or ""])
            dawn, start = week * floor(earliest / week), shop.start + datetime.timedelta(weeks=floor(earliest / week))
        self._old = {name: index for index, name in enumerate(before.machine_names)}
        self._new = {name: index for index, name in enumerate(shop.machine_names)}

        def closed(name: str) -> tuple[tuple[float, float], ...]:
            """Either shop may know of a closure: the old one's rows may be deleted by now."""
            spans = [[old.instant(edge) for edge in span] for span in closures(before, self._old[name])]
            if name in self._new:
                spans += [[meaning(edge, shop.unit) for edge in span] for span in closures(shop, self._new[name])]
            return tuple((float(begins - dawn), float(ends - dawn)) for begins, ends in spans)

        calendars = {name: Calendar(calendar.shifts) for name, calendar in before.calendars.items()}
        before = replace(before, start=start, calendars=calendars, downtime=tuple(map(closed, self._old)))
        self._before, self._after = (as_type(build_hours(each, ticks), object) for each in (before, shop))
        self._dawn = ticks(dawn)

    def open_time(self, machine: str, instant: int) -> int:
        """Since the start; negative before it."""
        if machine in self._new and (instant >= 0 or machine not in self._old):
            return open_time(self._after, self._new[machine], instant)
        own = self._old[machine]
        return open_time(self._before, own, instant - self._dawn) - open_time(self._before, own, -self._dawn)

    def _instant_of(self, machine: str, amount: int) -> int:
        if machine in self._new and (amount > 0 or machine not in self._old):
            return instant_of(self._after, self._new[machine], amount)
        own = self._old[machine]
        return self._dawn + instant_of(self._before, own, amount + open_time(self._before, own, -self._dawn))

    def between(self, machine: str, since: int, until: int) -> int:
        return max(0, self.open_time(machine, until) - self.open_time(machine, since))

    def work(self, machine: str, since: int, time: int) -> int:
        """When work that begins at an instant ends."""
        return self._instant_of(machine, self.open_time(machine, since) + time) if time > 0 else since

    def first_open(self, machine: str, instant: int) -> int:
        return self.work(machine, instant, 1) - 1

    def latest_start(self, machine: str, deadline: int, time: int) -> int:
        return self._instant_of(machine, self.open_time(machine, deadline) - time + 1) - 1 if time > 0 else deadline
