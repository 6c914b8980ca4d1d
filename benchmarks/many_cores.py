"""A simulation of more cores than the machine has: islands run in lock-step, and a round lasts as its slowest."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from statistics import mean
from threading import local

from matplotlib.figure import Figure

from benchmarks.harness import IMAGES, load, table
from benchmarks.peers import verified
from cluster.driver import FOREVER, epoch_seconds
from cluster.fronts import merge
from cluster.hosts import Host, Report, Task
from cluster.search import Search, State
from cluster.teamwork import migrate, play, teams_of
from mabc_core.island import Island
from mabc_core.model.instance import Instance
from pipeline import RunConfig
from pipeline.generate import generate
from pipeline.outputs.plots.canvas import SERIES, save_figure, styled
from pipeline.run.setup import Prepared

COUNTS, SECONDS = (1, 2, 4, 8, 16, 64), 4.0
# What handing out and taking in one island costs the driver on Ray, from the table `scale`.
HANDOVER = 0.002
BYTES_PER_SECOND = 3e9  # a network of 25 Gbit/s, for an island's way to a team-mate and back
FRONT_SIZE = 30
# Two runs differ by about as much as eight islands and one do.
EQUAL_SEEDS = (1, 2, 3, 4)


def _handover(task: Task) -> float:
    return HANDOVER + 2 * sum(getattr(value, "nbytes", 0) for value in vars(task.island).values()) / BYTES_PER_SECOND


def _in_lockstep(search: Search, count: int, seconds: float, seed: int) -> list[Island]:
    """The islands when the time is up. Epochs are cut as the driver cuts them, the last one short."""
    islands, clock, own, teams = State.start(search, count, seed).islands, 0.0, local(), teams_of(search, count)

    def run(task: Task) -> Report:
        own.host = getattr(own, "host", None) or Host(search.problem, search.colony)
        return own.host.run(task)

    def epoch(team: range) -> tuple[list[Report], float]:
        limit, spent, joining = min(seconds - clock, epoch_seconds(clock, count)), 0.0, time.perf_counter()
        tasks = [Task(index, islands[index], FOREVER, limit, seconds - clock) for index in team]

        def wave(turns: Sequence[Task]) -> list[Report]:
            nonlocal spent, joining
            spent += time.perf_counter() - joining + sum(map(_handover, turns[1:]))
            reports = list(map(run, turns) if len(teams) > 1 else threads.map(run, turns))
            spent, joining = spent + max(report.kernel_seconds for report in reports), time.perf_counter()
            return reports

        reports = play(search.problem, tasks, len(team), wave, clock=lambda: spent) if len(team) > 1 else wave(tasks)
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


def _quality(instance: Instance, objectives: str, count: int, seconds: float, seed: int = 1) -> float:
    """The makespan, or the hypervolume of a spread of the front."""
    prepared = Prepared.of(instance)
    search = prepared.search(RunConfig(objectives=objectives, time_limit=seconds).resolved(instance))
    islands = _in_lockstep(search, count, seconds, seed)
    fronts = [search.problem.origin[sequence] for sequence in merge(islands, search.problem.chosen, FRONT_SIZE)]
    orders = [list(zip(instance.mode_operation[modes], instance.mode_machine[modes], strict=True)) for modes in fronts]
    values = verified(instance, orders)
    return (
        float(values[:, 0].min())
        if objectives == "makespan"
        else round(search.box.hypervolume(values, search.objectives), 4)
    )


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
    job_shop, flexible = load("tai_100_100_1"), generate(500, 10, 50, 1)
    curves = {
        "tai_100_100_1: makespan": [_quality(job_shop, "makespan", count, SECONDS) for count in COUNTS],
        "5,000 fuzzy operations: hypervolume": [
            _quality(flexible, "makespan,workload,agreement", count, SECONDS) for count in COUNTS
        ],
    }
    _plot(curves)
    equal = [
        [f"{count} × {seconds} s", round(mean(spans)), min(spans), max(spans)]
        for count, seconds in ((8, 5), (1, 20))
        for spans in [[_quality(job_shop, "makespan", count, seconds, seed) for seed in EQUAL_SEEDS]]
    ]
    first = table(["islands", *map(str, COUNTS)], [[name, *values] for name, values in curves.items()])
    return f"{first}\n\n{table(['tai_100_100_1: islands × time', 'mean', 'best', 'worst'], equal)}"
