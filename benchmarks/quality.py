"""Schedule quality at equal time: against published figures, against peers, and against ourselves."""

import csv
import shutil
from concurrent.futures import ThreadPoolExecutor
from statistics import mean, median
from unittest.mock import patch

import moocore
import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import IMAGES, INSTANCES, RESULTS, ROOT, SEEDS, Outcome, load, run, table
from benchmarks.peers import cp_sat, nsga2
from cluster.on_ray.runtime import ray_session
from mabc_core.kernels.problem import OBJECTIVES
from mabc_core.settings import PARTS
from pipeline import Result, RunConfig
from pipeline.outputs.plots.canvas import SERIES, save_figure, styled

# Expected makespans. The paper's own table is lost; its figures give these three.
PAPER_BEST = {"LD1": 28.5, "LD3": 43.75, "LD5": 54.75}
EDA_BEST = {"LD1": 29.0, "LD2": 45.25, "LD3": 45.75, "LD4": 35.75, "LD5": 54.75}
COMPONENTWISE_BEST = {"LD1": 28.5, "LD2": 45.25, "LD3": 43.5, "LD4": 34.25, "LD5": 53.25}
SHOPS = ("shop-1", "shop-2", "shop-3")
RECORD_SECONDS = 30

Curves = dict[str, dict[str, Outcome]]


