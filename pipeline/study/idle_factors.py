"""Factors that have no effect on a study's runs, so that a study of them would measure noise."""

from itertools import islice, product
from typing import Any

from pipeline.errors import InputError
from pipeline.run.idle_settings import idle_settings
from pipeline.study.spec import Study, Trial

# Of a large design, only so many combinations are looked at.
MOST_COMBINATIONS = 24
# With any level of these, the other factors may come to matter.
SHAPING = ("algorithm", "objectives", "islands", "population", "disable", "topology", "waiting")


def idle_factors(study: Study) -> dict[str, str]:
    """A sentence for each, by factor."""
    idle_on: dict[str, dict[str, str]] = {factor: {} for factor in study.factors}
    for name in study.instances:
        runs = [idle for levels in _probes(study) if (idle := _idle_in(study, name, levels)) is not None]
        for factor, levels in study.factors.items():
            settings = [f"disable={part}" for parts in levels for part in parts] if factor == "disable" else [factor]
            relevant = [(idle, own) for idle, parts in runs for own in settings if factor != "disable" or own in parts]
            if relevant and all(own in idle for idle, own in relevant):
                idle_on[factor][name] = relevant[0][0][relevant[0][1]]
    return {
        factor: f"The factor {factor} has no effect on {', '.join(reasons)}: {next(iter(reasons.values()))}."
        for factor, reasons in idle_on.items()
        if reasons
    }


def _probes(study: Study) -> list[dict[str, Any]]:
    """Every mix of the levels that shape a run, with the first level of each other factor."""
    choices = [levels if factor in SHAPING else levels[:1] for factor, levels in study.factors.items()]
    return [dict(zip(study.factors, mix, strict=True)) for mix in islice(product(*choices), MOST_COMBINATIONS)]


def _idle_in(study: Study, name: str, levels: dict[str, Any]) -> tuple[dict[str, str], list[str]] | None:
    """A run's idle settings and the parts that it switches off. None if it cannot run, which its trial will report."""
    try:
        config = study.config(Trial("", name, 1, 0, levels))
        shop = study.shops[name]
        idle = idle_settings(shop, config, shop.search(config), config.islands or 1)
    except InputError:
        return None
    return idle, [f"disable={part}" for part in config.disable]
