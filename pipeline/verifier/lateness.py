"""A stored lateness against draws of the verifier's own."""

import random
from collections.abc import Mapping
from statistics import fmean, pstdev
from typing import Any

from pipeline.verifier.crews import Rosters, Step
from pipeline.verifier.shop import ExactShop
from pipeline.verifier.walk import Queues

# The shop's times are whole numbers, so a draw needs a finer unit than they do.
FINER = 1024
# Operations times passes, at about 20 µs each: for the recommended plan, and for all others together.
WORK = 100_000
FEWEST_PASSES, MOST_PASSES, MOST_PASSES_OF_OTHERS = 5, 600, 30
# Standard errors. A sound value lies further off about once in a million times, and somewhat oftener on few draws.
TOLERANCE = 5.0
ROUNDING = 1e-5  # of the worst lateness there can be


class Sampler:
    def __init__(self, instance: str, replan: str, solutions: int) -> None:
        self._shop, self._solutions = ExactShop(instance, "componentwise", replan, FINER), solutions
        self._random = random.Random(0)

    def _three_draws(self, value: Any) -> Any:
        """Under the component-wise max, each component is a week of its own."""
        low, mode, high = self._shop.time(value)
        return tuple(round(self._random.triangular(low, high, mode)) for _ in range(3)) if low < high else (low,) * 3

    def mismatch(
        self,
        queues: Queues,
        waits: Mapping[Step, int],
        rosters: Rosters,
        row: Mapping[str, Any],
        name: str,
        is_recommended: bool,
    ) -> str | None:
        """`name` is lateness or firm_lateness."""
        shop, stored, draws, only_firm = self._shop, row[name], row["lateness_draws"], name == "firm_lateness"
        waits = {step: instant * FINER for step, instant in waits.items()}
        least, _, most = shop.weighted_lateness(shop.timing(queues, waits, rosters, shop.time), only_firm)
        slack = ROUNDING * most + ROUNDING * stored
        if not least - slack <= stored <= most + slack:
            return f"{name} is {stored!r}, but every week's lies between {least!r} and {most!r}"
        if least == most:
            return None
        passes = min(MOST_PASSES, WORK // len(shop.operations))
        if not is_recommended:
            passes = min(MOST_PASSES_OF_OTHERS, passes // self._solutions)
        weeks = [
            late
            for _ in range(max(FEWEST_PASSES, passes))
            for late in shop.weighted_lateness(shop.timing(queues, waits, rosters, self._three_draws), only_firm)
        ]
        # A few draws can miss the rare bad week, which the run's own many have met.
        spread = max(pstdev(weeks), min(row[f"{name}_error"] * draws**0.5, (most - least) / 2))
        allowed = TOLERANCE * spread * (1 / len(weeks) + 1 / draws) ** 0.5 + slack
        if abs(stored - fmean(weeks)) > allowed:
            return f"{name} is {stored!r}, but {len(weeks)} new draws give {fmean(weeks):.6g} ± {allowed:.3g}"
        return None
