"""The few statistical tools that a study needs."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from mabc_core.model.instance import Array

Labels = Sequence[Hashable]


@dataclass(frozen=True)
class Fit:
    residual: float  # sum of squares
    freedom: int

    @property
    def variance(self) -> float | None:
        return self.residual / self.freedom if self.freedom else None


def codes(labels: Labels) -> Array:
    number: dict[Hashable, int] = {}
    return np.array([number.setdefault(label, len(number)) for label in labels])


def within(values: Array, blocks: Labels) -> Array:
    """Each column less its block's mean."""
    block = codes(blocks)
    return values - np.column_stack([(np.bincount(block, column) / np.bincount(block))[block] for column in values.T])


def fit(values: Array, blocks: Labels, factors: Sequence[Labels]) -> Fit:
    """Least squares on additive effects of the blocks and the factors, balanced or not."""
    indicators = [np.eye(len(set(labels)))[codes(labels)] for labels in factors]
    centred = within(np.column_stack([values, *indicators]), blocks)
    response, design = centred[:, 0], centred[:, 1:]
    weights, _, rank, _ = np.linalg.lstsq(design, response, rcond=1e-9)
    residual = float(((response - design @ weights) ** 2).sum())
    is_rounding = residual <= 1e-24 * float(values @ values)
    return Fit(0.0 if is_rounding else residual, len(values) - len(set(blocks)) - int(rank))


def f_test(full: Fit, reduced: Fit) -> tuple[float | None, float | None]:
    """F and p for the term that `reduced` lacks. Both are None without data enough to tell."""
    freedom, explained = reduced.freedom - full.freedom, max(0.0, reduced.residual - full.residual)
    if not freedom or full.variance is None:
        return None, None
    if full.variance == 0:
        return None, float(explained == 0)
    ratio = explained / freedom / full.variance
    return ratio, float(stats.f.sf(ratio, freedom, full.freedom))


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted so that the chance of any false finding among them stays within the level tested at."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(1.0, adjusted)[np.argsort(order)].tolist()


def signal_to_noise(values: Array, sign: int) -> float:
    """Taguchi's ratio in decibels, larger-the-better for sign 1 and smaller-the-better for -1. NaN at zero."""
    with np.errstate(divide="ignore"):
        ratio = -10 * np.log10(np.mean(values ** (-2.0 * sign)))
    return float(ratio) if np.isfinite(ratio) else np.nan
