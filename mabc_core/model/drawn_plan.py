"""A plan in the drawn weeks of a report, and how they are timed if the floor keeps its orders.

Times are 64-bit floats that count whole units, on the exact calendars. So a crisp 0.1 + 0.2 is on time for 0.3, and
work that just fills a shift ends with it.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry
from mabc_core.compiling.lanes import new_table, store, table_of
from mabc_core.model.blame import blame, blame_build
from mabc_core.model.calendars import build_hours
from mabc_core.model.exact import SAFE_HORIZON, ExactTimes, meaning
from mabc_core.model.network import Times, recast
from mabc_core.model.replay import Replay, new_replay
from mabc_core.model.rota import build_rota
from mabc_core.model.roughness import roughness_of
from mabc_core.model.sampler import SIMULATION, WIDTH, WORST, new_sampler
from mabc_core.model.steps import Steps, replay_steps
from mabc_core.model.timetable import Solution, Timetabler
from mabc_core.model.timing import done_at

# Operations times blocks in one call of the kernel, so that Ctrl-C is heard and its results fit the processor's cache.
WORK_PER_CALL = 50_000
# Of the blocks that have a late week, or else of all: how many are traced back to the machines that held them up.
BLAMED_BLOCKS = 64


@entry
def _time_blocks(steps: Steps, replay: Replay, first: int, ends: Array, nodes: Array, done: Array) -> None:
    """Write when each of some `nodes` is done into `done`, which has a row for each block from the `first` on.

    `ends` is the replay's table of them, or of first boxes.
    """
    for row in range(len(done)):
        replay_steps(steps, replay, first + row)
        for place in range(len(nodes)):
            store(done[row], place, done_at(steps.network, first + row, ends, nodes[place]))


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
        """If digits were lost, it is a decimal that a file can hold. That is the earlier one, so work still fits."""
        if self._tick == 1:
            return round(ticks)
        grain = self._exact.scale
        while grain % 10 == 0 and grain >= 10 * self._tick:
            grain //= 10
        return int(ticks) * self._tick // grain * grain


class DrawnPlan:
    """A solution in the weeks of one seed. Its times count *ticks*, of which `scale` make the shop's unit."""

    def __init__(self, timetabler: Timetabler) -> None:
        instance = timetabler.instance
        self.ticks = FloatTicks(timetabler.exact)
        self.scale = self.ticks.scale
        self.due = np.where(instance.has_window[:, None], self.ticks.of(timetabler.exact.due), np.inf)
        self.weight = np.where(instance.has_window, instance.weight, 0.0)

    def set_pace(self, pace: Array) -> None:
        """Speed each holder up by its `pace`: a machine works faster, and a resource is free again sooner."""
        raise NotImplementedError

    def job_ends(self, draws: int) -> Iterator[Array]:
        """The jobs' ends with a row for each week, some weeks at a time."""
        raise NotImplementedError

    def worst_ends(self) -> Array:
        """The latest that each job can end, or NaN if that is not known."""
        raise NotImplementedError

    def holding(self, weeks: Array, by_lateness: bool) -> Array:
        """How long each machine held up the `culprits` in the first of some weeks, times their weights."""
        raise NotImplementedError

    def culprits(self, job_ends: Array, by_lateness: bool) -> Array:
        """By week and job: its weight if it is late, or else whether it is the last."""
        if by_lateness:
            return (job_ends > self.due[:, 2]) * self.weight
        return np.arange(job_ends.shape[1]) == job_ends.argmax(axis=1)[:, None]

    def late_by(self, job_ends: Array) -> Array:
        return np.maximum(0, job_ends - self.due[:, 2])

    def outcomes(self, draws: int, weights: Array) -> tuple[Array, Array]:
        """Each week's makespan and lateness, in the shop's unit. `weights` are per job, in one or more columns."""
        parts = [(ends.max(axis=1), weighted(self.late_by(ends), weights)) for ends in self.job_ends(draws)]
        makespans, lateness = map(np.concatenate, zip(*parts, strict=True))
        return makespans / self.scale, lateness / self.scale


