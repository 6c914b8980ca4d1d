"""Creating and moving a SQLite store. MLflow's migrations take seconds, so an empty store is made once and copied."""

import os
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from filelock import FileLock

from pipeline.files import replacing
from pipeline.tracking.store import sqlite_uri

ARTIFACTS = "mlartifacts"


def ensure_database(path: Path) -> None:
    if path.exists():
        return follow_move(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    cache = Path(
        os.environ.get("MABC_CACHE_DIR") or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "mabc")
    )
    template = cache / f"empty-mlflow-{version('mlflow')}.db"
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


def follow_move(path: Path) -> None:
    """MLflow keeps absolute paths to artifacts. If they have moved with the store, point it at their new place."""
    home = path.parent / ARTIFACTS
    with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=30)) as database, database:
        for (location,) in database.execute("SELECT artifact_location FROM experiments").fetchall():
            root = re.fullmatch(rf"((?:file:|/|[A-Z]:).*[/\\]{ARTIFACTS})(/\d+)?", location or "")
            old = root and Path(url2pathname(urlsplit(root[1]).path) if root[1].startswith("file:") else root[1])
            if root and old and old != home and (home.exists() or not old.exists()):
                for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                    database.execute(
                        f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                        f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'",
                        {"new": home.as_uri(), "old": root[1]},
                    )


def _migrate(target: Path) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as scratch:
        SqlAlchemyStore(sqlite_uri(Path(scratch, "empty.db")), scratch).engine.dispose()
        shutil.copyfile(f"{scratch}/empty.db", target)
