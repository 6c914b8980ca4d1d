"""MLflow's UI on a local store, on loopback only."""

import json
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from pipeline.errors import InputError, RunError
from pipeline.tracking import table_view
from pipeline.tracking.database import ARTIFACTS, follow_move
from pipeline.tracking.store import link, mlflow_environment, sqlite_file

START_SECONDS = 120


@contextmanager
def serving(uri: str, port: int) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Run the server, and give the address of the runs table that was last added to."""
    database = sqlite_file(uri)
    if uri.startswith("http"):
        raise InputError(uri, "this is already an MLflow server; open it in a browser")
    if database and not database.exists():
        raise InputError(database, "there is no MLflow store here yet; run mabc solve first, or give --tracking-uri")
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise RunError(f"Port {port} is in use. Choose another with --port.")
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--backend-store-uri", uri, "--host", "127.0.0.1"]
    command += ["--port", str(port), "--workers", "1", "--uvicorn-opts", "--log-level warning"]
    if database:
        follow_move(database)
        command += ["--artifacts-destination", (database.parent / ARTIFACTS).as_uri()]
    environment = {**mlflow_environment(), "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "PYTHONWARNINGS": "ignore"}
    server = subprocess.Popen(command, env=environment, start_new_session=True, stdout=subprocess.DEVNULL)
    try:
        base = f"http://127.0.0.1:{port}"
        yield link(uri, _latest_experiment(base, server), ui=base), server
    finally:
        _end(server)


def _end(server: subprocess.Popen[bytes]) -> None:
    """With the workers that it has started."""
    with suppress(psutil.Error):
        processes = [own := psutil.Process(server.pid), *own.children(recursive=True)]
        for process in processes:
            with suppress(psutil.Error):
                process.terminate()
        for process in psutil.wait_procs(processes, 5)[1]:
            process.kill()


def _latest_experiment(base: str, server: subprocess.Popen[bytes]) -> str:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(what: str, action: str = "search", **query: object) -> list[dict[str, Any]]:
        request = urllib.request.Request(
            f"{base}/api/2.0/mlflow/{what}/{action}", json.dumps(query).encode(), {"Content-Type": "application/json"}
        )
        with direct.open(request, timeout=30) as answer:
            return json.load(answer).get(what, [])

    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError):
            experiments = [experiment["experiment_id"] for experiment in ask("experiments", max_results=1000)]
            runs = ask("runs", experiment_ids=experiments, max_results=1)
            latest = runs[0]["info"]["experiment_id"] if runs else "0"
            # An earlier release may have made the experiment, without the view.
            ask("experiments", "set-experiment-tag", experiment_id=latest, key=table_view.TAG, value=table_view.STATE)
            return latest
        time.sleep(0.3)
    raise RunError("The MLflow server did not start; its messages are above.")
