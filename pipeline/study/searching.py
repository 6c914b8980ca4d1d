"""`design = "search"`: Optuna proposes combinations, and drops the poor ones after a few seeds.

A combination's *gain* is by how much it beats the defaults on the same instances and seeds. So gains from
different nights compare, although each night has seeds of its own. The study's record holds all that was learnt.
"""

import warnings
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

from pipeline.study.spec import CONFIRMATION, DEFAULT_COMBINATIONS, DEFAULTS, DESIGN, WATCH, Study, Trial, level_text
from pipeline.study.trials import Done

# A row of the record: `number`, `night`, `levels`, `state`, and the mean gain after each seed as `gains`.
Combination = dict[str, Any]
Complete = Callable[[list[Trial]], list[Done]]  # runs those that are missing

RUNNING = "running"
COMPLETE = "complete"
DROPPED = "dropped"
FAILED = "failed"
STATES = {COMPLETE: TrialState.COMPLETE, DROPPED: TrialState.PRUNED, FAILED: TrialState.FAIL}
# A combination goes on while it is in this top percentile of those that were completed.
KEPT_PERCENT = 50.0
COMPLETED_FIRST = 3
FEWEST_AT_ONCE = 4


def gain(sign: int, response: float, usual: float) -> float:
    """Relative to the mean of the two, so that a response of 0 does no harm."""
    return sign * (response - usual) / ((abs(response) + abs(usual)) / 2 or 1.0)


def gains(sign: int, done: Iterable[Done], defaults: Iterable[Done]) -> dict[tuple[str, int], float]:
    """By instance and seed, where both finished."""
    usual = {(each.trial.instance, each.trial.seed): each.response for each in defaults}
    return {
        key: gain(sign, each.response, base)
        for each in done
        if each.response is not None and (base := usual.get(key := (each.trial.instance, each.trial.seed))) is not None
    }


def _distribution(study: Study, factor: str) -> BaseDistribution:
    levels = study.factors[factor]
    if factor not in study.ranges:
        return CategoricalDistribution(list(map(level_text, levels)))
    kind: Any = IntDistribution if isinstance(levels[0], int) else FloatDistribution
    return kind(*levels, log=study.ranges[factor].log)


