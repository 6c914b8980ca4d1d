"""The Parquet files of a run, from exact timetables of the merged front."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cluster.fronts import merge, non_dominated
from cluster.search import Search, State
from mabc_core.model.exact import ExactTimes, expected_times_four
from mabc_core.model.instance import Array
from mabc_core.model.timetable import Timetable, Timetabler, rank
from pipeline.files import replacing
from pipeline.folder import run as names
from pipeline.run.setup import Prepared

ROWS_PER_GROUP = 250_000
HISTORY_SCHEMA = pa.schema(
    [
        *((name, pa.int64()) for name in ("epoch", "island")),
        ("time", pa.float64()),
        *((name, pa.int64()) for name in ("generation", "evaluations", "front_size")),
        *((f"best_{name}", pa.float64()) for name in ("makespan", "workload", "agreement")),
    ]
)


def write_table(path: Path, table: pa.Table) -> None:
    with replacing(path) as draft:
        pq.write_table(table, draft)


def write_tables(folder: Path, prepared: Prepared, search: Search, state: State) -> pa.Table:
    """Write the four tables, and return the front. Solutions count from 1, by rising makespan."""
    timetable = Timetabler(prepared.instance, prepared.exact, search.problem.componentwise)
    candidates = merge(state.islands, search.problem.chosen, search.colony.archive_size)
    # The search may have ranked by coarser keys, so dominance is decided again on exact values.
    values = [(table.makespan, table.workload, table.agreement) for table in map(timetable, candidates)]
    exact_scores = [(rank(makespan), rank(workload), -(agreement or 0)) for makespan, workload, agreement in values]
    places = np.column_stack([_places(column) for column in zip(*exact_scores, strict=True)])
    kept = sorted(non_dominated(places, search.problem.chosen).tolist(), key=exact_scores.__getitem__)

    numbered = enumerate((timetable(candidates[index]) for index in kept), 1)
    _write_schedules(folder, prepared, numbered)
    write_table(folder / names.HISTORY, _history(folder))
    makespans, workloads, agreements = zip(*(values[index] for index in kept), strict=True)
    front = pa.table(
        {
            "solution": np.arange(1, len(kept) + 1),
            **_objective(prepared.exact, "makespan", makespans),
            **_objective(prepared.exact, "workload", workloads),
            "agreement": pa.array(agreements, pa.float64()),
        }
    )
    write_table(folder / names.FRONT, front)
    return front


def _places(values: Sequence[Any]) -> list[int]:
    place = {value: index for index, value in enumerate(sorted(set(values)))}
    return [place[value] for value in values]


def _corners(exact: ExactTimes, name: str, triangles: Array) -> dict[str, Array]:
    return {
        f"{name}_{corner}": exact.to_float(triangles[:, index]) for index, corner in enumerate(("low", "mode", "high"))
    }


def _objective(exact: ExactTimes, name: str, triangles: Sequence[Any]) -> dict[str, Array]:
    table = np.array(triangles, exact.mode_time.dtype)
    return {name: exact.to_float(expected_times_four(table), 4), **_corners(exact, name, table)}


def _write_schedules(folder: Path, prepared: Prepared, numbered: Iterator[tuple[int, Timetable]]) -> None:
    """A row group at a time, each of whole solutions, so that memory does not grow with the front."""
    instance, exact = prepared.instance, prepared.exact
    job = instance.operation_job
    job_names, machine_names = pa.array(instance.job_names), pa.array(instance.machine_names)
    labels = {
        "job": job_names.take(job),
        "step": np.arange(len(job)) - instance.first_operation[job] + 1,
        "operation": pa.array([name or None for name in instance.operation_names], pa.string()),
    }

    def operations_of(solution: int, table: Timetable) -> pa.Table:
        places = {"machine": machine_names.take(table.machine), "position": table.position}
        times = {**_corners(exact, "start", table.start), **_corners(exact, "end", table.end)}
        return pa.table({"solution": np.full(len(job), solution), **labels, **places, **times})

    def jobs_of(solution: int, table: Timetable) -> pa.Table:
        degrees = zip(
            ("early", "late", "relative", "agreement"), [*table.degrees.T, table.degrees.sum(axis=1)], strict=True
        )
        return pa.table(
            {
                "solution": np.full(instance.num_jobs, solution),
                "job": job_names,
                **_corners(exact, "end", table.job_end),
                **{name: pa.array(values, mask=np.isnan(values)) for name, values in degrees},
            }
        )

    jobs, writer = [], None
    with replacing(folder / names.SCHEDULES) as draft:
        while group := list(islice(numbered, max(1, ROWS_PER_GROUP // len(job)))):
            rows = pa.concat_tables(operations_of(*entry) for entry in group)
            jobs += [jobs_of(*entry) for entry in group]
            writer = writer or pq.ParquetWriter(draft, rows.schema)
            writer.write_table(rows)
        if writer:
            writer.close()
    write_table(folder / names.JOBS, pa.concat_tables(jobs))


def _history(folder: Path) -> pa.Table:
    batches = (
        pa.RecordBatch.from_pylist(
            [
                {"epoch": entry["epoch"], "island": int(island), "time": entry["time"], **figures}
                for island, figures in entry["islands"].items()
            ],
            HISTORY_SCHEMA,
        )
        for entry, _ in names.read_epochs(folder)
    )
    return pa.Table.from_batches(batches, HISTORY_SCHEMA).combine_chunks()
