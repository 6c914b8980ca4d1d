"""What a planner wants to know first, from figures that hold: when it ends, what is at risk, and what holds it up."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from mabc_core.model.bottleneck import MORE_HOURS
from mabc_core.model.instance import Instance
from pipeline.folder.plans import Plan, floats
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs.risk import Risk
from pipeline.outputs.wording import counted, due_date, length, listed, when

# A job is at risk if it passes its due date in at least this share of the replays.
AT_RISK = 0.2
MOST_JOBS = 5
DISPATCHING = (
    "This plan is a list for each machine and day, from which the floor takes the most urgent step that is there. "
    "The workbook from mabc export has the lists, up to four weeks ahead. "
    "The schedule is what they lead to with the most likely times."
)
NO_UNCERTAINTY = (
    "The shop states no uncertainty, so these dates hold only if every step takes just its stated time. "
    "Say how times vary with --step-variation or --order-variation, such as 0.2, "
    "and how machines fail with --mtbf and --mttr."
)


def outlook(run: RunFolder, risk: Risk, solution: int) -> list[str]:
    instance = run.instance
    crisp = run.timetabler.is_crisp
    summary, jobs = risk.of(solution)
    (row,) = summary.to_pylist()
    sentences = [finish(run, row)]
    overdue = np.nan_to_num(floats(jobs, "overdue"))
    late_by = np.nan_to_num(floats(jobs, "late_by_mean"))
    is_open = ~np.array(jobs["finished"])
    at_risk = [job for job in np.lexsort((-late_by, -overdue)).tolist() if overdue[job] >= AT_RISK and is_open[job]]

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
    if len(instance.holders) > 1:
        sentences.append(_bottleneck(instance, row))
    if "cost_of_pins" in run.record:
        sentences.append(run.record["cost_of_pins"]["sentence"])
    if run.dispatches:
        sentences.append(DISPATCHING)
    if "other_floors" in run.record and solution == run.recommended:
        sentences.append(run.record["other_floors"]["sentence"])
    if not crisp:
        sentences.append(_assumptions(instance))
    elif instance.start or instance.has_window.any():
        sentences.append(NO_UNCERTAINTY)
    return sentences


def _assumptions(instance: Instance) -> str:
    """What the drawn weeks know of, and the flags for what they do not."""
    spread = instance.variation.order
    failing = sum(map(bool, instance.failures))
    times = "draw each time on its own, independent of all others (see --order-variation)"
    if spread:
        times = f"let the times of an order go together, with a spread of {spread:.0%}"
    failures = "no machine breaks down in them (see --mtbf)"
    if failing:
        failures = f"{counted(failing, 'machine')} can break down in them"
    return f"The replays {times}, and {failures}."


def finish(run: RunFolder, summary: Mapping[str, Any]) -> str:
    instance = run.instance
    median = when(instance, summary["makespan_median"])
    high = when(instance, summary["makespan_p90"])
    if not instance.start:
        median = f"at {median}"
    if run.timetabler.is_crisp:
        return f"Finishes {median}."
    return f"Expected to finish {median} (the median); in 9 cases of 10, no later than {high}."


def _bottleneck(instance: Instance, summary: Mapping[str, Any]) -> str:
    aim = "the lateness" if summary["tardiness_mean"] else "the time to the finish"
    if summary["bottleneck"] is None:
        kind = "machine or crew" if instance.resources else "machine"
        return f"No {kind} stands out as the bottleneck: more hours on none would cut {aim} clearly most."
    gain = f"would cut {aim} by about {summary['bottleneck_gain']:.0%}"
    if (name := summary["bottleneck"]) in instance.machine_names:
        return f"The bottleneck is {name}: {MORE_HOURS:.0%} more hours on it {gain}."
    return f"The bottleneck is no machine, but {name}: {MORE_HOURS:.0%} more of their hours {gain}."


def promises(run: RunFolder, jobs: pa.Table) -> list[list[str]]:
    """A header, and for each unfinished job of one solution the dates to promise. Those most at risk come first."""
    instance = run.instance
    rows = [["job", "median end", "9 in 10 end by"]]
    if instance.has_window.any():
        rows[0] += ["due", "on time", "late by, on average"]
    overdue, late_by = (np.nan_to_num(floats(jobs, name), nan=-1) for name in ("overdue", "late_by_mean"))
    order = np.lexsort((floats(jobs, "end_median"), -late_by, -overdue.round(2)))
    order = order[~np.array(jobs["finished"])[order]]
    for job, row in zip(order.tolist(), jobs.take(order).to_pylist(), strict=True):
        cells = [row["job"], when(instance, row["end_median"]), when(instance, row["end_p90"])]
        if instance.has_window[job]:
            cells += [
                due_date(instance, instance.due[job, 2]),
                f"{row['on_time']:.0%}",
                length(instance, row["late_by_mean"]),
            ]
        rows.append(cells + ["-"] * (len(rows[0]) - len(cells)))
    return rows


def early_jobs(run: RunFolder, plan: Plan) -> str | None:
    """A hint, if a run without waiting leaves jobs early. A floor that dispatches could not take it."""
    early = int(((plan.job_ends(run.instance) < run.instance.due[:, 1]) & ~plan.finished(run)).sum())
    if not early or run.dispatches or run.record["config"].get("waiting"):
        return None
    return (
        f"{counted(early, 'job')} would end before the due window. With --waiting, "
        "work may be held back so that none is early."
    )
