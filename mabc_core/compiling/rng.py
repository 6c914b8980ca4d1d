"""SplitMix64. Its state is one array element, so it moves and is checkpointed with its island."""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel

STEP = np.uint64(0x9E3779B97F4A7C15)
EXPONENTIAL_QUANTILES = -np.log((np.arange(1024) + 0.5) / 1024)


def seeded(*entropy: int) -> Array:
    return np.random.SeedSequence(entropy).generate_state(1, np.uint64)


@inlined
def _mixed(state: np.uint64) -> int:
    bits = np.uint64(state)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(bits >> np.uint64(32))


@inlined
def random_bits(rng: Array) -> int:
    """32 random bits."""
    rng[0] += STEP
    return _mixed(rng[0])


@inlined
def scrambled(number: int) -> int:
    """32 random bits that follow from a number: those of the generator after so many steps."""
    return _mixed(np.uint64(number) * STEP)


@inlined
def below(rng: Array, count: int) -> int:
    return int((random_bits(rng) * count) >> 32)


@inlined
def uniform(rng: Array) -> float:
    """Strictly between 0 and 1."""
    return float((random_bits(rng) + 0.5) * 2.0**-32)


@inlined
def exponential(rng: Array) -> float:
    """With a mean of 1. A logarithm for each proposal would be a sixth of the annealer's time."""
    return EXPONENTIAL_QUANTILES[below(rng, len(EXPONENTIAL_QUANTILES))]


@inlined
def log_uniform(rng: Array, least: float, most: float) -> float:
    return least * (most / least) ** uniform(rng)


@kernel
def shuffle(rng: Array, values: Array) -> None:
    for index in range(len(values) - 1, 0, -1):
        other = below(rng, index + 1)
        values[index], values[other] = values[other], values[index]
