"""When a machine and its crew are all there, and so when their work ends.

Calendars that can meet have a line of hours together. Downtime is each holder's own, so it is taken out on the way:
lines for every mix of absences would be too many.
"""

from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.intrinsics import is_triple
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.arithmetic import Time, if_before, is_ever_before, later, soonest
from mabc_core.model.calendars import Keeper, ToTicks, as_type, build_hours, in_ticks
from mabc_core.model.clocks import off_clock, on_clock
from mabc_core.model.instance import Instance
from mabc_core.model.needs import NEVER, NOBODY

NO_ABSENCE = -1
# Drawn times are floats. A pause shorter than this many ticks is their rounding.
ROUNDING = 0.25
# Where the shifts have been rounded, unbroken work may fit none of them.
MOST_POSTPONEMENTS = 256


@by_reference
class Rota(NamedTuple):
    """The hours that machines and people have in common, and each one's absences."""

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
    """A shop's rota. With a `reach`, the `ticks` may round, and instants up to there are indexed."""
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
    leaves = rota.leaves.astype(kind)
    returns = rota.returns.astype(kind)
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
    first = rota.first_absence[holder]
    stop = rota.first_absence[holder + 1]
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
    first = _own_absence(rota, machine, since)
    for holder in crew:
        own = NO_ABSENCE if holder == NOBODY else _own_absence(rota, holder, since)
        if own != NO_ABSENCE and (first == NO_ABSENCE or rota.leaves[own] < rota.leaves[first]):
            first = own
    return first


@kernel
def _work(rota: Rota, machine: int, crew: Array, start: Time, duration: Time) -> Time:
    """The earliest instant by which all have been there for `duration` since `start`."""
    line = line_of(rota, machine, crew)
    counted = on_clock(rota.hours, line, start)
    ends = counted + duration
    absence = _next_absence(rota, machine, crew, soonest(start))
    while True:
        end = off_clock(rota.hours, line, ends)
        if absence == NO_ABSENCE or not is_ever_before(rota.leaves[absence] - end, 0):
            return if_before(0 - duration, 0, later(end, start, True), start)
        leaves = on_clock(rota.hours, line, 0 * start + rota.leaves[absence])
        returns = on_clock(rota.hours, line, 0 * start + rota.returns[absence])
        lost = later(returns - later(leaves, counted, True), 0, True)
        ends = ends + if_before(leaves, ends, lost, 0)
        counted = later(counted, returns, True)
        absence = _next_absence(rota, machine, crew, rota.returns[absence])


@kernel
def _fitting_start(rota: Rota, machine: int, crew: Array, ready: Time, span: Any) -> Time:
    """The first instant from which all are there for a `span` without a pause.

    A later start cannot end sooner, so none before the end less the span can do.
    """
    start = ready
    for _ in range(rota.most_postponements):
        postponed = _work(rota, machine, crew, start, 0 * start + span) - span
        if not is_ever_before(start - postponed, -ROUNDING):
            break
        start = postponed
    return start


@inlined
def _end(rota: Rota, machine: int, crew: Array, start: Time, duration: Time, unbroken: Any) -> Time:
    if unbroken > 0:
        return _fitting_start(rota, machine, crew, start, unbroken) + duration
    return _work(rota, machine, crew, start, duration)


@inlined
def work_together(rota: Rota, machine: int, crew: Array, start: Time, duration: Time, unbroken: Any) -> Time:
    """When work ends. `unbroken` is its highest time if it may not pause, or else 0."""
    if is_triple(start):  # a closure stretches each component in its own way
        return (
            _end(rota, machine, crew, start[0], duration[0], unbroken),
            _end(rota, machine, crew, start[1], duration[1], unbroken),
            _end(rota, machine, crew, start[2], duration[2], unbroken),
        )
    return _end(rota, machine, crew, start, duration, unbroken)
