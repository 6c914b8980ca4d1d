"""Rough shops, against the plain rule. It is tuned on as many weeks as our search had, and judged in the same ones."""

import csv
import random
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from timeit import repeat
from typing import NamedTuple

import numpy as np

import mabc
from benchmarks.harness import INSTANCES, SECONDS, SEEDS, checked, command, load, table
from benchmarks.lateness import LARGE_SECONDS, SEED
from mabc_core.model.floor.simulation import DrawnFloor
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Failures, Variation
from mabc_core.model.sampler import SEARCH
from mabc_core.model.simulation import drawn_plan, simulate
from mabc_core.model.timetable import Solution
from mabc_core.search.lists.plain_rule import plain_rule
from mabc_core.search.lists.vectors import ListSpace
from pipeline.folder.parquet import read_table
from pipeline.folder.plans import read_plan
from pipeline.folder.run import SIMULATED_JOBS
from pipeline.formats.json_writing import to_json
from pipeline.generate import generate
from pipeline.outputs.wording import rough_number
from pipeline.run.setup import Prepared
from pipeline.verifier import ExactShop
from pipeline.verifier.dispatched import read_lists
from pipeline.verifier.floor import Floor
from pipeline.verifier.luck import Luck

LARGE = 9000
# Operations times weeks: to judge a plan by, and for the verifier's own floor.
WORK = 2_000_000
INDEPENDENT_WORK = 30_000
CALM_RULE = 222_653  # as published for works-3 without its roughness
# Orders, steps and machines.
BOOKS = ((60, 5, 9), (150, 6, 15), (400, 6, 24), (1250, 8, 36))


class Outcome(NamedTuple):
    """Of one run. All but the last two are mean weighted lateness."""

    ours: float
    rule: float
    kept_order: float  # of our schedule
    reported: float
    independent: float
    dates_kept: float
    weeks: int  # that the search went through


def roughened(shop: Instance) -> Instance:
    """As in the published table."""
    return replace(shop, variation=Variation(order=0.2), failures=(Failures(6000.0, 240.0),) * shop.num_machines)


def tuned_rule(shop: Instance, weeks: int, seed: int) -> Solution:
    prepared = Prepared.of(shop)
    drawn = DrawnFloor(prepared.timetabler("componentwise"), prepared.pending, seed, SEARCH)
    return plain_rule(ListSpace(drawn), weeks, seed)


def _on_the_verifiers_floor(run: mabc.Result, promised: np.ndarray) -> tuple[float, float]:
    """The lateness, and the share of the dates that are kept."""
    shop = ExactShop(to_json(run.instance), "componentwise", finer=64)
    lists = read_lists(shop, run.folder, run.recommended)
    source = random.Random(run.record["config"]["seed"])
    lucks = (Luck(shop, source, 1) for _ in range(INDEPENDENT_WORK // len(shop.operations)))
    weeks = [Floor(shop, lists, ({}, {}, {}), luck.time, luck.roughen).timing() for luck in lucks]
    ends = np.array([[end / shop.scale for (end,) in week.job_end.values()] for week in weeks])
    return float(np.mean([shop.weighted_lateness(week) for week in weeks])), float((ends <= promised).mean())


def _outcome(folder: Path) -> Outcome:
    run = checked(folder)
    shop = run.instance
    ours = read_plan(run).as_solution(run.timetabler)
    rule = tuned_rule(shop, run.record["evaluations"], run.record["config"]["seed"])
    draws = WORK // shop.num_operations
    plans = (ours, rule, ours._replace(priorities=None, not_before=None))
    lateness = [float(simulate(run.timetabler, each, draws, SEED).lateness.mean()) for each in plans]
    promised = read_table(run.folder / SIMULATED_JOBS)["end_p90"].to_numpy()
    reported = run.front["lateness"][run.recommended - 1].as_py()
    return Outcome(*lateness, reported, *_on_the_verifiers_floor(run, promised), run.record["evaluations"])


def mean_outcome(shop: Instance, *flags: object) -> tuple[Outcome, float]:
    """Of the default command, over the seeds. Also the largest share of the rule's lateness that any seed had."""
    seconds = LARGE_SECONDS if shop.num_operations >= LARGE else SECONDS
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "shop.json").write_text(to_json(shop))
        for seed in SEEDS:
            budget = ["--islands", 2, "--time-limit", seconds, "--seed", seed]
            command("solve", "shop.json", *budget, *flags, "--out", seed, "--no-tracking", cwd=scratch)
        with ProcessPoolExecutor(2, get_context("spawn")) as processes:
            outcomes = list(processes.map(_outcome, [Path(scratch, str(seed)) for seed in SEEDS]))
    print(shop.name, *outcomes, sep="\n  ", file=sys.stderr)
    return Outcome(*np.mean(outcomes, axis=0)), max(each.ours / each.rule for each in outcomes)


def trust(mean: Outcome) -> list[str]:
    return [f"{mean.dates_kept:.0%}", f"{mean.reported / mean.independent - 1:+.0%}"]


def rough() -> str:
    with (INSTANCES.parent / "sets/rough.csv").open() as file:
        published = {Path(row["file"]).stem: row for row in csv.DictReader(file)}
    rows = []
    shares = []
    for name, row in published.items():
        mean, _ = mean_outcome(roughened(load(name)))
        rule = float(row["rule"])
        shares.append((mean.ours / rule, mean.ours / mean.rule))
        rows.append(
            [
                name,
                *map(rough_number, (mean.ours, rule, mean.rule)),
                *(f"{each:.2f}" for each in shares[-1]),
                *trust(mean),
            ]
        )
    rows.append(
        [
            "**geometric mean**",
            "",
            "",
            "",
            *(f"**{geometric_mean(each):.2f}**" for each in zip(*shares, strict=True)),
            "",
            "",
        ]
    )
    calm, _ = mean_outcome(load("works-3"), "--floor", "dispatches")
    figures = map(rough_number, (calm.ours, CALM_RULE, calm.rule))
    rows.append(
        ["works-3, calm", *figures, f"{calm.ours / CALM_RULE:.2f}", f"{calm.ours / calm.rule:.2f}", *trust(calm)]
    )
    header = ["mabc", "the rule, published", "the rule, tuned here", "of the first", "of the second"]
    return table(["", *header, "90% dates kept", "reported lateness"], rows)


def _floor_speed(shop: Instance) -> float:
    """The microseconds that a week on the floor takes for each operation, at the best of five tries."""
    plan = drawn_plan(Prepared.of(shop).timetabler("componentwise"), tuned_rule(shop, 0, 0), SEED)
    weeks = WORK // shop.num_operations // 2
    return min(repeat(lambda: list(plan.job_ends(weeks)), number=1, repeat=5)) * 1e6 / weeks / shop.num_operations


def books() -> str:
    rows = []
    for size in BOOKS:
        shop = generate(*size, seed=1, rules="book,rough")
        mean, worst = mean_outcome(shop)
        figures = map(rough_number, (mean.ours, mean.rule, mean.kept_order))
        shares = (
            f"{mean.ours / mean.rule:.2f}",
            f"{worst:.2f}",
            f"{mean.dates_kept:.0%}",
            f"{_floor_speed(shop):.2f} µs",
        )
        rows.append([" ".join(map(str, size)), f"{shop.num_operations:,}", *figures, *shares])
    header = [
        "operations",
        "mabc",
        "the rule",
        "our schedule, kept",
        "of the rule's",
        "worst seed",
        "90% dates kept",
        "an operation",
    ]
    return table(["orders, steps, machines", *header], rows)
