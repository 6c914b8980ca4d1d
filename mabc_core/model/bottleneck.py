"""The machine on which more hours would help most, found by trying: each suspect gets more, on the same draws."""

from typing import NamedTuple

import numpy as np

from mabc_core.model.simulation import Simulation, outcomes
from mabc_core.model.timetable import Solution, Timetabler

# A machine that is open this much longer gets as much done as one that works this much faster.
MORE_HOURS = 0.1
SUSPECTS = 4
# To stand out, a machine must gain this many times as much as the next, and at least this share of the whole.
LEAD, LEAST_GAIN = 1.3, 0.01
# And its lead must be this many standard errors.
SURE = 2.0


class Bottleneck(NamedTuple):
    machine: int
    gain: float  # the share by which it cuts the mean lateness or, where no job is ever late, the mean makespan


def find_bottleneck(
    timetabler: Timetabler, solution: Solution, simulation: Simulation, draws: int, seed: int
) -> Bottleneck | None:
    """None if no machine stands out."""
    machines = timetabler.instance.num_machines
    suspects = np.argsort(-simulation.holding, kind="stable")[:SUSPECTS].tolist()

    def measured(pace: np.ndarray) -> np.ndarray:
        makespans, lateness = outcomes(timetabler, solution, draws, seed, pace)
        return lateness if simulation.lateness.any() else makespans

    usual = measured(np.ones(machines))
    gains = [usual - measured(np.where(np.arange(machines) == each, 1 + MORE_HOURS, 1.0)) for each in suspects]
    first, *others = sorted(range(len(gains)), key=lambda place: -gains[place].mean())
    best, second = gains[first], gains[others[0]] if others else np.zeros(draws)
    is_sure = (best - second).mean() > SURE * (best - second).std() / draws**0.5
    if is_sure and best.mean() > max(LEAD * second.mean(), LEAST_GAIN * usual.mean()):
        return Bottleneck(suspects[first], float(best.mean() / usual.mean()))
    return None
