"""How the baselines compare solutions, and choose among their sources."""

from mabc_core.baselines.swarm import Swarm
from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.rng import below
from mabc_core.model.fuzzy import row
from mabc_core.search.archive import extreme_and_scale, no_worse
from mabc_core.search.hive import Hive, settle
from mabc_core.search.problem import Problem, Score

Scales = tuple[float, float, float]


@inlined
def population_scales(problem: Problem, hive: Hive) -> Scales:
    return (
        extreme_and_scale(hive.scores, 0, problem.chosen)[1],
        extreme_and_scale(hive.scores, 1, problem.chosen)[1],
        extreme_and_scale(hive.scores, 2, problem.chosen)[1],
    )


@inlined
def weighted_excess(a: Score, b: Score, scales: Scales) -> float:
    return (a[0] - b[0]) * scales[0] + (a[1] - b[1]) * scales[1] + (a[2] - b[2]) * scales[2]


@inlined
def is_better(problem: Problem, a: Score, b: Score, scales: Scales) -> bool:
    """Dominance; failing that, the equal-weight sum of range-normalised objectives."""
    if no_worse(b, a, problem.chosen):
        return False
    return no_worse(a, b, problem.chosen) or weighted_excess(a, b, scales) < 0


@inlined
def keep_better(problem: Problem, hive: Hive, source: int, sequence: Array, score: Score, scales: Scales) -> bool:
    if is_better(problem, score, row(hive.scores, source), scales):
        settle(hive, source, sequence, score)
        return True
    hive.trials[source] += 1
    return False


@inlined
def tournament(problem: Problem, hive: Hive, scales: Scales) -> int:
    """The best of three random sources."""
    winner = below(hive.rng, len(hive.sources))
    for _ in range(2):
        rival = below(hive.rng, len(hive.sources))
        if is_better(problem, row(hive.scores, rival), row(hive.scores, winner), scales):
            winner = rival
    return winner


@kernel
def worst_source(problem: Problem, hive: Hive) -> int:
    scales = population_scales(problem, hive)
    worst = 0
    for source in range(1, len(hive.sources)):
        if weighted_excess(row(hive.scores, source), row(hive.scores, worst), scales) > 0:
            worst = source
    return worst


@kernel
def replace_worst(swarm: Swarm, sequence: Array, score: Score) -> None:
    settle(swarm.hive, worst_source(swarm.problem, swarm.hive), sequence, score)