def _middle(outcomes: list[Outcome]) -> Outcome:
    return sorted(outcomes, key=lambda outcome: (outcome.makespan, outcome.triangle[1]))[len(outcomes) // 2]


def _rivals(name: str) -> dict[str, Outcome]:
    instance = load(name)
    paper = run(instance, algorithm="paper", objectives="makespan", seed=1, local=True)
    return {"CP-SAT": cp_sat(instance), "paper": paper, "NSGA-II": nsga2(instance, "makespan")}


@styled
def _plot(curves: Curves, label: str, name: str) -> None:
    figure = Figure((3.7 * len(curves), 3.3), layout="constrained")
    for axes, (instance, outcomes) in zip(
        figure.subplots(1, len(curves), squeeze=False)[0], curves.items(), strict=True
    ):
        for solver, colour in zip(("mabc", "CP-SAT", "paper", "NSGA-II"), SERIES, strict=False):
            if solver in outcomes and (curve := outcomes[solver].curve):
                points = zip(*curve, (10, curve[-1][1]), strict=True)
                axes.step(*points, where="post", color=colour, label=solver, linewidth=3 if solver == "mabc" else 1.3)
        if "makespan" in label:
            best = outcomes["mabc"].makespan
            axes.set_ylim(0.97 * best, min(2.2 * best, 1.15 * max(outcome.makespan for outcome in outcomes.values())))
        axes.set(title=instance, xlabel="seconds", xlim=(0, 10))
    figure.axes[0].set_ylabel(label)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save_figure(figure, IMAGES / f"{name}.png")


def fuzzy() -> str:
    names, rows, curves = [f"LD{number}" for number in range(1, 7)], [], {}
    with ray_session(None, 2):
        ranking = {name: [run(load(name), objectives="makespan", seed=seed) for seed in SEEDS] for name in names}
        componentwise = {
            name: min(
                run(load(name), objectives="makespan", fuzzy_max="componentwise", seed=seed).makespan for seed in SEEDS
            )
            for name in COMPONENTWISE_BEST
        }
    for name, outcomes in ranking.items():
        middle, rivals, spans = _middle(outcomes), _rivals(name), sorted(outcome.makespan for outcome in outcomes)
        ours = ["{:g} ({:g}, {:g}, {:g})".format(middle.makespan, *middle.triangle), f"{spans[0]:g} to {spans[-1]:g}"]
        others = [outcome.makespan for outcome in rivals.values()]
        rows.append(
            [
                name,
                *ours,
                *others,
                middle.record["lower_bounds"]["makespan"],
                componentwise.get(name, ""),
                COMPONENTWISE_BEST.get(name, ""),
            ]
        )
        curves[name] = {"mabc": middle, **rivals}
    _plot({name: curves[name] for name in names[3:]}, "expected makespan", "fuzzy")
    return table(
        [
            "",
            "mabc, median",
            "range",
            "CP-SAT",
            "`paper`",
            "NSGA-II",
            "our bound",
            "component-wise: mabc, best",
            "Palacios et al.",
        ],
        rows,
    )


def _listed() -> dict[str, float]:
    with (INSTANCES / "fjsp/reference.csv").open() as file:
        return {row["instance"]: float(row["listed_best"]) for row in csv.DictReader(file)}


def crisp() -> str:
    listed = _listed()
    with ray_session(None, 2):
        ours = {name: run(load(name), objectives="makespan", seed=1) for name in listed}
    (RESULTS / "beaten.txt").write_text(" ".join(name for name in listed if ours[name].makespan < listed[name]))
    curves = {name: {"mabc": ours[name], **_rivals(name)} for name in listed}
    _plot({name: curves[name] for name in ("mk10", "dpp18a", "behnke16")}, "makespan", "crisp")
    solvers = list(curves["mk01"])
    rows: list[list[object]] = [
        [name, listed[name], *(outcome.makespan for outcome in curves[name].values())] for name in listed
    ]
    gaps = [
        [curves[name][solver].makespan / listed[name] - 1 for name in listed if len(curves[name][solver].values)]
        for solver in solvers
    ]
    rows.append(["mean above listed, where solved", "", *(f"{mean(gap):.2%}" for gap in gaps)])
    return table(["", "listed best", "mabc", "CP-SAT", "`paper`", "NSGA-II"], rows)


def records() -> str:
    """Longer runs where `crisp` beat the listed value. The verified schedule is kept as machine orders."""
    rows = []
    for name in (RESULTS / "beaten.txt").read_text().split():
        shutil.rmtree(RESULTS / name, ignore_errors=True)
        outcome = run(
            load(name), keep=RESULTS / name, objectives="makespan", seed=1, time_limit=RECORD_SECONDS, local=True
        )
        steps = Result(RESULTS / name).schedule().sort_by("position").to_pylist()
        lines = [
            f"{machine}: " + " ".join(f"{step['job']}.{step['step']}" for step in steps if step["machine"] == machine)
            for machine in load(name).machine_names
        ]
        (ROOT / "benchmarks/schedules").mkdir(exist_ok=True)
        (ROOT / f"benchmarks/schedules/{name}.txt").write_text(
            "\n".join([f"makespan {outcome.makespan:g}", *lines, ""])
        )
        rows.append([name, _listed()[name], outcome.makespan])
    return table(["", "listed best", f"mabc, {RECORD_SECONDS} s"], rows)


def _share_of_reference(name: str, outcome: Outcome) -> float:
    reference = np.loadtxt(INSTANCES / f"shops/{name}.front.csv", delimiter=",", skiprows=1)
    corner = [*1.5 * reference[:, :2].min(axis=0), 0]
    return moocore.hypervolume(outcome.values * [1, 1, -1], ref=corner) / moocore.hypervolume(
        reference * [1, 1, -1], ref=corner
    )


def fronts() -> str:
    variants = {"mabc": {}, "no migration": {"topology": "none"}, "one island": {"islands": 1}}
    with ray_session(None, 2):
        runs = {
            (name, variant): [run(load(name), seed=seed, **settings) for seed in SEEDS]
            for name in SHOPS
            for variant, settings in variants.items()
        }
    shares, makespans, curves = [], [], {}
    for name in SHOPS:
        instance = load(name)
        rivals = {
            "paper": run(instance, algorithm="paper", seed=1, local=True),
            "NSGA-II": nsga2(instance, ",".join(OBJECTIVES)),
        }
        ours = [sorted(_share_of_reference(name, outcome) for outcome in runs[name, variant]) for variant in variants]
        cells = [f"{median(values):.3f} ({values[0]:.3f} to {values[-1]:.3f})" for values in ours]
        shares.append([name, *cells, *(f"{_share_of_reference(name, outcome):.3f}" for outcome in rivals.values())])
        on_front = median(outcome.makespan for outcome in runs[name, "mabc"])
        alone = median(run(instance, objectives="makespan", seed=seed, local=True).makespan for seed in SEEDS[:3])
        makespans.append([name, on_front, alone, f"{on_front / alone - 1:.2%}"])
        curves[name] = {"mabc": runs[name, "mabc"][0], **rivals}
    _plot(curves, "hypervolume in the instance's box", "fronts")
    first = table(["", "mabc", "two islands, no migration", "one island", "`paper`", "NSGA-II"], shares)
    return (
        first + "\n\n" + table(["", "best makespan on the front", "makespan alone (3 seeds)", "difference"], makespans)
    )


def ablation() -> str:
    """One island for three seconds, mean of four seeds, two runs at a time."""

    def measure(name: str, part: str) -> str:
        instance, objectives = load(name), OBJECTIVES if name in SHOPS else "makespan"
        settings = {"objectives": objectives, "disable": part, "islands": 1, "time_limit": 3, "local": True}
        outcomes = list(threads.map(lambda seed: run(instance, seed=seed, **settings), range(1, 5)))
        return (
            f"{mean(_share_of_reference(name, each) for each in outcomes):.3f}"
            if name in SHOPS
            else f"{mean(each.makespan for each in outcomes):.1f}"
        )

    names = ("mk10", *SHOPS)
    with ThreadPoolExecutor(2) as threads, patch("pipeline.outputs.previews.write_previews"):
        rows = [[f"`{part}`" if part else "nothing", *(measure(name, part) for name in names)] for part in ("", *PARTS)]
    return table(["without", "mk10 makespan", *SHOPS], rows)


def paper() -> str:
    """The paper's experiment: its settings, 30 seeds, the makespan alone, two runs at a time."""
    settings = RunConfig.from_file(ROOT / "configs/paper.toml").model_dump(exclude_unset=True)
    rows = []
    with ThreadPoolExecutor(2) as threads, patch("pipeline.outputs.previews.write_previews"):
        for name in EDA_BEST:
            instance = load(name)
            outcomes = threads.map(
                lambda seed, instance=instance: run(instance, objectives="makespan", seed=seed, local=True, **settings),
                range(1, 31),
            )
            spans = sorted(outcome.makespan for outcome in outcomes)
            rows.append(
                [name, spans[0], round(mean(spans), 2), spans[-1], PAPER_BEST.get(name, "lost"), EDA_BEST[name]]
            )
    return table(["", "best", "mean", "worst", "the paper's best", "EDA's best"], rows)
