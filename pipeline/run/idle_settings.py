"""Settings that have no effect on a run. Whoever sets or studies one should hear of it."""

from dataclasses import replace

from cluster.search import Search
from cluster.teamwork import teams_of
from mabc_core.search.effects import constants_in_use, crosses, parts_in_use
from mabc_core.settings import ALGORITHMS
from mabc_core.tuning import RETIRED
from pipeline.config import TUNING, RunConfig
from pipeline.run.setup import Prepared

MIGRATION = ("topology", "migrants", "migration_interval")


def idle_settings(prepared: Prepared, config: RunConfig, search: Search, islands: int) -> dict[str, str]:
    """Each with the reason. Parts go as `disable=PART`, and constants as `tuning.NAME`, if the `config` names them."""
    problem = search.problem
    colony = search.colony
    idle = dict[str, str]()
    sizes = [len(team) for team in teams_of(search, islands)]
    is_default = config.algorithm == "mabc"
    searcher = f"the strategy {colony.strategy.name}" if is_default else f"the algorithm {config.algorithm}"
    if config.algorithm == "abc" or (is_default and not crosses(problem, colony, min(sizes) == 1)):
        idle["crossover"] = f"{searcher} crosses no sources{' in a team' * (min(sizes) > 1)}"
    if min(sizes) > 1:
        idle["limit"] = "no scouts fly in a team"
    if islands == 1:
        idle |= dict.fromkeys(MIGRATION, "there is only one island")
    elif config.topology == "none":
        idle |= dict.fromkeys(MIGRATION[1:], "the topology is none")
    if len(config.objectives) == 1:
        idle["archive_size"] = "with one objective the front is one plan"
    if not (prepared.instance.due[:, 1] > 0).any():
        idle["waiting"] = "no job's window has an early edge"
    if colony.strategy.dispatches:
        idle["waiting"] = "a floor that dispatches holds no work back"
    if prepared.timetabler(config.fuzzy_max).is_crisp and not prepared.instance.has_closures:
        idle["fuzzy_max"] = "no time is uncertain"
    for part in config.disable:
        others = config.changed({"disable": [other for other in config.disable if other != part]})
        with_it = replace(colony, strategy=prepared.strategy(others), disable=others.disable)
        if part not in parts_in_use(problem, with_it):
            idle[f"disable={part}"] = f"{searcher} has no such part here"
    if config.tuning:
        for name in config.tuning.keys() - constants_in_use(problem, colony, max(sizes) > 1):
            reason = "what it belonged to has been removed" if name in RETIRED else f"{searcher} does not use it here"
            idle[TUNING + name] = reason
    return idle


def warnings_for(prepared: Prepared, config: RunConfig, search: Search, islands: int) -> list[str]:
    """About those that are not at their defaults. The `config` is resolved."""
    algorithm = ALGORITHMS[config.algorithm]
    plain = RunConfig()

    def is_set(name: str) -> bool:
        defaults = (getattr(plain, name, None), getattr(algorithm, name, None))
        return name not in RunConfig.model_fields or getattr(config, name) not in defaults

    idle = idle_settings(prepared, config, search, islands)
    return [f"Warning: {name} has no effect on this run: {why}." for name, why in sorted(idle.items()) if is_set(name)]
