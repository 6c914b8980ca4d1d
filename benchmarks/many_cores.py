"""A simulation of more cores than the machine has: islands run in lock-step, and a round lasts as its slowest."""

import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from threading import local
from typing import Any

from matplotlib.figure import Figure

from benchmarks import lateness
from benchmarks.harness import IMAGES, SEEDS, command, load, over_seeds, peak_actor_memory, table, write_works
from benchmarks.peers import verified
from benchmarks.rough import roughened
from cluster.driver import FOREVER, epoch_seconds
from cluster.fronts import merge
from cluster.hosts import Host, Report, Task
from cluster.search import Search, State
from cluster.teamwork import migrate, play, teams_of
from mabc_core.model.instance import Instance
from mabc_core.model.objectives import LATENESS
from mabc_core.model.simulation import simulate
from mabc_core.search.island import Island
from mabc_core.search.solutions import solution_of
from pipeline import RunConfig, read_instance
from pipeline.generate import generate
from pipeline.outputs.plots.canvas import SERIES, save_figure, styled
from pipeline.outputs.wording import rough_number
from pipeline.run.setup import Prepared

COUNTS = (1, 2, 4, 8, 16, 64)
SECONDS = 4.0
# What handing out and taking in one island costs the driver on Ray, from the table `scale`.
HANDOVER = 0.002
BYTES_PER_SECOND = 3e9  # a network of 25 Gbit/s, for an island's way to a team-mate and back
FRONT_SIZE = 30
# Two runs differ by about as much as eight islands and one do.
EQUAL_SEEDS = (1, 2, 3, 4)
# For each order book's recipe: islands and seconds.
LATENESS_RUNS = {(3, 1450, 30, 30): ((1, 8), (8, 8), (1, 32)), (4, 7000, 60, 40): ((1, 10), (64, 10), (1, 160))}
ROUGH_RUNS = {(3, 1450, 30, 30): ((1, 8), (8, 8), (1, 48)), (4, 7000, 60, 40): ((1, 10), (64, 10), (1, 320))}
ROUGH_DRAWS = 96

Runs = dict[tuple[int, int], list[float]]  # by islands and seconds: each seed's lateness


def _handover(task: Task) -> float:
    return HANDOVER + 2 * sum(getattr(value, "nbytes", 0) for value in vars(task.island).values()) / BYTES_PER_SECOND


def _in_lockstep(search: Search, count: int, seconds: float, seed: int) -> list[Island]:
    """The islands when the time is up. Epochs are cut as the driver cuts them, the last one short."""
    islands = State.start(search, count, seed).islands
    clock = 0.0
    own = local()
    teams = teams_of(search, count)

    def run(task: Task) -> Report:
        own.host = getattr(own, "host", None) or Host(search.problem, search.colony)
        return own.host.run(task)

    def epoch(team: range) -> tuple[list[Report], float]:
        limit = min(seconds - clock, epoch_seconds(clock, count))
        spent = 0.0
        joining = time.perf_counter()
        tasks = [Task(index, islands[index], FOREVER, limit, seconds - clock) for index in team]

        def wave(turns: Sequence[Task]) -> list[Report]:
            nonlocal spent, joining
            spent += time.perf_counter() - joining + sum(map(_handover, turns[1:]))
            reports = list(map(run, turns) if len(teams) > 1 else threads.map(run, turns))
            spent = spent + max(report.kernel_seconds for report in reports)
            joining = time.perf_counter()
            return reports

        if len(team) > 1:
            reports = play(search.problem, search.colony, tasks, len(team), wave, clock=lambda: spent)
        else:
            reports = wave(tasks)
        return reports, spent

    with ThreadPoolExecutor(2) as threads:
        while True:
            reports, times = zip(*(threads.map(epoch, teams) if len(teams) > 1 else map(epoch, teams)), strict=True)
            islands = [report.island for team in reports for report in team]
            started = time.perf_counter()
            following = [island for team in teams for island in migrate(search, team, islands)]
            clock += max(times) + time.perf_counter() - started + count * HANDOVER
            if clock >= seconds:
                return islands
            islands = following


def _quality(instance: Instance, objectives: str, count: int, seconds: float, seed: int) -> float:
    """The makespan, or the hypervolume of a spread of the front."""
    prepared = Prepared.of(instance)
    search = prepared.search(RunConfig(objectives=objectives, time_limit=seconds).resolved(instance))
    islands = _in_lockstep(search, count, seconds, seed)
    fronts = [search.problem.origin[sequence] for sequence in merge(islands, search.problem.chosen, FRONT_SIZE)]
    orders = [list(zip(instance.mode_operation[modes], instance.mode_machine[modes], strict=True)) for modes in fronts]
    values = verified(instance, orders)
    return float(values[:, 0].min()) if objectives == "makespan" else search.box.hypervolume(values, search.objectives)


