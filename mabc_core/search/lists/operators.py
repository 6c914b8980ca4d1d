"""The colony's operators for a floor that dispatches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build
from mabc_core.compiling.rng import below, random_bits, uniform
from mabc_core.model.objectives import FINISH, LATENESS, MAKESPAN, WORKLOAD
from mabc_core.search.cooling import cool_on
from mabc_core.search.hive import EVALUATIONS, Hive, has_warm_start
from mabc_core.search.incumbents import Incumbent
from mabc_core.search.lists.evolution import SHOP_TURNS, Dials, machine_dials, order_dials, shop_dials, turn
from mabc_core.search.lists.terms import LONGEST_FIRST, PLAIN_RULE, PRICED_RULE, Terms
from mabc_core.search.lists.vectors import as_sequence, as_vector, blend
from mabc_core.search.lists.workspace import ListWorkspace
from mabc_core.search.operators.operator import Bee, Improver, Start
from mabc_core.search.operators.pricing.market import bookings_in
from mabc_core.search.operators.pricing.opening import PricedStart
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.scoring import Weights, weight_of

if TYPE_CHECKING:
    from mabc_core.search.colony import Colony

UNPRICED = np.zeros(0)
# The rules that an opening tries lie within so many turns of the usual one.
RULE_SPREAD = 2.0


class Evolver:
    """Takes steps of the evolution strategy. The operators of a host share one."""

    def __init__(self, workspace: Workspace) -> None:
        assert isinstance(workspace, ListWorkspace)
        self._workspace = workspace
        self._made: tuple[Terms, list[Dials]] | None = None

    def _kinds(self, starts: Array) -> list[Dials]:
        terms = self._workspace.terms(starts)
        if not self._made or self._made[0] is not terms:
            self._made = terms, [shop_dials(terms), machine_dials(terms), order_dials(terms)]
        return self._made[1]

    def __call__(
        self, hive: Hive, starts: Array, weights: Weights, sequence: Array, weeks: int, pace: float, team_size: int = 1
    ) -> Array:
        """The lists after some `weeks` of trials, with steps of a `pace` times their first length.

        A team takes the mean of its islands' lists. So each island stretches its steps, to make that mean their sum,
        but only as far as that cannot overshoot.
        """
        workspace = self._workspace
        tuning = workspace.tuning
        kinds = self._kinds(starts)
        shares = np.array([tuning.shop_steps, tuning.machine_steps, tuning.order_steps])
        shares /= shares.sum()
        rng = np.random.default_rng(random_bits(hive.rng))
        cost = workspace.cost_along(weights)
        pairs = min(tuning.pairs, weeks // 2)
        steps = weeks // (2 * pairs)
        vector = as_vector(sequence)
        shared = vector.copy()
        for chosen in rng.choice(len(kinds), steps, p=shares).tolist():
            dials = kinds[chosen]
            # The share of a step that points downhill. The rest is noise, so a step among many dials must be short.
            trust = (pairs / (pairs + dials.number)) ** 0.5
            length = pace * tuning.first_step * trust
            way = length * workspace.trials.downhill(vector, dials, cost, pairs, rng)
            drift = steps * shares[chosen] * length * trust
            turn(dials, way, vector, vector)
            turn(dials, way * np.clip(tuning.team_drift / drift, 1, team_size), shared, shared)
        hive.counters[EVALUATIONS] += 2 * pairs * steps
        return as_sequence(shared)


class PricedLists(PricedStart):
    """The opening: it prices machine time, and tries a few rules that go by the priced starts."""

    workspace: ListWorkspace
    parts = ("pricing",)
    rules_per_step = 1
    tries_while_pricing = False

    @property
    def rules(self) -> int:
        return self.workspace.tuning.listed_rules

    def builds(self) -> list[Build]:
        return [self.sweep_build()]

    def lasting(self, prices: Array) -> Array:
        """The priced starts, which some dials go by."""
        return bookings_in(self.workspace.problem, prices).average.copy()

    def try_rule(self, hive: Hive, starts: Array) -> None:
        """After a warm start, it only goes part of the way from the best lists to the rule's."""
        workspace = self.workspace
        weights = {
            name: weight + RULE_SPREAD * SHOP_TURNS[name] * (2 * uniform(hive.rng) - 1)
            for name, weight in PRICED_RULE.items()
        }
        sequence = as_sequence(workspace.terms(starts).rule(weights))
        if has_warm_start(hive):
            scores = hive.archive.scores[: hive.archive.size[0], workspace.problem.slots.index(LATENESS)]
            sequence = blend(hive.archive.sequences[scores.argmin()], sequence, uniform(hive.rng))
        workspace.judge(hive, sequence)


class RuleStart(Start):
    """A textbook rule: by the due dates, or by the longest way to go where those count for less."""

    workspace: ListWorkspace

    def schedules(self, hive: Hive, weights: Weights) -> Iterator[Array]:
        problem = self.workspace.problem
        undated = sum(weight_of(problem, weights, objective) for objective in (MAKESPAN, WORKLOAD, FINISH))
        yield as_sequence(self.workspace.terms(UNPRICED).rule(LONGEST_FIRST if undated > 0.5 else PLAIN_RULE))


class Blending(Improver):
    """A bee between the objectives first goes part of the way to one of the sources."""

    finishes = False

    def suits(self, hive: Hive, bee: Bee) -> bool:
        return max(bee.weights) < 1

    def improve(self, hive: Hive, bee: Bee, sequence: Array) -> None:
        other = hive.sources[below(hive.rng, len(hive.sources))]
        sequence[:] = blend(sequence, other, uniform(hive.rng))


class ShortEvolution(Improver):
    """A stint of steps in a bee's direction."""

    workspace: ListWorkspace
    suits_all = True

    def improve(self, hive: Hive, bee: Bee, sequence: Array) -> None:
        workspace = self.workspace
        sequence[:] = workspace.shared(Evolver)(hive, bee.starts, bee.weights, sequence, workspace.stint, pace=1.0)


class LongEvolution(Incumbent):
    """Steps that shrink over one long cooling. Judging takes as long as many steps, so it is done only now and then."""

    workspace: ListWorkspace

    def carry_on(self, colony: Colony) -> None:
        notes = colony.notes
        self.evolve(colony, is_judged=is_judging_due(colony))
        notes.annealed_rounds += 1
        cool_on(colony.problem.tuning, notes, 2 * self.workspace.stint, colony.situation.seconds_left)

    def evolve(self, colony: Colony, is_judged: bool) -> None:
        """Two stints of work on the first source. Judging it, as it comes, is one of them."""
        hive = colony.hive
        workspace = self.workspace
        if is_judged:
            colony.settle(0, hive.sources[0].copy())
        hive.sources[0] = workspace.shared(Evolver)(
            hive,
            colony.prices,
            colony.direction(0),
            hive.sources[0],
            weeks=(2 - is_judged) * workspace.stint,
            pace=1 - colony.notes.cooled,
            team_size=colony.situation.team_size,
        )


def is_judging_due(colony: Colony) -> bool:
    rounds = -(-colony.problem.tuning.bees_per_judging // colony.situation.team_size)
    return (colony.notes.annealed_rounds + 1) % rounds == 0
