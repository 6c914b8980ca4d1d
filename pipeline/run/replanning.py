"""`replan`: from an old run, the edited shop and the floor's reports to a new run with part of its work fixed."""

from contextlib import closing
from dataclasses import replace
from math import isnan
from os import PathLike
from pathlib import Path
from typing import Any

from mabc_core.model.exact import meaning
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Machine
from pipeline.config import RunConfig, configured
from pipeline.errors import InputError
from pipeline.folder.plans import Plan, read_plan
from pipeline.folder.replan import FORMAT, VERSION, Replan
from pipeline.folder.run_folder import RunFolder
from pipeline.formats.dates import Clock
from pipeline.formats.hints import Hints
from pipeline.formats.progress_table import read_progress
from pipeline.formats.reading import read_shop, warn
from pipeline.formats.values import Numbers
from pipeline.outputs.result import Result
from pipeline.outputs.wording import counted, listed, when
from pipeline.run.carrying import Key, keys_of
from pipeline.run.situation import Situation, require_later
from pipeline.run.solving import Origin, Surroundings, start_run
from pipeline.tracking.tracker import Tracker


def replan(
    run: RunFolder | str | PathLike[str],
    at: Any,
    *,
    out: str | PathLike[str] | None = None,
    solution: int | None = None,
    instance: Any = None,
    progress: Any = None,
    freeze: Any = 0,
    config: RunConfig | str | PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Plan again from the instant `at`, a date or a number, and write a new run folder.

    `solution` is the schedule that the shop has worked to. `instance` is the edited shop, in any form that
    `read_instance` takes. `progress` is a file, a DataFrame or a list of dicts with `job`, `step` and, as known,
    `machine`, `started`, `ended` and `remaining`. Work planned to start within `freeze`, such as "4h", keeps its
    machine and its turn. Settings are those of `solve`; by default `changes` is one of the objectives.
    """
    old, chosen, notes = (
        run if isinstance(run, RunFolder) else RunFolder(run),
        configured(config, settings),
        list[str](),
    )
    hints = with_clock_of(old.instance, chosen.hints())
    shop = (
        old.instance
        if instance is None
        else instance
        if isinstance(instance, Instance)
        else read_shop(instance, hints, notes)
    )
    warn(shop, notes)
    shop, chosen, origin = prepare(old, at, solution, shop, progress, freeze, chosen, hints, notes)
    with closing(Tracker()) as tracker:
        return start_run(shop, chosen, None if out is None else Path(out), Surroundings(tracker, notes=notes), origin)


def with_clock_of(instance: Instance, hints: Hints) -> Hints:
    """A re-plan does not move the start, so the edited shop need not repeat it."""
    return replace(hints, start=hints.start or instance.start, unit=hints.unit or instance.unit)


def prepare(
    old: RunFolder,
    at: Any,
    solution: int | None,
    shop: Instance,
    progress: Any,
    freeze: Any,
    config: RunConfig,
    hints: Hints,
    notes: list[str],
) -> tuple[Instance, RunConfig, Origin]:
    for name in ("start", "unit"):
        if (before := getattr(old.instance, name)) and getattr(shop, name) not in (None, before):
            raise InputError(shop.name, f"{name}: a re-plan keeps the old plan's, which is {before}")
    if (old.instance.start and not shop.start) or (old.instance.unit and not shop.unit):
        shop = replace(shop, start=old.instance.start, unit=old.instance.unit)
    numbers, flag = Numbers(), "at"
    numbers.clock = Clock(shop.start, shop.unit, hints.dates)
    try:
        at, flag = numbers.clock.instant(at, numbers.duration), "freeze"
        until = float(meaning(at, shop.unit) + meaning(numbers.duration(freeze or 0), shop.unit))
    except ValueError as error:
        raise InputError("replan", f"{flag}: {error}") from None
    require_later(old, at)
    plan = read_plan(old, solution)
    source = progress if isinstance(progress, str | PathLike) else "progress"
    reports = [] if progress is None else read_progress(source, progress, numbers.clock, hints, notes)
    situation = Situation(old, plan, shop, at, reports, old.folder if progress is None else source)
    shop = _with_facts(shop, situation)
    document = _Document(old, plan, shop, situation, at).written(until, notes)
    return shop, _inherited(config, old, shop), Origin(old, [plan], Replan(document))


def _inherited(config: RunConfig, old: RunFolder, shop: Instance) -> RunConfig:
    """The old run's model, and its two weightiest objectives beside `changes`."""
    before = old.record["config"]
    waiting = config.waiting or before.get("waiting", False)
    order = ["lateness", "tardiness", "makespan", "workload"]
    order.insert(0 if waiting else 3, "agreement")
    inherited = {
        "objectives": [*[name for name in order if name in before["objectives"]][:2], "changes"],
        "fuzzy_max": "componentwise" if shop.has_closures else before["fuzzy_max"],
        "waiting": waiting,
    }
    return config.changed({name: value for name, value in inherited.items() if name not in config.model_fields_set})


def _with_facts(shop: Instance, situation: Situation) -> Instance:
    """Started work keeps its machine, even one that the shop, or the operation, has lost since."""
    number = {name: index for index, name in enumerate(shop.machine_names)}
    lacking = {
        index: fact.machine
        for index, key in enumerate(situation.new_keys)
        if (fact := situation.facts.get(key))
        and (fact.machine not in number or shop.mode_of(index, number[fact.machine]) is None)
    }
    if not lacking:
        return shop
    jobs, machines = shop.jobs(), shop.machines()
    operations = [operation for job in jobs for operation in job.operations]
    for index, name in lacking.items():
        if number.setdefault(name, len(machines)) == len(machines):
            machines.append(Machine(name))
        operations[index].times[number[name]] = situation.time_on(situation.new_keys[index], name)  # type: ignore[assignment]
    return Instance.build(shop.name, machines, jobs, calendars=shop.calendars, start=shop.start, unit=shop.unit)


class _Document:
    def __init__(self, old: RunFolder, plan: Plan, shop: Instance, situation: Situation, at: float) -> None:
        self._old, self._plan, self._shop, self._situation, self._at = old, plan, shop, situation, at
        self._number = {key: index for index, key in enumerate(keys_of(shop))}
        keys = situation.old_keys
        self._unstarted = [
            (index, keys[index], old.instance.machine_names[plan.machine[index]])
            for index in plan.feasible_order(old.instance).tolist()
            if keys[index] not in situation.facts and keys[index] in self._number
        ]

    def written(self, until: float, notes: list[str]) -> dict[str, Any]:
        old, plan, situation = self._old, self._plan, self._situation
        started = [
            self._row(key, fact.machine, start=float(fact.start))
            | ({"remaining": list(map(float, fact.remaining))} if fact.end is None else {"end": float(fact.end)})
            for key in situation.in_order()
            if key in self._number and (fact := situation.facts[key])
        ]
        frozen, running = self._frozen(until, notes), sum("remaining" in row for row in started)
        notes.append(
            f"At {when(self._shop, self._at)}: {len(started) - running:,} operations are done, {running:,} running, "
            f"{len(frozen):,} frozen and {self._shop.num_operations - len(started) - len(frozen):,} open."
        )
        if situation.assumed:
            notes.append(
                f"Taken from the old plan, for lack of a report: {counted(situation.assumed, 'started operation')}."
            )
        return {
            "format": FORMAT,
            "version": VERSION,
            "at": self._at,
            "parent": {
                **{key: old.record.get(key) for key in ("uid", "name", "mlflow_run_id")},
                "solution": plan.solution,
            },
            "started": started,
            "frozen": frozen,
            "machines": self._standing(),
            "old": [
                self._row(key, machine, start=plan.planned_start[index], end=plan.planned_end[index])
                for index, key, machine in sorted(self._unstarted, key=lambda entry: entry[2])
            ],
            "old_ends": dict(zip(old.instance.job_names, plan.job_ends(old.instance).tolist(), strict=True)),
        }

    def _row(self, key: Key, machine: str, **times: float) -> dict[str, Any]:
        return {"job": key[0], "step": int(self._shop.steps[self._number[key]]), "machine": machine, **times}

    def _frozen(self, until: float, notes: list[str]) -> list[dict[str, Any]]:
        """Work cannot stay frozen without its machine, or behind work that has to be planned anew."""
        shop, plan, rows, thawed = self._shop, self._plan, [], dict[str, list[str]]()
        fixed = {self._number[key] for key in self._situation.facts if key in self._number}
        waits_for: dict[int, set[int]] = {}
        for earlier, later in shop.precedences.tolist():
            waits_for.setdefault(later, set()).add(earlier)
        for index, key, machine in self._unstarted:
            if until <= self._at or plan.planned_start[index] >= until:
                continue
            operation = self._number[key]
            usable = (
                machine in shop.machine_names and shop.mode_of(operation, shop.machine_names.index(machine)) is not None
            )
            if usable and machine not in thawed and waits_for.get(operation, set()) <= fixed:
                fixed.add(operation)
                wait = {} if isnan(plan.not_before[index]) else {"not_before": plan.not_before[index]}
                rows.append(self._row(key, machine, **wait))
            else:
                thawed.setdefault(machine, []).append(shop.describe(operation))
        if thawed:
            names = listed([f"({name})" for names in thawed.values() for name in names], 5)
            notes.append(
                f"Warning: not frozen, as their machine is gone or they follow work that is planned anew: {names}."
            )
        return rows

    def _standing(self) -> dict[str, dict[str, Any]]:
        shop, old, situation = self._shop, self._old, self._situation
        family = dict(zip(situation.old_keys, old.instance.families, strict=True))
        family |= zip(keys_of(shop), shop.families, strict=True)
        last = {situation.facts[key].machine: key for key in situation.in_order()}
        coming = {machine: family[key] for _, key, machine in reversed(self._unstarted)}
        before: dict[str, Any] = old.replan.document if old.replan else {"at": 0.0, "machines": {}}
        standing = {}
        for name, first_family in zip(shop.machine_names, shop.machine_families, strict=True):
            own, since = first_family, 0.0
            if name in last:
                end = situation.facts[last[name]].end
                own, since = family[last[name]], self._at if end is None else float(end)
            if (then := before["machines"].get(name)) and since <= before["at"]:  # it has stood idle ever since
                own = then["family"]
                since = then["idle_since"] if coming.get(name) == then["next_family"] else before["at"]
            standing[name] = {
                "family": own,
                "next_family": coming.get(name, own),
                "idle_since": since if name in coming else self._at,
            }
        return standing
