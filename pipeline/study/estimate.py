"""How long a study's trials will take."""

from dataclasses import replace

from cluster.batch import Order, run_alone
from cluster.search import Budget
from pipeline.errors import InputError
from pipeline.study.spec import Study, Trial

PROBE_SECONDS = 0.4


def estimate_seconds(study: Study, trials: list[Trial]) -> list[float]:
    """Each trial's search time on one core. A budget in generations is timed with a short search on this machine."""
    known: dict[str, float] = {}
    for trial in trials:
        if (key := repr((trial.instance, trial.levels))) not in known:
            known[key] = _one(study, trial)
    return [known[repr((trial.instance, trial.levels))] for trial in trials]


def _one(study: Study, trial: Trial) -> float:
    try:
        config = study.config(trial)
    except InputError:
        return 0.0
    if config.generations is None:
        return config.time_limit or config.patience or 0.0
    search = replace(study.shops[trial.instance].search(config), budget=Budget(config.generations, PROBE_SECONDS))
    probe = run_alone(Order(search, 1, trial.seed))
    share = 1.0 if probe.stop_reason == "optimal" else max(probe.state.islands[0].progress, 1e-3) / config.generations
    return min(probe.state.seconds / share * (config.islands or 1), config.time_limit or float("inf"))
