"""What a planner wants to know first, from figures that hold: when it ends, what is at risk, and what holds it up."""

import numpy as np

from pipeline.folder.plans import Plan, floats
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs.risk import Risk, is_crisp
from pipeline.outputs.wording import counted, length, listed, when

# A job is at risk if it passes its due date in at least this share of the replays.
AT_RISK = 0.2
MOST_JOBS = 5


def outlook(run: RunFolder, risk: Risk, solution: int) -> list[str]:
    instance, crisp = run.instance, is_crisp(run)
    (row,) = (row for row in risk.summary.to_pylist() if row["solution"] == solution)
    jobs = risk.jobs.filter(risk.jobs["solution"].to_numpy() == solution)
    median, high = (
        ("" if instance.start else "at ") + when(instance, row[name]) for name in ("makespan_median", "makespan_p90")
    )
    sentences = [
        f"Finishes {median}."
        if crisp
        else f"Expected to finish {median} (the median); in 9 cases of 10, no later than {high.removeprefix('at ')}."
    ]
    overdue, late_by = np.nan_to_num(floats(jobs, "overdue")), np.nan_to_num(floats(jobs, "late_by_mean"))
    at_risk = [job for job in np.lexsort((-late_by, -overdue)).tolist() if overdue[job] >= AT_RISK]

    def lateness(job: int) -> str:
        amount = length(instance, late_by[job] / overdue[job])
        return (
            f"{instance.job_names[job]} ({amount} late)"
            if crisp
            else f"{instance.job_names[job]} ({overdue[job]:.0%} late, by about {amount})"
        )

    if at_risk:
        names = [lateness(job) if rank < MOST_JOBS else "" for rank, job in enumerate(at_risk)]
        sentences.append(
            f"{counted(len(at_risk), 'job')} {'late' if crisp else 'at risk'}: {listed(names, MOST_JOBS)}."
        )
    elif instance.has_window.any():
        sentences.append(
            "No job is late."
            if crisp
            else f"No job is at risk: each meets its due date in more than {1 - AT_RISK:.0%} of the replays."
        )
    if row["bottleneck_share"] and instance.num_machines > 1:
        path = "to the job that is latest" if at_risk else "to the finish"
        sentences.append(
            f"The bottleneck is {row['bottleneck']}: "
            f"it takes {row['bottleneck_share']:.0%} of the time on the way {path}."
        )
    return sentences


def early_jobs(run: RunFolder, plan: Plan) -> str | None:
    """A hint, if a run without waiting leaves jobs early."""
    early = int((plan.job_ends(run.instance) < run.instance.due[:, 1]).sum())
    if not early or run.record["config"].get("waiting"):
        return None
    return (
        f"{counted(early, 'job')} would end before the due window. With --waiting, "
        "work may be held back so that none is early."
    )
