"""Schedule quality at equal time: against published figures, against peers, and against ourselves."""

import csv
from concurrent.futures import ThreadPoolExecutor
from statistics import mean

import moocore
import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import IMAGES, INSTANCES, ROOT, SEEDS, Outcome, benchmark, load, run, table
from benchmarks.peers import cp_sat, nsga2
from pipeline import RunConfig
from pipeline.config import DEFAULT_OBJECTIVES
from pipeline.outputs.plots.canvas import SERIES, save_figure, styled
from pipeline.outputs.wording import rough_number

# Expected makespans. The paper's own table is lost; its figures give these three.
PAPER_BEST = {"LD1": 28.5, "LD3": 43.75, "LD5": 54.75}
EDA_BEST = {"LD1": 29.0, "LD3": 45.75, "LD5": 54.75}
# Palacios et al. (2015), apparently under the component-wise max.
PALACIOS_BEST = {"LD1": 28.5, "LD2": 45.25, "LD3": 43.5, "LD4": 34.25, "LD5": 53.25}
TEXTBOOK_PARTS = ("construction", "tabu", "balancing", "screening", "exchanges", "retiming")
SHOPS = ("shop-1", "shop-2", "shop-3")

Curves = dict[str, dict[str, Outcome]]


@styled
def _plot(curves: Curves, label: str, name: str) -> None:
    figure = Figure((3.7 * len(curves), 3.3), layout="constrained")
    for axes, (instance, outcomes) in zip(
        figure.subplots(1, len(curves), squeeze=False)[0], curves.items(), strict=True
    ):
        for solver, colour in zip(("mabc", "NSGA-II"), SERIES, strict=False):
            if solver in outcomes and (curve := outcomes[solver].curve):
                points = zip(*curve, (10, curve[-1][1]), strict=True)
                axes.step(*points, where="post", color=colour, label=solver, linewidth=3 if solver == "mabc" else 1.3)
        axes.set(title=instance, xlabel="seconds", xlim=(0, 10))
    figure.axes[0].set_ylabel(label)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save_figure(figure, IMAGES / f"{name}.png")


def fuzzy() -> str:
    rows = []
    for name in (f"LD{number}" for number in range(1, 7)):
        instance = load(name)
        runs = [run(instance, objectives="makespan", seed=seed) for seed in SEEDS]
        runs.sort(key=lambda each: each.makespan)
        ours = runs[0]
        value = "{:g} ({:g}, {:g}, {:g})".format(ours.makespan, *ours.triangle)
        rows.append(
            [name, value, runs[-1].makespan, cp_sat(instance).makespan, ours.record["lower_bounds"]["makespan"]]
        )
    return table(["", "mabc, best", "worst", "CP-SAT", "our bound"], rows)


def lei() -> str:
    """Under the component-wise max: five seeds, each on one core."""
    gaps = benchmark("lei/LD?.txt", PALACIOS_BEST, 5, fuzzy_max="componentwise")
    rows = [[row["instance"], row["best"], round(row["mean"], 2), row["reference"] or ""] for row in gaps]
    return table(["", "best", "mean", "Palacios et al."], rows)


def crisp() -> str:
    with (INSTANCES / "fjsp/reference.csv").open() as file:
        listed = {row["instance"]: row for row in csv.DictReader(file)}
    rows = []
    gaps = []
    for name, row in listed.items():
        ours = mean(run(load(name), objectives="makespan", seed=seed).makespan for seed in SEEDS)
        rows.append([name, row["later_best"], rough_number(ours, 4), row["cpsat_10s"]])
        gaps.append(ours / float(row["later_best"]) - 1)
    return table(["", "best published", "mabc", "CP-SAT, quoted"], [*rows, ["mean", "", f"{mean(gaps):+.1%}", ""]])


def _share_of_reference(name: str, outcome: Outcome) -> float:
    reference = np.loadtxt(INSTANCES / f"shops/{name}.front.csv", delimiter=",", skiprows=1)
    corner = [*1.5 * reference[:, :2].min(axis=0), 0]
    return moocore.hypervolume(outcome.values[:, :3] * [1, 1, -1], ref=corner) / moocore.hypervolume(
        reference * [1, 1, -1], ref=corner
    )


def fronts() -> str:
    rows = []
    curves = {}
    for name in SHOPS:
        instance = load(name)
        prompt, waiting = ([run(instance, seed=seed, waiting=waits) for seed in SEEDS] for waits in (False, True))
        peer = nsga2(instance, ",".join(DEFAULT_OBJECTIVES))
        curves[name] = {"mabc": prompt[0], "NSGA-II": peer}
        shares = (mean(_share_of_reference(name, each) for each in runs) for runs in (prompt, waiting, [peer]))
        rows.append([name, *(f"{share:.2f}" for share in shares)])
    _plot(curves, "hypervolume in the instance's box", "fronts")
    return table(["", "mabc", "with `waiting`", "NSGA-II"], rows)


def ablation() -> str:
    """One island for three seconds, mean of four seeds, two runs at a time."""

    def measure(name: str, part: str) -> str:
        instance = load(name)
        objectives = DEFAULT_OBJECTIVES if name in SHOPS else "makespan"
        settings = {"objectives": objectives, "disable": part, "islands": 1, "time_limit": 3, "local": True}
        outcomes = list(threads.map(lambda seed: run(instance, seed=seed, **settings), range(1, 5)))
        return (
            f"{mean(_share_of_reference(name, each) for each in outcomes):.2f}"
            if name in SHOPS
            else rough_number(mean(each.makespan for each in outcomes))
        )

    names = ("mk10", "ta41", "dmu76", *SHOPS[1:])
    with ThreadPoolExecutor(2) as threads:
        rows = [
            [f"`{part}`" if part else "nothing", *(measure(name, part) for name in names)]
            for part in ("", *TEXTBOOK_PARTS)
        ]
    return table(["without", *names], rows)


def paper() -> str:
    """The paper's experiment: its settings, 30 seeds, the makespan alone, two runs at a time."""
    settings = RunConfig.from_file(ROOT / "configs/paper.toml").model_dump(exclude_unset=True)
    gaps = benchmark("lei/LD[135].txt", PAPER_BEST, 30, **settings)
    rows = [
        [
            row["instance"],
            row["best"],
            round(row["mean"], 1),
            round(row["sd"], 1),
            row["reference"],
            EDA_BEST[row["instance"]],
        ]
        for row in gaps
    ]
    return table(["", "best", "mean", "sd", "the paper's best", "EDA's best"], rows)
