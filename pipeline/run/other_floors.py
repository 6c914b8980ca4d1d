"""What the other kind of floor would make of the recommended plan, and what a plain rule would do with none."""

from mabc_core.compiling import Array
from mabc_core.model.floor.simulation import DrawnFloor
from mabc_core.model.priorities import in_planned_order
from mabc_core.model.sampler import REPORT, SEARCH
from mabc_core.model.simulation import drawn_plan
from mabc_core.model.timetable import Solution, Timetabler
from mabc_core.search.lists.plain_rule import plain_rule
from mabc_core.search.lists.vectors import ListSpace
from pipeline.config import RunConfig
from pipeline.folder.plans import read_plan
from pipeline.folder.recommendation import AS_GOOD
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs.wording import rough_number
from pipeline.run.setup import Prepared

# Operations times weeks, for tuning the rule: about half a second.
WORK = 1_000_000
FEWEST_WEEKS = 32
MOST_WEEKS = 1000
# Standard errors by which one must lead another for that to count.
SURE = 2.0


def space_to_compare(prepared: Prepared, timetabler: Timetabler, config: RunConfig) -> ListSpace | None:
    """The shop's lists, if the run is about lateness and has work left to plan."""
    if "lateness" not in config.objectives or not len(prepared.pending.operations):
        return None
    return ListSpace(DrawnFloor(timetabler, prepared.pending, config.seed, SEARCH))


def other_floors(run: RunFolder, space: ListSpace) -> dict[str, float | str]:
    """The mean weighted lateness of each in the same weeks, and a sentence on them."""
    instance = run.instance
    plan = read_plan(run)
    solution = plan.as_solution(run.timetabler)
    affordable = max(FEWEST_WEEKS, WORK // instance.num_operations)
    seed = run.record["config"]["seed"]
    # The front's own weeks, so that both give one figure. Those of a kept plan may be too many to dispatch in.
    draws = run.front["lateness_draws"][0].as_py()
    draws = draws if run.dispatches else min(draws, affordable)

    def lateness(each: Solution) -> Array:
        drawn = drawn_plan(run.timetabler, each, seed, REPORT)
        return drawn.outcomes(draws, drawn.weight)[1]

    if run.dispatches:  # the waits only stand for what that floor does
        elsewhere = solution._replace(priorities=None, not_before=None)
    else:
        elsewhere = solution._replace(priorities=in_planned_order(instance, plan.machine, plan.planned_start))
    own, other, rule = map(lateness, (solution, elsewhere, plain_rule(space, min(affordable, MOST_WEEKS), seed)))
    return {
        "lateness": float(own.mean()),
        "other_floor": float(other.mean()),
        "plain_rule": float(rule.mean()),
        "sentence": _sentence(run, own, other, rule),
    }


def _beats(one: Array, other: Array) -> bool:
    lead = other - one
    return bool(lead.mean() > max(AS_GOOD * one.mean(), SURE * lead.std() / len(lead) ** 0.5))


def _sentence(run: RunFolder, own: Array, other: Array, rule: Array) -> str:
    figures = [rough_number(float(each.mean())) for each in (own, other, rule)]
    unit = f" {run.instance.unit}" if run.instance.unit else ""
    if run.dispatches:
        floors = "the floor dispatches by this plan's lists", "it keeps the schedule's order instead"
    else:
        floors = "the floor keeps this plan's order", "each machine takes the first of its steps that is there"
    text = (
        f"The weighted lateness is about {figures[0]}{unit} if {floors[0]}, {figures[1]} if {floors[1]}, "
        f"and {figures[2]} with no plan, by a plain dispatching rule."
    )
    if not _beats(own, rule):
        text += f" So the plain rule is {'better than' if _beats(rule, own) else 'as good as'} this plan."
    if _beats(other, own) or _beats(rule, own):
        is_other_better = not run.dispatches or _beats(other, own)
        other_floor = "keeps-order" if run.dispatches else "dispatches"
        text += f" Try --floor {other_floor}." if is_other_better else " Try a longer --time-limit."
    return text
