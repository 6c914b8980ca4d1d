"""Where MLflow's data lives, and the settings that keep MLflow from calling out or blocking."""

import getpass
import os
import re
import shlex
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

from pipeline.errors import InputError

DEFAULT_DATABASE = "mlflow.db"
VIEW = "mabc"  # the key of our saved table of runs
SQLITE = "sqlite:///"
OUTDATED = "the schema is out of date, as after an upgrade of MLflow"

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
    if re.match(r"postgres(ql)?(\+psycopg)?://", uri):
        if not find_spec("psycopg"):
            raise InputError(
                without_password(uri),
                "tracking_uri: PostgreSQL needs a driver; in mabc's checkout, run: pip install '.[postgres]'",
            )
        return f"postgresql://{uri.partition('://')[2]}"
    if re.match(r"[a-z][\w+.-]*://|databricks(:|$)", uri) and not uri.startswith(SQLITE):
        return uri
    path = ((base or Path()) / (sqlite_file(uri) or Path(uri)).expanduser()).absolute()
    if uri.startswith(SQLITE):
        return sqlite_uri(path) + "".join(uri.partition("?")[1:])
    return sqlite_uri(path if path.suffix and not path.is_dir() else path / DEFAULT_DATABASE)


def sqlite_uri(path: Path) -> str:
    return SQLITE + path.as_posix().replace("%", "%25").replace("?", "%3F")


def sqlite_file(uri: str) -> Path | None:
    return Path(unquote(uri.removeprefix(SQLITE).partition("?")[0])) if uri.startswith(SQLITE) else None


def followed(uri: str, folder: Path) -> str:
    """A run's SQLite store, where it is now if both have been moved with their project."""
    if (database := sqlite_file(uri)) is None or database.exists():
        return uri
    endings = [Path(*database.parts[first:]) for first in range(1, len(database.parts))]
    places = (parent / ending for ending in endings for parent in folder.absolute().parents)
    return next((sqlite_uri(place) for place in places if place.is_file()), uri)


def credentials(uri: str) -> tuple[str, dict[str, str]]:
    """A server's URI that names a user but no password, as MLflow needs it to take the password from its variable."""
    if match := re.fullmatch(r"(https?://)([^/:@]+)@(.*)", uri):
        return match[1] + match[3], {"MLFLOW_TRACKING_USERNAME": unquote(match[2])}
    return uri, {}


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1@", text)


def user_name() -> str:
    """A submitted job runs as the cluster's user, so `submit` says in MABC_USER whose it is."""
    with suppress(Exception):  # a user may have no name, and each platform says so with another error
        return os.environ.get("MABC_USER") or os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    return "unknown"


def cause_of(error: Exception, uri: str) -> str:
    text = without_password(" ".join(str(error).split()))
    if "out-of-date database schema" in text:
        return f"{OUTDATED}. Back the store up, and run: mlflow db upgrade {shlex.quote(without_password(uri))}"
    return text[:200] or type(error).__name__


def link(uri: str, experiment_id: str, run_id: str | None = None, ui: str = "http://127.0.0.1:5000") -> str:
    """A run's page, or an experiment's table of runs. Without the query MLflow opens its GenAI view."""
    base = without_password(uri).rstrip("/") if uri.startswith("http") else ui
    page = f"/{run_id}?" if run_id else f"?viewStateShareKey={VIEW}&"
    return f"{base}/#/experiments/{experiment_id}/runs{page}workflowType=machine_learning"
