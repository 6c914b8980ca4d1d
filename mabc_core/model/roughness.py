"""What drawn weeks add to the triangles: a factor for each order and each step, and machines that fail.

`sampler.py` makes the draws. The fuzzy times know nothing of them.
"""

from collections.abc import Iterable
from functools import cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.reference import by_reference
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Factor, Failures, Triangle, Variation
from mabc_core.model.progress import Progress

# A normal or an exponential draw is looked up in a table with so many slices of equal chance.
SLICES = 8192
# The logarithms that an order's factor may have, in spreads from the usual one.
CANDIDATES = np.linspace(-6, 6, 601)
# Even where the shop states no other doubt, a reported time is taken to be off by about this share.
LEAST_NOISE = 0.05
# Makes a logistic curve stand in for the normal distribution function.
LOGISTIC_SLOPE = 1.702


@by_reference
class Roughness(NamedTuple):
    """The numbers from which a sampler draws factors and failures. Times are in ticks."""

    first_step: Array  # per operation: the first of its order, whose key stands for the order
    centre: Array  # per operation: the mean logarithm of its two factors together
    order_spread: Array  # per operation
    step_spread: float
    failure_rate: Array  # per machine, for a tick of work
    repair: Array  # per machine: the mean time
    normal: Array  # per slice
    exponential: Array  # per slice: a draw divided by its quantile, so that short gaps are not rounded


def roughness_of(
    instance: Instance, progress: Progress | None, jobs: Array, ticks_per_unit: float, precision: Any
) -> Roughness | None:
    """None for a shop without any. `jobs` gives the job of each operation that is drawn, in rising order."""
    if not instance.is_rough:
        return None
    variation = instance.variation
    known = progress.factors if progress else {}
    factors = np.array([known.get(job, variation.order_factor) for job in range(instance.num_jobs)], float)
    failures = [each or Failures(np.inf, 0.0) for each in instance.failures]
    normal, exponential = _tables()
    return Roughness(
        first_step=np.searchsorted(jobs, jobs).astype(np.uint32),
        centre=(factors[jobs, 0] - variation.step**2 / 2).astype(precision),
        order_spread=factors[jobs, 1].astype(precision),
        step_spread=float(variation.step),
        failure_rate=np.array([1 / (each.every * ticks_per_unit) for each in failures], precision),
        repair=np.array([each.repair * ticks_per_unit for each in failures], precision),
        normal=normal.astype(precision),
        exponential=exponential.astype(precision),
    )


@cache
def _tables() -> tuple[Array, Array]:
    """Each entry is its slice's mean, so that the tails keep their weight."""
    edges = np.arange(1, SLICES) / SLICES
    gauss = NormalDist()
    density = np.array([0.0, *(gauss.pdf(gauss.inv_cdf(edge)) for edge in edges.tolist()), 0.0])
    tail_mean = np.array([1.0, *((1 - edges) * (1 - np.log1p(-edges))), 0.0])
    middles = (np.arange(SLICES) + 0.5) / SLICES
    return -np.diff(density) * SLICES, -np.diff(tail_mean) * SLICES / middles


def mean_factor(roughness: Roughness) -> Array:
    """Per operation. It is 1 unless finished steps have told something of the order."""
    variance = roughness.order_spread.astype(float) ** 2 + roughness.step_spread**2
    return np.exp(roughness.centre + variance / 2)


def mean_slowdown(roughness: Roughness | None, operations: Array, machines: Array) -> Array:
    """By what factor work takes longer on average than its triangle says, for some operations on some machines."""
    if not roughness:
        return np.ones(len(operations))
    return mean_factor(roughness)[operations] * (1 + roughness.failure_rate * roughness.repair)[machines]


class FinishedStep(NamedTuple):
    """What the floor has reported of one step, with all times in one unit."""

    planned: Triangle
    took: float  # of open time, with any repairs
    failures: Failures | None  # of its machine


def factor_after(variation: Variation, steps: Iterable[FinishedStep]) -> Factor:
    """What is known of an order's factor once some of its steps are done, by Bayes's rule."""
    usual = variation.order_factor
    logarithms = usual.centre + usual.spread * CANDIDATES
    evidence = -(CANDIDATES**2) / 2
    for step in steps:
        if step.took > 0 and step.planned[2] > 0:
            evidence = evidence + _log_likelihood(step, variation.step, logarithms)
    chances = np.exp(evidence - evidence.max())
    centre = np.average(logarithms, weights=chances)
    return Factor(float(centre), float(np.average((logarithms - centre) ** 2, weights=chances) ** 0.5))


def _log_likelihood(step: FinishedStep, step_spread: float, logarithms: Array) -> Array:
    """Of what a step took, for each factor. A long one may have met a failure, and then says little of its order."""
    low, mode, high = step.planned
    mean = (low + mode + high) / 3
    variance = ((high - low) ** 2 - (mode - low) * (high - mode)) / 18
    spread = max(LEAST_NOISE, (np.log1p(variance / mean**2) + step_spread**2) ** 0.5)
    work = mean * np.exp(logarithms)
    excess = np.log(step.took / work) / spread + spread / 2
    undisturbed = -(excess**2) / 2 - np.log(step.took * spread * np.sqrt(2 * np.pi))
    if not (step.failures and step.failures.repair):
        return undisturbed
    expected = work / step.failures.every
    chance = -np.expm1(-expected)
    repairs = step.failures.repair * expected / chance
    has_room = -np.logaddexp(0, -LOGISTIC_SLOPE * excess)
    repaired = np.log(chance / repairs) - np.maximum(0, step.took - work) / repairs + has_room
    return np.logaddexp(undisturbed - expected, repaired)
