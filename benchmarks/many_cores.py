"""A simulation of more cores than the machine has: islands run in lock-step, and a round lasts as its slowest."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import local

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import IMAGES, load, table
from benchmarks.peers import verified
from cluster.fronts import merge
from cluster.search import Search, State
from cluster.teamwork import is_teamwork, next_round
from mabc_core.island import Island, Searcher
from mabc_core.model.instance import Instance
from pipeline import RunConfig
from pipeline.generate import generate
from pipeline.outputs.plots.canvas import SERIES, save_figure, styled
from pipeline.run.setup import Prepared

COUNTS, SECONDS = (1, 4, 16, 64), 2.0
# What handing out and taking in one island costs the driver on Ray, from the table `scale`.
HANDOVER = 0.002
FRONT_ROUND, FRONT_SIZE = 0.5, 12


def _in_lockstep(search: Search, count: int, seconds: float) -> list[Island]:
    """The islands after the last round that ends within the time."""
    islands, clock, own = State.start(search, count, 1).islands, 0.0, local()
    is_team = is_teamwork(search.problem, search.colony)

    def turn(island: Island) -> tuple[Island, float]:
        own.searcher = getattr(own, "searcher", None) or Searcher(search.problem, search.colony)
        goal, limit = (island.generation + 1, np.inf) if is_team else (2**62, FRONT_ROUND)
        return own.searcher.run(island, goal, limit)

    with ThreadPoolExecutor(2) as threads:
        while True:
            later, times = zip(*threads.map(turn, islands), strict=True)
            started = time.perf_counter()
            if is_team and count > 1:
                following = next_round(search.problem, later)
            else:
                following = [search.migration.receive(index, later) for index in range(count)]
            step = max(times) + time.perf_counter() - started + count * HANDOVER
            clock += step
            if clock > seconds and clock > step:
                return islands
            islands = following


def _quality(instance: Instance, objectives: str, count: int, seconds: float) -> float:
    """The makespan, or the hypervolume of a spread of the front."""
    prepared = Prepared.of(instance)
    search = prepared.search(RunConfig(objectives=objectives, time_limit=seconds).resolved(instance))
    islands = _in_lockstep(search, count, seconds)
    if count > 1 and is_teamwork(search.problem, search.colony):  # so that the last join is scored
        islands[0] = Searcher(search.problem, search.colony).run(islands[0], islands[0].generation, 1)[0]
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
        [f"{count} × {seconds} s", _quality(job_shop, "makespan", count, seconds)]
        for count, seconds in ((8, 5), (1, 20))
    ]
    first = table(["islands", *map(str, COUNTS)], [[name, *values] for name, values in curves.items()])
    return f"{first}\n\n{table(['islands × time', 'tai_100_100_1'], equal)}"
