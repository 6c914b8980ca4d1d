"""How a schedule fares in drawn weeks, if the floor keeps its orders.

All that is reported of such weeks comes from here. They are timed in 64-bit floats that count whole units, on the exact
calendars, so a crisp 0.1 + 0.2 is on time for 0.3, and work that just fills a shift ends with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry
from mabc_core.compiling.lanes import new_table, store, table_of
from mabc_core.model.blame import blame, blame_build
from mabc_core.model.calendars import build_hours
from mabc_core.model.exact import SAFE_HORIZON, ExactTimes, meaning
from mabc_core.model.network import Times
from mabc_core.model.replay import Replay, new_replay
from mabc_core.model.rota import build_rota
from mabc_core.model.roughness import roughness_of
from mabc_core.model.sampler import SIMULATION, WIDTH, WORST, new_sampler
from mabc_core.model.steps import Steps, replay_steps
from mabc_core.model.timetable import Solution, Timetabler
from mabc_core.model.timing import done_at

EARLY, IDEAL, LATE, OVERDUE = range(4)
# Completions that are kept for their percentiles, but of no fewer draws.
KEPT_ENDS = 4_000_000
FEWEST_KEPT = 1000
# Operations times blocks in one call of the kernel, so that Ctrl-C is heard and its results fit the processor's cache.
WORK_PER_CALL = 50_000
# Of the blocks that have a late week, or else of all: how many are traced back to the machines that held them up.
BLAMED_BLOCKS = 64


@dataclass(frozen=True)
class Simulation:
    """What became of a plan in many drawn weeks. Times are in the shop's unit."""

    makespans: Array  # per draw
    lateness: Array  # likewise, weighted
    worst_makespan: float  # NaN in a rough shop, as is the next
    worst_job_end: Array
    # Per job, NaN without a window: the chances of ending before it, in its core, after it, and after its core.
    chances: Array
    late_by: Array  # per job: the mean time by which it passes its core
    job_ends: Array  # per draw and job, of as many draws as are kept
    holding: Array  # per machine: its share of the time on the paths to late jobs, by their weight, or else to the end


@entry
def _time_blocks(steps: Steps, replay: Replay, first: int, nodes: Array, done: Array) -> None:
    """Write when each of some `nodes` is done into `done`, which has a row for each block from the `first` on."""
    for row in range(len(done)):
        replay_steps(steps, replay, first + row)
        for place in range(len(nodes)):
            store(done[row], place, done_at(steps.network, first + row, replay.end, nodes[place]))


