"""Creating a SQLite store. MLflow's migrations take seconds, so an empty store is made once and copied."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import mlflow
from filelock import FileLock

from pipeline.files import replacing
from pipeline.tracking.store import SQLITE

ARTIFACTS = "mlartifacts"


def ensure_database(path: Path) -> None:
    if path.exists():
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    cache = Path(
        os.environ.get("MABC_CACHE_DIR") or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "mabc")
    )
    template = cache / f"empty-mlflow-{mlflow.__version__}.db"
    with FileLock(path.with_name(f"{path.name}.lock")):
        if path.exists():
            return
        with replacing(path) as draft:
            if template.exists():
                shutil.copyfile(template, draft)
            else:
                _migrate(draft)
                with suppress(OSError):
                    cache.mkdir(mode=0o700, parents=True, exist_ok=True)
                    with FileLock(f"{template}.lock"), replacing(template) as copy:
                        shutil.copyfile(draft, copy)
            with closing(sqlite3.connect(draft)) as database, database:
                database.execute(
                    "UPDATE experiments SET artifact_location = ?", [(path.parent / ARTIFACTS / "0").as_uri()]
                )


def _migrate(target: Path) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as scratch:
        SqlAlchemyStore(f"{SQLITE}{scratch}/empty.db", scratch).engine.dispose()
        shutil.copyfile(f"{scratch}/empty.db", target)
