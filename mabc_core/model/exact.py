"""Decimal times as integers, so that 0.1 + 0.2 ties with 0.3."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.calendars import Hours, as_type, build_hours, closures, shift_edges
from mabc_core.model.changeovers import Changeovers, build_changeovers
from mabc_core.model.instance import Instance
from mabc_core.model.parts import UNIT_SECONDS
from mabc_core.model.pins import pinned_starts
from mabc_core.model.progress import Progress

# Below this, four times any completion time is an integer that a float holds exactly.
SAFE_HORIZON = 2**50


def meaning(value: float | Fraction, unit: str | None = None) -> Fraction:
    """The decimal that is written, unless it is the closest there is to whole seconds: 20 minutes in hours."""
    if isinstance(value, Fraction):
        return value
    decimal = Fraction(*Decimal(repr(float(value))).as_integer_ratio())
    if unit and decimal.denominator > 1:
        seconds = Fraction(round(decimal * UNIT_SECONDS[unit]), UNIT_SECONDS[unit])
        return seconds if float(seconds) == value else decimal
    return decimal


@dataclass(frozen=True)
class ExactTimes:
    """An instance's times multiplied by `scale`: int64 where safe, else Python integers."""

    scale: int
    unit: str | None
    grain: int  # divides every start and end
    horizon: int  # no schedule without waiting ends later
    mode_time: Array
    release: Array
    not_before: Array  # per operation, by its pin
    ready: Array
    due: Array
    lag: Array
    changeovers: Changeovers | None
    setup_time: Array
    hours: Hours | None

    def to_float(self, values: Array, divisor: int = 1) -> Array:
        return np.asarray(values / (self.scale * divisor), float)

    def to_integer(self, value: float | Fraction) -> int:
        return round(meaning(value, self.unit) * self.scale)

    def to_integers(self, values: Array) -> Array:
        distinct, where = np.unique(values, return_inverse=True)
        integers = np.array([self.to_integer(value) for value in distinct.tolist()], self.mode_time.dtype)
        return integers[where].reshape(np.shape(values))


def exact_times(instance: Instance, progress: Progress | None = None) -> ExactTimes:
    unit, due = instance.unit, np.nan_to_num(instance.due)
    setups = [corner for table in instance.setups for time in table.values() for corner in time]
    spans = [
        max(0.0, edge)
        for machine in range(instance.num_machines)
        for span in closures(instance, machine)
        for edge in span
    ]
    mode_time, not_before = instance.mode_time.copy(), pinned_starts(instance)
    for mode, rest in (progress.rests if progress else {}).items():
        mode_time[mode] = rest
    instants = np.concatenate(
        [instance.release, instance.ready, not_before, list(progress.numbers() if progress else ())]
    )
    timed = np.unique(np.concatenate([mode_time.ravel(), instance.lag.ravel(), instants, setups, spans]))
    values = np.union1d(timed, due)
    fractions, edges = [meaning(value, unit) for value in values.tolist()], list(shift_edges(instance))
    scale = lcm(*{fraction.denominator for fraction in (*fractions, *edges)})
    integers = np.array([each.numerator * (scale // each.denominator) for each in fractions], object)

    def scaled(part: Array) -> Array:
        return integers[np.searchsorted(values, part)]

    grain = gcd(*scaled(timed), *(int(edge * scale) for edge in edges)) or 1
    slowest = scaled(np.maximum.reduceat(mode_time[:, 2], instance.first_mode[:-1])).sum()
    if setups:
        slowest += instance.num_operations * scaled(np.array([max(setups)]))[0]
    if progress:
        slowest += scaled(np.array([work.remaining[2] for work in progress.started], float)).sum()
    horizon = int(scaled(instants).max() + scaled(instance.lag[instance.lag[:, 2] > 0, 2]).sum())
    hours = build_hours(instance, lambda value: int(meaning(value, unit) * scale)) if instance.has_closures else None
    if hours:
        # Once all weeks are alike, work takes its share of each, and an operation waits less than a week more.
        weeks = list(zip(hours.week.tolist(), hours.weekly.tolist(), strict=True))
        slowest = max(
            -(-slowest * week // weekly) + instance.num_operations * (week - weekly) for week, weekly in weeks
        )
        horizon += int(hours.opens.max())
    horizon += int(slowest)
    kind = np.int64 if max(horizon, integers[-1], -integers[0], scale) < SAFE_HORIZON else object
    integers = integers.astype(kind)

    changeovers, setup_time = None, np.zeros((1, 3), kind)
    if instance.has_setups:
        first = [machine.family for machine in progress.standing] if progress else instance.machine_families
        coming = [machine.next_family for machine in progress.standing] if progress else first
        changeovers, setup_time = build_changeovers(instance, first, coming, lambda table: scaled(table) * (table > 0))
    times = map(scaled, (mode_time, instance.release, not_before, instance.ready, due, instance.lag))
    return ExactTimes(scale, unit, grain, horizon, *times, changeovers, setup_time, hours and as_type(hours, kind))  # type: ignore[call-arg, arg-type]