class FloatTicks:
    """The unit in which drawn weeks are timed. Times with more digits than a float holds lose their last ones."""

    def __init__(self, exact: ExactTimes) -> None:
        self._exact = exact
        # A power of ten, so that round numbers stay whole.
        self._tick = 10 ** len(str(exact.horizon // SAFE_HORIZON)) if exact.horizon >= SAFE_HORIZON else 1
        self.scale = exact.scale / self._tick  # so many make the shop's unit

    def of(self, table: Array) -> Array:
        """From exact times."""
        return np.ascontiguousarray(table / self._tick, float)

    def rounded(self, value: float | Fraction) -> int:
        """From a number in the shop's unit."""
        return round(meaning(value, self._exact.unit) * self._exact.scale / self._tick)

    def exact(self, ticks: float) -> int:
        return round(ticks) * self._tick


class DrawnPlan:
    """A solution in the weeks of one seed. Its times count *ticks*, of which `scale` make the shop's unit."""

    def __init__(
        self,
        timetabler: Timetabler,
        solution: Solution,
        seed: int,
        purpose: int = SIMULATION,
        identities: Array | None = None,
    ) -> None:
        """Plans of different shops meet the same luck in operations that have the same number in `identities`."""
        instance = timetabler.instance
        exact = timetabler.exact
        steps = timetabler.steps(solution)
        network = steps.network
        ticks = FloatTicks(exact)
        hours = network.hours
        staffing = network.staffing
        if staffing:
            staffing = staffing._replace(unbroken=ticks.of(staffing.unbroken))
        if hours and hours.opens.dtype == object:
            hours = build_hours(instance, ticks.rounded)
            staffing = staffing and staffing._replace(rota=build_rota(instance, ticks.rounded, reach=0))
        own = np.arange(instance.num_operations) if identities is None else identities
        self.scale = ticks.scale
        roughness = roughness_of(instance, timetabler.progress, instance.operation_job, self.scale, np.float64)
        times = Times(*map(ticks.of, network.times))
        network = network._replace(
            times=times._replace(earliest=times.earliest[:, 0].copy()),
            given=table_of(np.repeat(ticks.of(network.given[:, :1]), WIDTH, axis=1)),
            hours=hours,
            staffing=staffing,
            sampler=new_sampler(seed, purpose, np.pad(own, (0, len(network.given))), roughness=roughness),
        )
        self.steps = steps._replace(network=network)
        self.replay = new_replay(network, instance.num_machines)
        self.due = np.where(instance.has_window[:, None], ticks.of(exact.due), np.inf)
        self.weight = np.where(instance.has_window, instance.weight, 0.0)

    def builds(self) -> list[Build]:
        nodes = self.steps.network.last_node
        return [
            _time_blocks.build(self.steps, self.replay, 0, nodes, self.replay.end[None]),
            blame_build(self.steps, self.replay),
        ]

    def set_pace(self, pace: Array) -> None:
        """Speed each holder up by its `pace`: a machine works faster, and a resource is free again sooner."""
        network = self.steps.network
        own = pace[network.mode_machine, None]
        times = network.times._replace(mode=network.times.mode / own, setup=network.times.setup / own)
        self.steps = self.steps._replace(network=network._replace(times=times))
        self.replay = self.replay._replace(relief=1 - 1 / pace)

    def done(self, nodes: Array, first: int, blocks: int) -> Array:
        """When some nodes are done, with a row for each week. For a holder's node, that is when it is free at last."""
        table = new_table((blocks, len(nodes)), self.replay.end.dtype)
        _time_blocks(self.steps, self.replay, first, nodes.astype(np.uint32), table)
        return table["lanes"].swapaxes(1, 2).reshape(-1, len(nodes))

    def job_ends(self, draws: int) -> Iterator[Array]:
        """The jobs' ends with a row for each week, some weeks at a time."""
        network = self.steps.network
        step = WIDTH * max(1, WORK_PER_CALL // len(network.job_prev))
        for first in range(0, draws, step):
            weeks = min(step, draws - first)
            yield self.done(network.last_node, first // WIDTH, -(-weeks // WIDTH))[:weeks]

    def late_by(self, job_ends: Array) -> Array:
        return np.maximum(0, job_ends - self.due[:, 2])

    def outcomes(self, draws: int, weights: Array) -> tuple[Array, Array]:
        """Each week's makespan and lateness, in the shop's unit. `weights` are per job, in one or more columns."""
        parts = [(ends.max(axis=1), weighted(self.late_by(ends), weights)) for ends in self.job_ends(draws)]
        makespans, lateness = map(np.concatenate, zip(*parts, strict=True))
        return makespans / self.scale, lateness / self.scale


def weighted(late_by: Array, weights: Array) -> Array:
    """Each week's weighted sum. A matrix product's last digits would depend on the processor and its threads."""
    return np.einsum("wj,j...->w...", late_by, weights)


def simulate(
    timetabler: Timetabler, solution: Solution, draws: int, seed: int, identities: Array | None = None
) -> Simulation:
    """Replay a solution in so many weeks, and sum up how its jobs and machines fared."""
    instance = timetabler.instance
    plan = DrawnPlan(timetabler, solution, seed, SIMULATION, identities)
    opens, core_opens, core_closes, closes = plan.due.T
    counts = np.zeros((instance.num_jobs, 4))
    late_by = np.zeros(instance.num_jobs)
    room = max(FEWEST_KEPT, KEPT_ENDS // instance.num_jobs)
    kept = []
    longest = []
    late = []
    for ends in plan.job_ends(draws):
        overdue = plan.late_by(ends)
        counts[:, EARLY] += (ends < opens).sum(axis=0)
        counts[:, IDEAL] += ((core_opens <= ends) & (ends <= core_closes)).sum(axis=0)
        counts[:, LATE] += (ends > closes).sum(axis=0)
        counts[:, OVERDUE] += (overdue > 0).sum(axis=0)
        late_by += overdue.sum(axis=0)
        longest.append(ends.max(axis=1))
        late.append(weighted(overdue, plan.weight))
        if room > 0:
            kept.append(ends[:room])
            room -= len(ends)
    lateness = np.concatenate(late)
    # Ends never fall when a time grows, so the worst case is the week in which every time is its highest.
    worst = plan.done(plan.steps.network.last_node, WORST, 1)[0] / plan.scale
    if instance.is_rough:
        worst[:] = np.nan
    return Simulation(
        makespans=np.concatenate(longest) / plan.scale,
        lateness=lateness / plan.scale,
        worst_makespan=float(worst.max()),
        worst_job_end=worst,
        chances=np.where(instance.has_window[:, None], counts / draws, np.nan),
        late_by=np.where(instance.has_window, late_by / draws / plan.scale, np.nan),
        job_ends=np.concatenate(kept) / plan.scale,
        holding=_holding(plan, lateness),
    )


def _holding(plan: DrawnPlan, lateness: Array) -> Array:
    network = plan.steps.network
    weeks = np.flatnonzero(lateness) if lateness.any() else np.arange(len(lateness))
    holding = np.zeros(len(plan.replay.last))
    for block in np.unique(weeks // WIDTH)[:BLAMED_BLOCKS].tolist():
        ends = plan.done(network.last_node, block, 1)
        if lateness.any():
            weights = (ends > plan.due[:, 2]) * plan.weight
        else:
            weights = np.arange(ends.shape[1]) == ends.argmax(axis=1)[:, None]
        holding += blame(plan.steps, plan.replay, block, weights.T)
    return holding / (holding.sum() or 1.0)
