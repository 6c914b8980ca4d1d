"""Where MLflow's data lives, and the settings that keep MLflow from calling out or blocking."""

import os
import re
from pathlib import Path

from pipeline.errors import InputError

DEFAULT_DATABASE = "mlflow.db"
SQLITE = "sqlite:///"

QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
# With MLflow's own defaults a refused connection blocks each call for minutes. Uploads are repeated as a whole instead.
IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}


def mlflow_environment() -> dict[str, str]:
    return {**IMPATIENT, **os.environ, **QUIET}


def resolve_uri(uri: str | None, base: Path | None = None) -> str:
    """A URI that means the same from any directory. A bare path is a SQLite file, or a folder to hold one."""
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_DATABASE
    if uri.startswith("file:"):
        raise InputError(uri, "tracking_uri: MLflow no longer writes file stores; use sqlite:///PATH or a server")
    if re.match(r"[a-z][\w+.-]*://|databricks", uri) and not uri.startswith(SQLITE):
        return uri
    path = ((base or Path()) / Path(uri.removeprefix(SQLITE)).expanduser()).absolute()
    return f"{SQLITE}{path if path.suffix or uri.startswith(SQLITE) else path / DEFAULT_DATABASE}"


def sqlite_file(uri: str) -> Path | None:
    return Path(uri.removeprefix(SQLITE).partition("?")[0]) if uri.startswith(SQLITE) else None


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1@", text)


def link(uri: str, experiment_id: str, run_id: str | None = None, ui: str = "http://127.0.0.1:5000") -> str:
    """A run's page, or an experiment's table of runs. Without the query MLflow opens its GenAI view."""
    base = without_password(uri).rstrip("/") if uri.startswith("http") else ui
    return f"{base}/#/experiments/{experiment_id}/runs{f'/{run_id}' if run_id else ''}?workflowType=machine_learning"