class KeptOrder(DrawnPlan):
    """Each machine and each person keeps to the planned order."""

    def __init__(
        self,
        timetabler: Timetabler,
        solution: Solution,
        seed: int,
        purpose: int = SIMULATION,
        identities: Array | None = None,
    ) -> None:
        """Plans of different shops meet the same luck in operations that have the same number in `identities`."""
        super().__init__(timetabler)
        instance = timetabler.instance
        steps = timetabler.steps(solution)
        network = steps.network
        ticks = self.ticks
        hours = network.hours
        staffing = network.staffing
        if staffing:
            staffing = staffing._replace(unbroken=ticks.of(staffing.unbroken))
        if hours and hours.opens.dtype == object:
            hours = build_hours(instance, ticks.rounded)
            staffing = staffing and staffing._replace(rota=build_rota(instance, ticks.rounded, reach=0))
        own = np.arange(instance.num_operations) if identities is None else identities
        roughness = roughness_of(instance, timetabler.progress, instance.operation_job, self.scale, np.float64)
        times = Times(*map(ticks.of, network.times))
        keys = np.pad(own, (0, len(network.given)))
        keys[timetabler.first_delivery :] = own.max() + 1 + np.arange(len(keys) - timetabler.first_delivery)
        network = recast(
            network,
            times._replace(earliest=times.earliest[:, 0].copy()),
            table_of(np.repeat(ticks.of(network.given[:, :1]), WIDTH, axis=1)),
            new_sampler(seed, purpose, keys, roughness=roughness),
            hours,
            staffing,
        )
        self.steps = steps._replace(network=network)
        self.replay = new_replay(network, instance.num_machines)

    def builds(self) -> list[Build]:
        nodes = self.steps.network.last_node
        return [
            _time_blocks.build(self.steps, self.replay, 0, self.replay.end, nodes, self.replay.end[None]),
            blame_build(self.steps, self.replay),
        ]

    def set_pace(self, pace: Array) -> None:
        network = self.steps.network
        own = pace[network.mode_machine, None]
        times = network.times._replace(mode=network.times.mode / own, setup=network.times.setup / own)
        self.steps = self.steps._replace(network=network._replace(times=times))
        self.replay = self.replay._replace(relief=1 - 1 / pace)

    def done(self, nodes: Array, first: int, blocks: int, first_boxes: bool = False) -> Array:
        """When some nodes are done, with a row for each week. For a holder's node, that is when it is free at last."""
        table = new_table((blocks, len(nodes)), self.replay.end.dtype)
        ends = self.replay.first_box if first_boxes else self.replay.end
        _time_blocks(self.steps, self.replay, first, ends, nodes.astype(np.uint32), table)
        return table["lanes"].swapaxes(1, 2).reshape(-1, len(nodes))

    def job_ends(self, draws: int) -> Iterator[Array]:
        network = self.steps.network
        step = WIDTH * max(1, WORK_PER_CALL // len(network.job_prev))
        for first in range(0, draws, step):
            weeks = min(step, draws - first)
            yield self.done(network.last_node, first // WIDTH, -(-weeks // WIDTH))[:weeks]

    def worst_ends(self) -> Array:
        """Ends never fall when a time grows, so the worst case is the week in which every time is its highest."""
        network = self.steps.network
        ends = self.done(network.last_node, WORST, 1)[0]
        return ends * np.nan if network.sampler and network.sampler.roughness else ends

    def holding(self, weeks: Array, by_lateness: bool) -> Array:
        holding = np.zeros(len(self.replay.last))
        for block in np.unique(weeks // WIDTH)[:BLAMED_BLOCKS].tolist():
            ends = self.done(self.steps.network.last_node, block, 1)
            holding += blame(self.steps, self.replay, block, self.culprits(ends, by_lateness).T)
        return holding


def weighted(late_by: Array, weights: Array) -> Array:
    """Each week's weighted sum. A matrix product's last digits would depend on the processor and its threads."""
    return np.einsum("wj,j...->w...", late_by, weights)
