"""report.html: a template, a script and the run's data in one file that needs no network."""

import base64
import html
import json
import re
import zlib
from importlib.resources import files
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mabc_core.model.instance import Array, Instance
from pipeline.files import write_text
from pipeline.folder import run as names
from pipeline.folder.plans import Plan, floats, read_plans
from pipeline.folder.result import Result
from pipeline.outputs.risk import assess

# Room for schedules, which keeps the page under 15 MB. Those that do not fit are listed without a chart.
SCHEDULE_BYTES = 12_000_000
CURVE_POINTS, MOST_CURVES = 120, 64


def asset(name: str) -> str:
    return files("pipeline.outputs.report").joinpath(name).read_text(encoding="utf-8")


def write_report(result: Result, risk: tuple[pa.Table, pa.Table] | None = None) -> None:
    """`risk` is a simulation's two tables. The recommended solution is simulated here if they lack it."""
    instance, record = result.instance, result.record
    simulated = _by_solution(*risk) if risk else {}
    if result.recommended not in simulated:
        simulated |= _by_solution(*assess(result, [result.recommended]))
    data = {
        "name": instance.name,
        "run": {
            key: record[key] for key in ("stop_reason", "search_seconds", "evaluations", "lower_bounds", "gaps", "best")
        },
        "config": {key: record["config"][key] for key in ("algorithm", "objectives", "fuzzy_max", "islands", "seed")},
        "machines": instance.machine_names,
        "jobs": instance.job_names,
        "operations": instance.operation_names,
        "firstOperation": instance.first_operation.tolist(),
        "weight": instance.weight.tolist(),
        "due": [due if known else None for due, known in zip(instance.due.tolist(), instance.has_window, strict=True)],
        "front": result.front.to_pylist(),
        "recommended": result.recommended,
        "schedules": _schedules(result),
        "simulated": simulated,
        "curves": _curves(result.history),
    }
    parts = {
        "title": html.escape(instance.name),
        "style": asset("style.css"),
        # No "<" is left, so no name can end the script element or open a comment.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "script": "\n".join(asset(name) for name in ("drawing.js", "gantt.js", "panels.js", "report.js")),
    }
    write_text(
        result.folder / names.REPORT,
        re.sub(r"@(title|style|data|script)@", lambda slot: parts[slot[1]], asset("page.html")),
    )


def _by_solution(summaries: pa.Table, jobs: pa.Table) -> dict[int, dict[str, Any]]:
    solution, on_time = jobs["solution"].to_numpy(), np.nan_to_num(floats(jobs, "on_time"))
    return {
        row["solution"]: {**row, "jobs": (1000 * on_time[solution == row["solution"]]).round().astype(int).tolist()}
        for row in summaries.to_pylist()
    }


def _schedules(result: Result) -> dict[int, str]:
    table = pq.ParquetFile(result.folder / names.JOBS).read(["solution", "early", "late", "relative"])
    solution = table["solution"].to_numpy()
    degrees = np.nan_to_num(np.column_stack([floats(table, name) for name in ("early", "late", "relative")]))

    def packed(solutions: list[int]) -> dict[int, str]:
        return {
            plan.solution: _pack(result.instance, plan, degrees[solution == plan.solution])
            for plan in read_plans(result, solutions)
        }

    front = result.front.to_pylist()
    extremes = [
        next(row["solution"] for row in front if row[name] == best) for name, best in result.record["best"].items()
    ]
    first = packed([result.recommended, *extremes])
    room = int(SCHEDULE_BYTES / (1.05 * max(map(len, first.values()))))
    others = [row["solution"] for row in front if row["solution"] not in first]
    spaced = sorted(
        {
            others[index * len(others) // count]
            for count in [min(len(others), room - len(first))]
            for index in range(count)
        }
    )
    return first | (packed(spaced) if spaced else {})


def _pack(instance: Instance, plan: Plan, degrees: Array) -> str:
    """Doubles, in machine order, as differences: they are mostly small whole numbers, which deflate well."""
    order = plan.machine_order()
    start, end = plan.start[order], plan.end[order]
    waits = start - np.vstack([np.zeros(3), end[:-1]])
    durations = instance.mode_time[plan.modes(instance)][order]
    counts = np.bincount(plan.machine, minlength=instance.num_machines)
    # Rounding clears the noise that subtracting decimals leaves, ten digits below the makespan.
    waits = waits.round(12 - int(np.log10(max(end.max(), 1e-30)) + 1))
    values = np.concatenate([counts, order, waits.T.ravel(), durations.T.ravel(), (1000 * degrees).round().ravel()])
    planes = values.astype("<f8").view(np.uint8).reshape(-1, 8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()


def _curves(history: pa.Table) -> dict[int, dict[str, list[float | None]]]:
    island, curves = history["island"].to_numpy(), {}
    for index in np.unique(island)[:MOST_CURVES].tolist():
        rows = np.flatnonzero(island == index)
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, CURVE_POINTS).round().astype(int))]
        curves[index] = (
            history.take(rows).select(["time", "best_makespan", "best_workload", "best_agreement"]).to_pydict()
        )
    return curves
