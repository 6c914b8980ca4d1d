"""The machine or crew for which more hours would help most. Each suspect is given more, on the same draws."""

from typing import NamedTuple

import numpy as np

from mabc_core.model.needs import Pool
from mabc_core.model.simulation import Simulation, drawn_plan
from mabc_core.model.timetable import Solution, Timetabler

# A machine that is open this much longer gets as much done as one that works this much faster.
MORE_HOURS = 0.1
SUSPECTS = 4
# To stand out, a machine must gain this many times as much as the next, and at least this share of the whole.
LEAD = 1.3
LEAST_GAIN = 0.01
# And its lead must be this many standard errors.
SURE = 2.0


class Bottleneck(NamedTuple):
    """A machine or a crew that holds the plan back, and what more hours for it would gain."""

    name: str
    holders: tuple[int, ...]  # one machine, or those who can serve a need
    gain: float  # the share by which it cuts the mean lateness or, where no job is ever late, the mean makespan


def find_bottleneck(
    timetabler: Timetabler, solution: Solution, simulation: Simulation, draws: int, seed: int
) -> Bottleneck | None:
    """The machine or crew whose extra hours gain clearly most, or None if none stands out."""
    instance = timetabler.instance
    machines = np.argsort(-simulation.holding, kind="stable")[:SUSPECTS].tolist()
    suspects = [(instance.machine_names[each], (each,)) for each in machines] + _busiest_crews(timetabler, solution)

    def measured(holders: tuple[int, ...]) -> np.ndarray:
        pace = np.ones(len(instance.holders))
        pace[list(holders)] += MORE_HOURS
        plan = drawn_plan(timetabler, solution, seed)
        plan.set_pace(pace)
        makespans, lateness = plan.outcomes(draws, plan.weight)
        return lateness if simulation.lateness.any() else makespans

    usual = measured(())
    gains = [usual - measured(holders) for _, holders in suspects]
    first, *others = sorted(range(len(gains)), key=lambda place: -gains[place].mean())
    # Crews that share a member gain alike, and are no rivals.
    others = [other for other in others if set(suspects[first][1]).isdisjoint(suspects[other][1])]
    best = gains[first]
    second = gains[others[0]] if others else np.zeros(draws)
    is_sure = (best - second).mean() > SURE * (best - second).std() / draws**0.5
    if is_sure and best.mean() > max(LEAD * second.mean(), LEAST_GAIN * usual.mean()):
        return Bottleneck(suspects[first][0], suspects[first][1], float(best.mean() / usual.mean()))
    return None


def _busiest_crews(timetabler: Timetabler, solution: Solution) -> list[tuple[str, Pool]]:
    """The pools whose members the plan holds for longest, each with its name."""
    instance = timetabler.instance
    if not (instance.resources and (roster := timetabler(solution).roster)):
        return []
    held = (roster.planned_end - roster.planned_start).astype(float)
    busy = np.bincount(roster.holder.ravel(), held.ravel(), len(instance.holders))
    stated = (*instance.machine_needs, *instance.setup_needs, *instance.operation_needs)
    needs = {need for own in stated for need in own} | {
        (name,) for own in instance.personal_times.values() for name in own
    }
    crews = {
        instance.needs.pool(need): " or ".join(need) for need in sorted(needs, key=lambda need: (-len(need), need))
    }
    return [(crews[pool], pool) for pool in sorted(crews, key=lambda pool: -busy[list(pool)].mean())[:SUSPECTS]]