class ParameterSearch:
    def __init__(self, study: Study, record: dict[str, Any]) -> None:
        """It adds to the `combinations` of the record's `search`. Night 0 is a study that is not nightly."""
        self._study = study
        self._night = record["search"]["night"]
        self.combinations: list[Combination] = record["search"]["combinations"]
        self.wanted = study.spec.trials or DEFAULT_COMBINATIONS
        self._space = {factor: _distribution(study, factor) for factor in study.factors}

    @property
    def own(self) -> list[Combination]:
        return [each for each in self.combinations if each["night"] == self._night]

    @property
    def decided(self) -> int:
        return sum(each["state"] != RUNNING for each in self.own)

    @property
    def best(self) -> Combination | None:
        complete = (each for each in self.combinations if each["state"] == COMPLETE)
        return max(complete, key=lambda each: each["gains"][-1], default=None)

    def _trials(
        self, name: str, levels: dict[str, Any], shops: Iterable[str], block: int, replicates: Iterable[int], phase: str
    ) -> list[Trial]:
        """Each `block` has seeds of its own."""
        study = self._study
        numbers = {shop: number for number, shop in enumerate(self._study.shops, 1)}
        first = study.first_seed + block * study.spec.replicates - 1
        return [
            Trial(f"{name}-{numbers[shop]}-{replicate:03d}", shop, replicate, first + replicate, levels, phase)
            for replicate in replicates
            for shop in shops
        ]

    @property
    def _all_replicates(self) -> range:
        return range(1, self._study.spec.replicates + 1)

    def watch(self) -> list[Trial]:
        """The defaults on the same seeds every night."""
        return self._trials(WATCH, {}, self._study.instances, 0, self._all_replicates if self._night else (), WATCH)

    def defaults(self) -> list[Trial]:
        return self._trials(DEFAULTS, {}, self._study.instances, 2 * self._night, self._all_replicates, DEFAULTS)

    def trials_of(self, combination: Combination, replicates: Iterable[int] | None = None) -> list[Trial]:
        name = f"{combination['number']:05d}"
        levels = combination["levels"]
        shops = self._study.instances
        return self._trials(name, levels, shops, 2 * self._night, replicates or self._all_replicates, DESIGN)

    def confirmations(self, combination: Combination) -> tuple[list[Trial], list[Trial]]:
        """Its own and those of the defaults: on fresh seeds, and on the held-out instances too."""
        where = self._study.shops, 2 * self._night + 1, self._all_replicates, CONFIRMATION
        own = self._trials(f"confirm-{combination['number']:05d}", combination["levels"], *where)
        return own, self._trials("confirm-defaults", {}, *where)

    def run(
        self,
        defaults: Sequence[Done],
        complete: Complete,
        cpus: int,
        should_stop: Callable[[], bool],
        save: Callable[[], None],
    ) -> None:
        """In waves: each combination that is under way gets its next seed on every instance."""
        optuna_study = self._recalled()
        under_way = [(each, self._ask_again(optuna_study, each)) for each in self.own if each["state"] == RUNNING]
        at_once = max(FEWEST_AT_ONCE, -(-2 * cpus // len(self._study.instances)))
        while not should_stop():
            while len(under_way) < at_once and len(self.own) < self.wanted:
                under_way.append(self._ask(optuna_study))
            if not under_way:
                return
            save()  # so that no trial's folder belongs to a combination that the record lacks
            turns = [self.trials_of(each, [len(each["gains"]) + 1]) for each, _ in under_way]
            done = {each.trial.name: each for each in complete([trial for turn in turns for trial in turn])}
            for (combination, asked), turn in zip(under_way, turns, strict=True):
                if all(trial.name in done for trial in turn):
                    found = gains(self._study.spec.sign, [done[trial.name] for trial in turn], defaults)
                    self._tell(
                        optuna_study, combination, asked, list(found.values()) if len(found) == len(turn) else []
                    )
            under_way = [entry for entry in under_way if entry[0]["state"] == RUNNING]

    def _recalled(self) -> optuna.Study:
        spec = self._study.spec
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            seed = (spec.seed + len(self.combinations)) % 2**32
            sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
        pruner = optuna.pruners.PercentilePruner(
            KEPT_PERCENT, COMPLETED_FIRST, n_warmup_steps=2 if spec.replicates > 4 else 1
        )
        optuna_study = optuna.create_study(direction="maximize", sampler=sampler, pruner=pruner)
        for each in self.combinations:
            if each["state"] != RUNNING:
                known = optuna.trial.create_trial(
                    state=STATES[each["state"]],
                    value=None if each["state"] == FAILED else each["gains"][-1],
                    params=self._as_params(each["levels"]),
                    distributions=self._space,
                    intermediate_values=dict(enumerate(each["gains"], 1)),
                )
                optuna_study.add_trial(known)
        return optuna_study

    def _as_params(self, levels: dict[str, Any]) -> dict[str, Any]:
        return {
            factor: level if factor in self._study.ranges else level_text(level) for factor, level in levels.items()
        }

    def _ask(self, optuna_study: optuna.Study) -> tuple[Combination, optuna.Trial]:
        asked = optuna_study.ask(self._space)
        levels = {factor: self._level(factor, asked.params[factor]) for factor in self._space}
        number = max((each["number"] for each in self.combinations), default=0) + 1
        self.combinations.append(
            {"number": number, "night": self._night, "levels": levels, "state": RUNNING, "gains": []}
        )
        return self.combinations[-1], asked

    def _level(self, factor: str, value: Any) -> Any:
        """Four digits of a number are more than any search can tell apart."""
        levels = self._study.factors[factor]
        if factor not in self._study.ranges:
            return next(level for level in levels if level_text(level) == value)
        return value if isinstance(value, int) else min(max(float(f"{value:.4g}"), levels[0]), levels[1])

    def _ask_again(self, optuna_study: optuna.Study, combination: Combination) -> optuna.Trial:
        optuna_study.enqueue_trial(self._as_params(combination["levels"]))
        asked = optuna_study.ask(self._space)
        for seeds, mean in enumerate(combination["gains"], 1):
            asked.report(mean, seeds)
        return asked

    def _tell(
        self, optuna_study: optuna.Study, combination: Combination, asked: optuna.Trial, found: list[float]
    ) -> None:
        """`found` are the gains on its latest seed, or none if a trial failed."""
        means = combination["gains"]
        if found:
            means.append((fmean(found) + len(means) * (means[-1] if means else 0.0)) / (len(means) + 1))
            asked.report(means[-1], len(means))
        if not found:
            combination["state"] = FAILED
        elif len(means) == self._study.spec.replicates:
            combination["state"] = COMPLETE
        elif asked.should_prune():
            combination["state"] = DROPPED
        if (state := combination["state"]) != RUNNING:
            optuna_study.tell(asked, means[-1] if state == COMPLETE else None, STATES[state])
