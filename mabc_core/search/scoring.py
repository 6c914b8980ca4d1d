"""From the jobs' completions and the machines' loads to a score. Each objective has its function here."""

from collections import namedtuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.model.arithmetic import get, later
from mabc_core.model.objectives import AGREEMENT, MAKESPAN, OBJECTIVES, WORKLOAD, overrun, satisfaction
from mabc_core.search.keys import corners_of, key_of, pack
from mabc_core.search.problem import AGREEMENT_UNIT, Problem, Score, Tardiness

Weights = tuple[float, float, float]  # per slot
# By name, so that an objective without a score fails to compile rather than get another's.
Scores = namedtuple("Scores", OBJECTIVES)  # type: ignore[misc]


@inlined
def largest_key(problem: Problem, table: Array) -> int:
    """The makespan, of completions; the workload, of loads."""
    most = get(table, 0)
    for index in range(len(table)):
        most = later(most, get(table, index), problem.network.componentwise)
    return key_of(problem, most)


@inlined
def job_agreement(problem: Problem, job_end: Array, job: int) -> float:
    early, late, relative = satisfaction(corners_of(problem, get(job_end, job)), problem.due, job)
    return problem.share[job] * (early + late + relative)


@inlined
def agreement_score(problem: Problem, job_end: Array, jobs: Array) -> int:
    agreement = 0.0
    for index in range(len(jobs) * problem.agrees):
        agreement += job_agreement(problem, job_end, jobs[index])
    return -int(agreement * AGREEMENT_UNIT + 0.5)


@inlined
def tardiness_score(problem: Problem, about: Tardiness, job_end: Array, jobs: Array) -> int:
    """The weighted tardiness of some jobs, as a key."""
    low = mode = high = 0.0
    for index in range(len(jobs)):
        job = jobs[index]
        late = overrun(corners_of(problem, get(job_end, job)), problem.due, job)
        weight = about.weight[job]
        low += weight * late[0]
        mode += weight * late[1]
        high += weight * late[2]
    return pack(about.layout, (int(low + 0.5), int(mode + 0.5), int(high + 0.5)))


@kernel
def score_of(
    problem: Problem, job_end: Array, load: Array, changes: int, lateness: int, finish: int, jobs: Array
) -> Score:
    """A schedule's score. What jobs add is summed over `jobs`: all of them, or those that end in a window."""
    tardiness = 0
    if problem.tardiness:
        tardiness = tardiness_score(problem, problem.tardiness, job_end, jobs)
    scores = Scores(  # type: ignore[call-arg]
        makespan=largest_key(problem, job_end) if len(jobs) == len(job_end) else 0,
        workload=largest_key(problem, load),
        agreement=agreement_score(problem, job_end, jobs),
        tardiness=tardiness,
        changes=changes,
        lateness=lateness,
        finish=finish,
    )
    return in_slots(problem, scores)


@inlined
def in_slots(problem: Problem, values: tuple[int, ...]) -> Score:
    first, second, third = problem.slots
    if first == MAKESPAN and second == WORKLOAD and third == AGREEMENT:  # spares the usual run a choice by number
        return values[0], values[1], values[2]
    return values[first], values[second], values[third]


@inlined
def weight_of(problem: Problem, weights: Weights, objective: int) -> float:
    slots = problem.slots
    return (
        weights[0] * (slots[0] == objective)
        + weights[1] * (slots[1] == objective)
        + weights[2] * (slots[2] == objective)
    )


@inlined
def gain(problem: Problem, weights: Weights, old: Score, new: Score) -> float:
    """How much better `new` is along a direction, as a key."""
    rates = problem.rates
    return (
        weights[0] * rates[0] * (old[0] - new[0])
        + weights[1] * rates[1] * (old[1] - new[1])
        + weights[2] * rates[2] * (old[2] - new[2])
    )


@inlined
def in_one_slot(problem: Problem, objective: int) -> Weights:
    slots = problem.slots
    return 1.0 * (slots[0] == objective), 1.0 * (slots[1] == objective), 1.0 * (slots[2] == objective)
