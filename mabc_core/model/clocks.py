"""From instants to a keeper's open time and back, in every arithmetic."""

from typing import Any

from mabc_core.compiling.intrinsics import is_float, is_lanes, is_triple
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import Lanes, if_below, least, smaller
from mabc_core.model.arithmetic import Time
from mabc_core.model.calendars import (
    Hours,
    instant_of,
    is_endless,
    open_time,
    searched_instant,
    searched_open_time,
    span_at,
    span_with,
)
from mabc_core.model.cells import cell_instants, cell_open_times

FOREVER = 1e300


@inlined
def on_clock(hours: Any, keeper: int, instant: Time) -> Time:
    """How long the keeper has been open by an instant."""
    if is_triple(instant):
        return (
            open_time(hours, keeper, instant[0]),
            open_time(hours, keeper, instant[1]),
            open_time(hours, keeper, instant[2]),
        )
    if hours.in_cells:
        return cell_open_times(hours, keeper, instant)
    if is_lanes(instant):
        return _open_times(hours, hours.line[keeper], instant)
    if is_float(instant):
        return searched_open_time(hours, hours.line[keeper], instant)
    return open_time(hours, keeper, instant)


@inlined
def off_clock(hours: Any, keeper: int, amount: Time) -> Time:
    """The earliest instant by which the keeper has been open for an amount of time."""
    if is_triple(amount):
        return (
            instant_of(hours, keeper, amount[0]),
            instant_of(hours, keeper, amount[1]),
            instant_of(hours, keeper, amount[2]),
        )
    if hours.in_cells:
        return cell_instants(hours, keeper, amount)
    if is_lanes(amount):
        return _instants(hours, hours.line[keeper], amount)
    if is_float(amount):
        return searched_instant(hours, hours.line[keeper], amount)
    return instant_of(hours, keeper, amount)


@kernel
def _open_times(hours: Hours, line: int, instants: Lanes) -> Lanes:
    """Span by span, since most lanes lie in the same few. Those that are done are left at FOREVER."""
    amounts = instants
    left = if_below(instants, 0, FOREVER, instants)
    while least(left) < FOREVER:
        first = least(left)
        span, weeks = span_at(hours, line, int(first))
        opens = hours.opens[span] + weeks * hours.week[line]
        worked = hours.worked[span] + weeks * hours.weekly[line]
        if is_endless(hours, line, span):
            return if_below(left, FOREVER, left + (worked - opens), amounts)
        next_opens = opens + hours.opens[span + 1] - hours.opens[span]
        within = smaller(left - opens, hours.worked[span + 1] - hours.worked[span])
        amounts = if_below(left, next_opens, within + worked, amounts)
        left = if_below(left, next_opens, FOREVER, left)
    return amounts


@kernel
def _instants(hours: Hours, line: int, amounts: Lanes) -> Lanes:
    instants = amounts
    left = if_below(0 - amounts, 0, amounts, FOREVER)
    while least(left) < FOREVER:
        first = least(left)
        span, weeks = span_with(hours, line, int(first) + (int(first) < first))
        closed = hours.opens[span] - hours.worked[span] + weeks * (hours.week[line] - hours.weekly[line])
        if is_endless(hours, line, span):
            return if_below(left, FOREVER, left + closed, instants)
        beyond = (hours.worked[span + 1] + weeks * hours.weekly[line]) - left
        instants = if_below(beyond, 0, instants, left + closed)
        left = if_below(beyond, 0, left, FOREVER)
    return instants
