"""Decimal times as integers, so that 0.1 + 0.2 ties with 0.3."""

from dataclasses import dataclass
from decimal import Decimal
from math import gcd, lcm

import numpy as np

from mabc_core.model.instance import Array, Instance

# Below this, four times any completion time is an integer that a float holds exactly.
SAFE_HORIZON = 2**50


@dataclass(frozen=True)
class ExactTimes:
    """An instance's times multiplied by `scale`: int64 where safe, else Python integers."""

    scale: int
    grain: int  # divides every start and end
    horizon: int  # no schedule ends later
    mode_time: Array
    release: Array
    ready: Array
    due: Array

    def to_float(self, values: Array, divisor: int = 1) -> Array:
        return np.asarray(values / (self.scale * divisor), float)


def exact_times(instance: Instance) -> ExactTimes:
    parts = [instance.mode_time, instance.release, instance.ready, np.nan_to_num(instance.due)]
    values, where = np.unique(np.concatenate([part.ravel() for part in parts]), return_inverse=True)
    ratios = [Decimal(repr(value)).as_integer_ratio() for value in values.tolist()]
    scale = lcm(*{denominator for _, denominator in ratios})
    integers = np.array([numerator * (scale // denominator) for numerator, denominator in ratios], object)
    time, release, ready, due = (
        indices.reshape(part.shape)
        for part, indices in zip(parts, np.split(where, np.cumsum([part.size for part in parts[:-1]])), strict=True)
    )
    # `values` is sorted, so the largest index is the largest time.
    slowest = np.maximum.reduceat(time[:, 2], instance.first_mode[:-1])
    horizon = int(integers[slowest].sum() + integers[max(release.max(), ready.max())])
    grain = gcd(*integers[np.unique(np.concatenate([time.ravel(), release, ready]))]) or 1
    if max(horizon, integers[-1], scale) < SAFE_HORIZON:
        integers = integers.astype(np.int64)
    return ExactTimes(scale, grain, horizon, integers[time], integers[release], integers[ready], integers[due])


def expected_times_four(triangles: Array) -> Array:
    return triangles[..., 0] + 2 * triangles[..., 1] + triangles[..., 2]