@styled
def _plot(curves: dict[str, list[float]]) -> None:
    figure = Figure((8, 3), layout="constrained")
    for axes, (title, values) in zip(figure.subplots(1, 2), curves.items(), strict=True):
        axes.plot(COUNTS, values, "o-", color=SERIES[0])
        axes.set(title=title, xscale="log", xlabel=f"islands, {SECONDS:g} s each (simulated)")
        axes.set_xticks(COUNTS, list(map(str, COUNTS)))
        axes.minorticks_off()
    save_figure(figure, IMAGES / "islands.png")


def islands() -> str:
    job_shop = load("tai_100_100_1")
    flexible = generate(500, 10, 50, 1)

    def curve(shop: Instance, objectives: str) -> list[float]:
        return [mean(_quality(shop, objectives, count, SECONDS, seed) for seed in SEEDS) for count in COUNTS]

    curves = {
        "tai_100_100_1: makespan": curve(job_shop, "makespan"),
        "5,000 fuzzy operations: hypervolume": curve(flexible, "makespan,workload,agreement"),
    }
    _plot(curves)
    equal = [
        [f"{count} × {seconds} s", *map(rough_number, (mean(spans), min(spans), max(spans)))]
        for count, seconds in ((8, 5), (1, 20))
        for spans in [[_quality(job_shop, "makespan", count, seconds, seed) for seed in EQUAL_SEEDS]]
    ]
    first = table(
        ["islands", *map(str, COUNTS)],
        [[name, *(rough_number(value) for value in values)] for name, values in curves.items()],
    )
    return f"{first}\n\n{table(['tai_100_100_1: islands × time', 'mean', 'best', 'worst'], equal)}"


def _lateness(instance: Instance, count: int, seconds: float, seed: int) -> float:
    """Of the least late plan, with the default objectives, in weeks that no search saw."""
    prepared = Prepared.of(instance)
    search = prepared.search(RunConfig(time_limit=seconds).resolved(instance))
    _in_lockstep(search, 1, 0.1, 0)  # compiles
    islands = _in_lockstep(search, count, seconds, seed)
    slot = search.problem.slots.index(LATENESS)
    plans = (plan for island in islands for plan in zip(island.archive_scores, island.archive_sequences, strict=True))
    solution = solution_of(search.problem, prepared.exact, min(plans, key=lambda plan: plan[0][slot])[1])
    modes = solution.modes
    verified(instance, [list(zip(instance.mode_operation[modes], instance.mode_machine[modes], strict=True))])
    draws = ROUGH_DRAWS if instance.is_rough else lateness.DRAWS
    return float(simulate(prepared.timetabler("componentwise"), solution, draws, lateness.SEED).lateness.mean())


@styled
def _plot_lateness(shops: dict[str, Runs]) -> None:
    figure = Figure((8, 3), layout="constrained")
    for axes, (title, runs) in zip(figure.subplots(1, 2), shops.items(), strict=True):
        means = [*map(mean, runs.values())]
        bars = axes.bar([f"{count} × {seconds} s" for count, seconds in runs], means, color=SERIES[0])
        axes.bar_label(bars, [rough_number(late, 2) for late in means])
        axes.set(title=title, xlabel="islands × time (simulated)", ylabel="lateness", yticks=[])
        axes.margins(y=0.12)
    save_figure(figure, IMAGES / "lateness-islands.png")


def _on_order_books(runs: dict[Any, Any], in_world: Callable[[Instance], Instance]) -> dict[str, Runs]:
    shops = {}
    for recipe, budgets in runs.items():
        with tempfile.TemporaryDirectory() as scratch:
            instance = in_world(read_instance(write_works(Path(scratch), *recipe), notes=[]))
        shops[f"{instance.num_operations:,} operations"] = {
            budget: [_lateness(instance, *budget, seed) for seed in SEEDS] for budget in budgets
        }
    return shops


def lateness_islands() -> str:
    shops = _on_order_books(LATENESS_RUNS, lambda shop: shop)
    _plot_lateness(shops)
    return _by_budget(shops)


def rough_islands() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        largest = write_works(Path(scratch), *max(ROUGH_RUNS))
        flags = ["--order-variation", 0.2, "--mtbf", 6000, "--mttr", 240, "--islands", 2, "--no-tracking"]
        memory = peak_actor_memory(lambda: command("solve", largest, *flags, cwd=scratch))
    return f"{_by_budget(_on_order_books(ROUGH_RUNS, roughened))}\n\nPeak of an island on Ray: {memory:.0f} MiB"


def _by_budget(shops: dict[str, Runs]) -> str:
    rows = [
        [name, count, f"{seconds} s", over_seeds(late, 2)]
        for name, runs in shops.items()
        for (count, seconds), late in runs.items()
    ]
    return table(["", "islands", "each", "lateness"], rows)
