"""What `solve` shows in the terminal. Names are printed as plain text, never as markup."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn
from rich.table import Table
from rich.text import Text

from cluster.epochs import Epoch
from cluster.search import State
from pipeline.config import RunConfig
from pipeline.folder import run as names
from pipeline.folder.result import Result
from pipeline.run.feasibility import hopeless_windows
from pipeline.run.observer import Observer
from pipeline.run.setup import Prepared
from pipeline.tracking.store import link, sqlite_file

LINE_SECONDS = 2.0
ROWS, WARNINGS = 8, 10
ENDINGS = {
    "optimal": "Stopped early: the result reaches its bound, so it is provably optimal.",
    "no improvement": "Stopped early: no improvement within the patience.",
    "interrupted": "Interrupted. The front so far is saved; `mabc resume` continues the run.",
}


class Terminal(Observer):
    def __init__(self, live: bool) -> None:
        columns = (BarColumn(16), TextColumn("{task.description}", markup=False))
        self._progress = Progress(*columns, refresh_per_second=2, transient=True) if live else None
        self._task, self._config, self._next_line = TaskID(0), RunConfig(), 0.0

    def notify(self, message: str) -> None:
        print(message)

    def understood(self, prepared: Prepared, config: RunConfig) -> None:
        warnings = hopeless_windows(prepared)
        for warning in warnings[:WARNINGS]:
            print(f"Warning: {warning}")
        if len(warnings) > WARNINGS:
            print(f"Warning: the same holds for {len(warnings) - WARNINGS} more jobs.")
        if not config.local:
            print(f"Joining Ray at {config.address}." if config.address else "Starting Ray.")

    def started(self, config: RunConfig, hosts: int, state: State) -> None:
        self._config = config
        where = f"{hosts} {'thread' if config.local else 'Ray actor'}{'s' * (hosts > 1)}"
        islands = f"{config.islands} island{'s' * (config.islands != 1)}"
        print(f"Searching {', '.join(config.objectives)} with {config.algorithm}: {islands} on {where}.")
        if self._progress:
            self._task = self._progress.add_task("", total=1 if config.time_limit or config.generations else None)
            self._progress.start()

    def epoch(self, epoch: Epoch, state: State) -> None:
        figures, config = epoch.merged, self._config
        best = "  ".join(
            f"{name} {figures[f'best_{name}']:.{4 if name == 'agreement' else 7}g}" for name in config.objectives
        )
        line = f"{epoch.seconds:5.1f} s  {best}  front {figures['front_size']}"
        if self._progress:
            done = max(
                epoch.seconds / (config.time_limit or np.inf), figures["generation"] / (config.generations or np.inf)
            )
            self._progress.update(self._task, completed=done, description=line)
        elif epoch.seconds >= self._next_line:
            self._next_line = epoch.seconds + max(LINE_SECONDS, min(60.0, epoch.seconds / 10))
            rate = f"{figures['evaluations_per_second']:,.0f} evaluations/s"
            print(f"{line}  hypervolume {figures['hypervolume']:.4f}  {rate}")

    def stopped(self) -> None:
        if self._progress:
            self._progress.stop()


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD)
    for title in header:
        table.add_column(Text(title), justify="right")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)


def shortlist(result: Result) -> list[dict[str, Any]]:
    """The recommended solution, each objective's best, and a few evenly spaced others."""
    rows = result.front.to_pylist()
    best = [
        next(row["solution"] for row in rows if row[name] == value) for name, value in result.record["best"].items()
    ]
    spaced = np.linspace(1, len(rows), ROWS).round().astype(int).tolist()
    return [rows[number - 1] for number in sorted(list(dict.fromkeys([result.recommended, *best, *spaced]))[:ROWS])]


def show_result(result: Result) -> None:
    record = result.record
    if "recommended" in record:
        _show_front(result)
    if record["stop_reason"] in ENDINGS:
        print(ENDINGS[record["stop_reason"]] if "recommended" in record else "Interrupted before the first schedule.")
    print(f"Run folder: {result.folder}")
    if (result.folder / names.REPORT).exists():
        print(f"Report:     {result.folder / names.REPORT}")
    show_link(record)


def _show_front(result: Result) -> None:
    def fuzzy(row: dict[str, Any], name: str) -> str:
        return "{:.8g} ({:.8g}, {:.8g}, {:.8g})".format(
            *(row[name + ending] for ending in ("", "_low", "_mode", "_high"))
        )

    record = result.record
    rows = [
        [
            f"{'* ' * (row['solution'] == result.recommended)}{row['solution']}",
            fuzzy(row, "makespan"),
            fuzzy(row, "workload"),
            "-" if row["agreement"] is None else f"{row['agreement']:.4f}",
        ]
        for row in shortlist(result)
    ]
    print_table(["solution", "makespan", "workload", "agreement"], rows)
    shown = f"{len(rows)} of {record['front_size']} solutions"
    print(f"{shown}, after {record['search_seconds']:.1f} s of search. * is recommended.")
    for name, bound in record["lower_bounds"].items():
        print(f"Best {name} {record['best'][name]:.8g}, lower bound {bound:.8g}, gap {record['gaps'][name]:.2%}.")


def show_link(record: dict[str, Any]) -> None:
    if record.get("mlflow_run_id"):
        uri = record["config"]["tracking_uri"]
        print(f"MLflow:     {link(uri, record['mlflow_experiment_id'], record['mlflow_run_id'])}")
        if not uri.startswith("http"):
            database = sqlite_file(uri)
            is_default = database is not None and database == database.cwd() / "mlflow.db"
            print(f"            (after: mabc ui{'' if is_default else f' --tracking-uri {uri}'})")
