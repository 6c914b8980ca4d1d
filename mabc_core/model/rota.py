"""When a machine and its crew are all there, and so when their work ends.

Calendars that can meet have a line of hours together. Downtime is each holder's own, so it is taken out on the way:
lines for every mix of absences would be too many. Each function has a form for one time, and one for lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import Lanes, any_below, if_below, larger, least
from mabc_core.compiling.reference import by_reference
from mabc_core.model.calendars import Keeper, ToTicks, as_type, build_hours, in_ticks, instant_of, open_time
from mabc_core.model.cells import instants_of, open_times
from mabc_core.model.instance import Instance
from mabc_core.model.needs import NEVER, NOBODY

NO_ABSENCE = -1
# Drawn times are floats. A pause shorter than this many ticks is their rounding.
ROUNDING = 0.25
# Where a search has rounded the shifts, unbroken work may fit none of them.
MOST_POSTPONEMENTS = 256


@by_reference
class Rota(NamedTuple):
    hours: Any  # `Hours` or `Cells`, by line
    column: Array  # per holder
    own_line: Array  # likewise
    joint: Array  # (lines, columns): the line once that holder has joined, or NEVER
    longest: Array  # per line: its longest shift, in the shop's unit
    first_absence: Array  # per holder, then their number
    leaves: Array
    returns: Array
    most_postponements: int


def build_rota(instance: Instance, ticks: ToTicks, reach: int | None = None) -> Rota:
    """Only a search gives a `reach`."""
    lines, column, joint = instance.needs.meetings
    hours = build_hours(instance, ticks, reach, [Keeper(tuple(sorted(line))) for line in lines])
    absences = [in_ticks(owner.down, ticks) for owner in instance.holders]
    edges = [edge for spans in absences for span in spans for edge in span]
    leaves, returns = np.array(edges, np.int64 if max(edges, default=0) < 2**62 else object).reshape(-1, 2).T.copy()
    return Rota(
        hours=hours,
        column=column,
        own_line=joint[0, column],
        joint=joint,
        longest=np.array([instance.needs.longest(line) for line in lines]),
        first_absence=np.cumsum([0, *map(len, absences)]),
        leaves=leaves,
        returns=returns,
        most_postponements=2**62 if reach is None else MOST_POSTPONEMENTS,
    )


def rota_as_type(rota: Rota, kind: Any) -> Rota:
    leaves, returns = rota.leaves.astype(kind), rota.returns.astype(kind)
    return rota._replace(hours=as_type(rota.hours, kind), leaves=leaves, returns=returns)


@inlined
def line_of(rota: Rota, machine: int, crew: Array) -> int:
    line = rota.own_line[machine]
    for holder in crew:
        if holder != NOBODY and line != NEVER:
            line = rota.joint[line, rota.column[holder]]
    return line


@inlined
def _own_absence(rota: Rota, holder: int, since: Any) -> int:
    first, stop = rota.first_absence[holder], rota.first_absence[holder + 1]
    while first < stop:
        middle = (first + stop) >> 1
        if rota.returns[middle] > since:
            stop = middle
        else:
            first = middle + 1
    return first if first < rota.first_absence[holder + 1] else NO_ABSENCE


@kernel
def _next_absence(rota: Rota, machine: int, crew: Array, since: Any) -> int:
    """The first to begin, of those that are not over by an instant."""
    soonest = _own_absence(rota, machine, since)
    for holder in crew:
        own = NO_ABSENCE if holder == NOBODY else _own_absence(rota, holder, since)
        if own != NO_ABSENCE and (soonest == NO_ABSENCE or rota.leaves[own] < rota.leaves[soonest]):
            soonest = own
    return soonest


@kernel
def work_together(rota: Rota, machine: int, crew: Array, instant: Any, duration: Any) -> Any:
    """The earliest instant by which all have been there for `duration` since `instant`."""
    if duration <= 0:
        return instant
    line = line_of(rota, machine, crew)
    counted = open_time(rota.hours, line, instant)
    ends = counted + duration
    absence = _next_absence(rota, machine, crew, instant)
    while absence != NO_ABSENCE:
        leaves = open_time(rota.hours, line, rota.leaves[absence])
        if ends <= leaves:
            break
        returns = open_time(rota.hours, line, rota.returns[absence])
        ends += returns - max(leaves, counted)
        counted = returns
        absence = _next_absence(rota, machine, crew, rota.returns[absence])
    return instant_of(rota.hours, line, ends)


@kernel
def fitting_start(rota: Rota, machine: int, crew: Array, ready: Any, span: Any) -> Any:
    """The first instant from which all are there for a `span` without a pause.

    A later start cannot end sooner, so none before the end less the span can do.
    """
    for _ in range(rota.most_postponements):
        later = work_together(rota, machine, crew, ready, span) - span
        if later - ready < ROUNDING:
            return later
        ready = later
    return ready


@kernel
def work_in_lanes(rota: Rota, machine: int, crew: Array, instant: Lanes, duration: Lanes) -> Lanes:
    line = line_of(rota, machine, crew)
    counted = open_times(rota.hours, line, instant)
    ends = counted + duration
    absence = _next_absence(rota, machine, crew, least(instant))
    while True:
        latest = instants_of(rota.hours, line, ends)
        if absence == NO_ABSENCE or not any_below(rota.leaves[absence] - latest, 0):
            return if_below(0 - duration, 0, larger(latest, instant), instant)
        leaves = open_times(rota.hours, line, 0 * instant + rota.leaves[absence])
        returns = open_times(rota.hours, line, 0 * instant + rota.returns[absence])
        ends = ends + if_below(leaves, ends, larger(returns - larger(leaves, counted), 0), 0)
        counted = larger(counted, returns)
        absence = _next_absence(rota, machine, crew, float(rota.returns[absence]))


@kernel
def fitting_starts(rota: Rota, machine: int, crew: Array, ready: Lanes, span: float) -> Lanes:
    for _ in range(rota.most_postponements):
        later = work_in_lanes(rota, machine, crew, ready, 0 * ready + span) - span
        if not any_below(ready + ROUNDING, later):
            break
        ready = later
    return ready
