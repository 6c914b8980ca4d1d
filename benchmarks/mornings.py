"""A rough shop that is planned anew every working morning, from a full report.

The verifier's own floor carries each morning's lists out, so what is counted is its schedule.
"""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import mabc
from benchmarks.harness import SECONDS, checked, load, table
from benchmarks.rough import roughened, tuned_rule
from mabc_core.compiling import Array
from mabc_core.model.instance import Instance
from mabc_core.model.parts import DAY, UNIT_SECONDS, Variation
from pipeline.folder.parquet import write_table
from pipeline.folder.priorities import priority_table
from pipeline.folder.run import PRIORITIES
from pipeline.formats.json_writing import to_json
from pipeline.outputs.wording import rough_number
from pipeline.verifier import ExactShop
from pipeline.verifier.dispatched import read_lists
from pipeline.verifier.floor import Floor, Lists
from pipeline.verifier.walk import Timing, calm

SETTINGS: dict[str, Any] = {"islands": 2, "local": True, "tracking": False}
MORNING_SECONDS = 2
WEEKS = {"works-1": 3, "plant-3": 3, "works-2": 3}
WORKING_DAYS = 5
without_comparison = patch("pipeline.run.execution.space_to_compare", lambda *arguments: None)


def truth_of(shop: Instance, seed: int) -> ExactShop:
    """The shop with the times that its steps turn out to take, repairs and all. Changeovers take their mean time."""
    rng = np.random.default_rng(seed)

    def drawn(triangles: Array, share: Array) -> Array:
        low, mode, high = triangles.T
        below = share * (high - low)
        rising = low + np.sqrt(below * (mode - low))
        return np.where(below < mode - low, rising, high - np.sqrt((high - low - below) * (high - mode)))

    def crisp(times: Array) -> Array:
        return np.repeat(times.round()[:, None], 3, axis=1)

    spread = shop.variation.order
    factor = rng.lognormal(-(spread**2) / 2, spread, shop.num_jobs)[shop.operation_job[shop.mode_operation]]
    work = drawn(shop.mode_time, rng.random(shop.num_operations)[shop.mode_operation]) * factor
    if spread := shop.variation.step:
        work *= rng.lognormal(-(spread**2) / 2, spread, shop.num_operations)[shop.mode_operation]
    every, repair = np.array(shop.failures)[shop.mode_machine].T
    real = replace(
        shop,
        mode_time=crisp(work + rng.gamma(rng.poisson(work / every), repair)),
        lag=crisp(drawn(shop.lag, rng.random(shop.num_operations))),
        setups=tuple({pair: (round(sum(time) / 3),) * 3 for pair, time in own.items()} for own in shop.setups),
        variation=Variation(),
        failures=(),
    )
    return ExactShop(to_json(real), "componentwise")


class World:
    """How the work goes from here on, if the floor keeps its present lists."""

    timing: Timing

    def __init__(self, truth: ExactShop, lists: Lists) -> None:
        self._truth = truth
        self._work(lists, {}, {})

    def _work(self, lists: Lists, queues: dict[str, list[Any]], waits: dict[Any, int]) -> None:
        floor = Floor(self._truth, lists, (queues, waits, {}), lambda time: self._truth.time(time)[:1], calm)
        self.timing = floor.timing()
        self._queues = floor.queues

    def _taken(self, at: int) -> dict[str, list[Any]]:
        """What has been begun, if only by its changeover."""
        now = at * self._truth.scale
        return {
            name: [step for step in own if self.timing.changing[step][0][0] < now] for name, own in self._queues.items()
        }

    def reports(self, at: int) -> Iterator[dict[str, Any]]:
        taken = self._taken(at)
        for machine, steps in self._queues.items():
            for step in steps:
                start, end = (time[0] / self._truth.scale for time in self.timing.times[step])
                facts = {"machine": machine, "started": start, "ended": end if end <= at else None}
                if start >= at:
                    facts = (
                        {"machine": machine, "status": "set up"}
                        if step in taken[machine]
                        else {"status": "not started"}
                    )
                yield {"job": step[0], "step": step[1], **facts}

    def hand_out(self, lists: Lists, at: int) -> None:
        taken = self._taken(at)
        begun = {step: self.timing.times[step][0][0] for steps in taken.values() for step in steps}
        self._work(lists, taken, dict.fromkeys(self._truth.operations, at * self._truth.scale) | begun)

    def is_all_taken(self, at: int) -> bool:
        return self._taken(at) == self._queues

    @property
    def lateness(self) -> float:
        return self._truth.weighted_lateness(self.timing)[0]


def _one_week(first: mabc.Result, rule: Path, seed: int) -> list[float]:
    """The lateness by the rule, by the first lists, and by new ones each morning."""
    shop = first.instance
    truth = truth_of(shop, seed)
    world = World(truth, read_lists(truth, first.folder, first.recommended))
    lateness = [World(truth, read_lists(truth, rule, 1)).lateness, world.lateness]
    plan = first
    with tempfile.TemporaryDirectory() as scratch:
        for day in (day for day in count(1) if day % 7 < WORKING_DAYS):
            at = day * DAY // UNIT_SECONDS[shop.unit or "days"]
            if world.is_all_taken(at):
                break
            options = {"time_limit": MORNING_SECONDS, "seed": seed, "out": Path(scratch, str(day)), **SETTINGS}
            plan = mabc.replan(plan, at, progress=list(world.reports(at)), **options)
            world.hand_out(read_lists(truth, plan.folder, plan.recommended), at)
    print(f"{shop.name}, week {seed}: {[*lateness, world.lateness]}", file=sys.stderr)
    return [*lateness, world.lateness]


def mornings() -> str:
    rows = []
    for name, weeks in WEEKS.items():
        shop = roughened(load(name))
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(), without_comparison:
            warnings.simplefilter("ignore", mabc.ReadingWarning)
            first = checked(mabc.solve(shop, time_limit=SECONDS, out=Path(scratch, "first"), **SETTINGS).folder)
            priorities = tuned_rule(shop, first.record["evaluations"], 0).priorities
            assert priorities
            write_table(Path(scratch, PRIORITIES), priority_table(shop, 1, priorities))
            rule, kept, anew = np.mean([_one_week(first, Path(scratch), seed) for seed in range(weeks)], axis=0)
        rows.append([name, weeks, rough_number(rule, 2), f"{kept / rule:.2f}", f"{anew / rule:.2f}"])
    return table(["", "weeks", "the rule", "the first lists, kept", "new lists each morning"], rows)
