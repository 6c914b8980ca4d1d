"""A stored mean over drawn weeks, against draws of the verifier's own."""

import random
from collections.abc import Mapping
from math import inf
from statistics import fmean, pstdev
from typing import Any

from pipeline.verifier.crews import Rosters, Step
from pipeline.verifier.luck import Luck, is_rough
from pipeline.verifier.shop import ExactShop
from pipeline.verifier.walk import Queues, Timing

# The shop's times are whole numbers, so a draw needs a finer unit than they do.
FINER = 1024
# Operations times weeks, at about 2 µs each: for the recommended plan, and for all others together.
WORK = 300_000
FEWEST_WEEKS = 15
MOST_WEEKS = 1800
MOST_WEEKS_OF_OTHERS = 90
# Standard errors. A sound value lies further off about once in a million times, and somewhat oftener on few draws.
TOLERANCE = 5.0
ROUNDING = 1e-5  # of the worst value there can be


class Sampler:
    def __init__(self, instance: str, replan: str, solutions: int) -> None:
        self._shop = ExactShop(instance, "componentwise", replan, FINER)
        self._solutions = solutions
        self._random = random.Random(0)

    def _measured(self, timing: Timing, name: str) -> list[float]:
        """In each week, in the shop's unit."""
        if name == "finish":
            return [max(0, *ends) / self._shop.scale for ends in zip(*timing.job_end.values(), strict=True)]
        return self._shop.weighted_lateness(timing, only_firm=name == "firm_lateness")

    def mismatch(
        self,
        queues: Queues,
        waits: Mapping[Step, int],
        rosters: Rosters,
        row: Mapping[str, Any],
        name: str,
        is_recommended: bool,
    ) -> str | None:
        """`name` is finish, lateness or firm_lateness."""
        shop = self._shop
        stored = row[name]
        draws = row["lateness_draws"]
        waits = {step: instant * FINER for step, instant in waits.items()}
        least, _, most = self._measured(shop.timing(queues, waits, rosters, shop.time), name)
        slack = ROUNDING * most + ROUNDING * stored
        if is_rough(shop):
            least = 0.0
            most = inf
        if not least - slack <= stored <= most + slack:
            return f"{name} is {stored!r}, but every week's lies between {least!r} and {most!r}"
        if least == most:
            return None
        count = min(MOST_WEEKS, WORK // len(shop.operations))
        if not is_recommended:
            count = min(MOST_WEEKS_OF_OTHERS, count // self._solutions)
        weeks = list[float]()
        at_once = max(3, min(max(FEWEST_WEEKS, count), WORK // len(shop.operations)))
        while len(weeks) < max(FEWEST_WEEKS, count):
            luck = Luck(shop, self._random, at_once)
            timing = shop.timing(queues, waits, rosters, luck.time, luck.roughen)
            weeks += self._measured(timing, name)
        # A few draws can miss the rare bad week, which the run's own many have met.
        spread = max(pstdev(weeks), min(row[f"{name}_error"] * draws**0.5, (most - least) / 2))
        allowed = TOLERANCE * spread * (1 / len(weeks) + 1 / draws) ** 0.5 + slack
        if abs(stored - fmean(weeks)) > allowed:
            return f"{name} is {stored!r}, but {len(weeks)} new draws give {fmean(weeks):.6g} ± {allowed:.3g}"
        return None
