"""Due windows that no schedule can meet."""

import numpy as np

from pipeline.run.setup import Prepared


def hopeless_windows(prepared: Prepared) -> list[str]:
    """Agreement is zero unless a job's most likely end lies in its window, so these bounds use most likely times."""
    instance, exact = prepared.instance, prepared.exact
    modes, first_mode = exact.mode_time[:, 1], instance.first_mode[:-1]
    # No machine works before it is ready, so each step starts no sooner than its first machine does.
    fastest = np.minimum.reduceat(modes, first_mode).tolist()
    soonest = np.minimum.reduceat(exact.ready[instance.mode_machine] + modes, first_mode).tolist()
    latest = np.maximum.reduceat(modes, first_mode).sum() + max(exact.release.max(), exact.ready.max())
    warnings = []
    for job in np.flatnonzero(instance.has_window):
        end = exact.release[job]
        for operation in range(instance.first_operation[job], instance.first_operation[job + 1]):
            end = max(end + fastest[operation], soonest[operation])
        name, (opens, _, _, closes) = instance.job_names[job], instance.due[job]
        if end > exact.due[job, 3]:
            warnings.append(
                f"job {name!r} cannot meet its due window, which closes at {closes:g}: "
                f"with the shop to itself it most likely ends at {end / exact.scale:g}."
            )
        elif latest < exact.due[job, 0]:
            warnings.append(
                f"job {name!r} cannot meet its due window, which opens at {opens:g}: "
                f"no schedule keeps it beyond {latest / exact.scale:g}."
            )
    return warnings
