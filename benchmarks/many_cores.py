"""A simulation of more cores than the machine has: islands run in lock-step, and a round lasts as its slowest."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import local

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import IMAGES, load, table
from benchmarks.peers import verified
from cluster.driver import FOREVER, epoch_seconds
from cluster.fronts import merge
from cluster.search import Search, State
from cluster.teamwork import generations_per_round, meet, works_as_team
from mabc_core.island import Island, Searcher
from mabc_core.model.instance import Instance
from pipeline import RunConfig
from pipeline.generate import generate
from pipeline.outputs.plots.canvas import SERIES, save_figure, styled
from pipeline.run.setup import Prepared

COUNTS, SECONDS = (1, 2, 4, 16, 64), 4.0
# What handing out and taking in one island costs the driver on Ray, from the table `scale`.
HANDOVER = 0.002
FRONT_SIZE = 30


def _in_lockstep(search: Search, count: int, seconds: float) -> list[Island]:
    """The islands when the time is up. Rounds are cut as the driver cuts them, the last one short."""
    islands, clock, own = State.start(search, count, 1).islands, 0.0, local()
    is_team = works_as_team(search, count)
    generations = generations_per_round(count) if is_team else FOREVER

    def turn(island: Island) -> tuple[Island, float]:
        own.searcher = getattr(own, "searcher", None) or Searcher(search.problem, search.colony)
        limit = min(seconds - clock, np.inf if is_team else epoch_seconds(clock, count))
        return own.searcher.run(island, island.generation + generations, limit)

    with ThreadPoolExecutor(2) as threads:
        while True:
            islands[:], times = zip(*threads.map(turn, islands), strict=True)
            if (clock := clock + max(times)) >= seconds:
                return islands
            started = time.perf_counter()
            following = meet(search, islands)
            if (clock := clock + time.perf_counter() - started + count * HANDOVER) >= seconds:
                return islands
            islands = following


def _quality(instance: Instance, objectives: str, count: int, seconds: float) -> float:
    """The makespan, or the hypervolume of a spread of the front."""
    prepared = Prepared.of(instance)
    search = prepared.search(RunConfig(objectives=objectives, time_limit=seconds).resolved(instance))
    islands = _in_lockstep(search, count, seconds)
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
