"""How a plan fares in drawn weeks, on either kind of floor. All that is reported of such weeks comes from here."""

from dataclasses import dataclass

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.drawn_plan import DrawnPlan, KeptOrder, weighted
from mabc_core.model.floor.simulation import Dispatched, DrawnFloor
from mabc_core.model.pending import pending_work
from mabc_core.model.sampler import SIMULATION
from mabc_core.model.timetable import Solution, Timetabler

EARLY, IDEAL, LATE, OVERDUE = range(4)
# Completions that are kept for their percentiles, but of no fewer draws.
KEPT_ENDS = 4_000_000
FEWEST_KEPT = 1000


@dataclass(frozen=True)
class Simulation:
    """What became of a plan in many drawn weeks. Times are in the shop's unit."""

    makespans: Array  # per draw
    lateness: Array  # likewise, weighted
    worst_makespan: float  # NaN in a rough shop and on a floor that dispatches, as is the next
    worst_job_end: Array
    # Per job, NaN without a window: the chances of ending before it, in its core, after it, and after its core.
    chances: Array
    late_by: Array  # per job: the mean time by which it passes its core
    job_ends: Array  # per draw and job, of as many draws as are kept
    holding: Array  # per machine: its share of the time on the paths to late jobs, by their weight, or else to the end


def drawn_plan(
    timetabler: Timetabler, solution: Solution, seed: int, purpose: int = SIMULATION, identities: Array | None = None
) -> DrawnPlan:
    """A solution on the kind of floor that it is for. Both kinds meet the same luck."""
    if solution.priorities is None or not len(solution.modes):
        return KeptOrder(timetabler, solution, seed, purpose, identities)
    return Dispatched(DrawnFloor(timetabler, pending_work(timetabler), seed, purpose, identities), solution.priorities)


def simulate(
    timetabler: Timetabler, solution: Solution, draws: int, seed: int, identities: Array | None = None
) -> Simulation:
    """Replay a solution in so many weeks, and sum up how its jobs and machines fared."""
    instance = timetabler.instance
    plan = drawn_plan(timetabler, solution, seed, SIMULATION, identities)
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
    worst = plan.worst_ends() / plan.scale
    is_late = bool(lateness.any())
    holding = plan.holding(np.flatnonzero(lateness) if is_late else np.arange(draws), is_late)
    return Simulation(
        makespans=np.concatenate(longest) / plan.scale,
        lateness=lateness / plan.scale,
        worst_makespan=float(worst.max()),
        worst_job_end=worst,
        chances=np.where(instance.has_window[:, None], counts / draws, np.nan),
        late_by=np.where(instance.has_window, late_by / draws / plan.scale, np.nan),
        job_ends=np.concatenate(kept) / plan.scale,
        holding=holding / (holding.sum() or 1.0),
    )
