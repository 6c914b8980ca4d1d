"""Making MLflow agree with a folder. Doing it twice changes nothing, so any failure is healed by doing it again."""

import hashlib
import json
import tempfile
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException

from pipeline.files import write_json
from pipeline.folder.run import read_epochs
from pipeline.tracking.database import ARTIFACTS, ensure_database
from pipeline.tracking.store import sqlite_file
from pipeline.tracking.views import View, view_of

STATUSES = {"running": "RUNNING", "finished": "FINISHED", "interrupted": "KILLED", "failed": "FAILED"}
UID_TAG, UPLOADED_TAG = "mabc.uid", "mabc.uploaded"
METRICS_PER_BATCH = 900


class Mirror:
    def __init__(self, uri: str, experiment: str) -> None:
        self._uri, self._experiment = uri, experiment
        self._runs: dict[Path, Run] = {}
        self._sent: dict[Path, tuple[int, int]] = {}  # the last epoch, and where the log goes on

    @cached_property
    def _client(self) -> MlflowClient:
        if database := sqlite_file(self._uri):
            ensure_database(database)
        return MlflowClient(self._uri)

    @cached_property
    def _experiment_id(self) -> str:
        experiment = self._client.get_experiment_by_name(self._experiment)
        if experiment is not None:
            if experiment.lifecycle_stage != "active":
                raise MlflowException(f"the experiment {self._experiment!r} is deleted; restore it or name another")
            return experiment.experiment_id
        # Left to itself, MLflow puts artifacts under whatever directory each process happens to run in.
        database = sqlite_file(self._uri)
        location = str(database.parent / ARTIFACTS) if database else None
        try:
            return self._client.create_experiment(
                self._experiment, location, {"mlflow.experimentKind": "custom_model_development"}
            )
        except MlflowException:
            if (experiment := self._client.get_experiment_by_name(self._experiment)) is None:
                raise
            return experiment.experiment_id  # another process was quicker

    def connect_early(self) -> None:
        if sqlite_file(self._uri):
            with suppress(Exception):  # the first update meets the same error, and reports it
                self._client.get_experiment_by_name(self._experiment)

    def identity(self, folder: Path) -> dict[str, str]:
        run = self._runs.get(folder)
        return {"mlflow_run_id": run.info.run_id, "mlflow_experiment_id": run.info.experiment_id} if run else {}

    def update(self, folder: Path, parent: Path | None, status: str | None) -> None:
        if parent is not None and parent not in self._runs:
            self.update(parent, None, None)
        # The uploader of a killed driver may still be at work.
        with FileLock(folder / ".mlflow.lock", timeout=60):
            view = view_of(folder)
            status = STATUSES[status or view.record["status"]]
            if folder not in self._runs:
                self._adopt(folder, view, parent, status)
            try:
                self._send_epochs(folder)
            except Exception:
                self._sent.pop(folder, None)  # a batch may have arrived although its answer did not
                raise
            if status != "RUNNING":
                self._conclude(folder, view, status)

    def _adopt(self, folder: Path, view: View, parent: Path | None, status: str) -> None:
        """Find the folder's run by its own id, which survives a crash before MLflow's id was noted, or create it."""
        client, record = self._client, view.record
        found = client.search_runs([self._experiment_id], f"tags.`{UID_TAG}` = '{record['uid']}'", max_results=1)
        tags = {UID_TAG: record["uid"], **({"mlflow.parentRunId": self._runs[parent].info.run_id} if parent else {})}
        run = (
            found[0]
            if found
            else client.create_run(self._experiment_id, int(record["started_at"] * 1000), tags, record["name"][:250])
        )
        if not found:
            self._sent[folder] = (0, 0)
        elif status == "RUNNING":
            client.update_run(run.info.run_id, "RUNNING")
        # A parameter cannot be changed, so one that a resume changed becomes a tag.
        known = run.data.params
        new = [Param(name, value[:6000]) for name, value in view.params.items() if name not in known]
        changed = [
            RunTag(f"resumed.{name}", value) for name, value in view.params.items() if known.get(name, value) != value
        ]
        client.log_batch(run.info.run_id, params=new, tags=changed)
        self._runs[folder] = run

    def _send_epochs(self, folder: Path) -> None:
        run_id = self._runs[folder].info.run_id
        if folder not in self._sent:
            self._sent[folder] = (
                max((metric.step for metric in self._client.get_metric_history(run_id, "hypervolume")), default=0),
                0,
            )
        (last, offset), batch = self._sent[folder], list[Metric]()
        for entry, end in read_epochs(folder, offset):
            offset = end
            if entry["epoch"] > last:
                last = entry["epoch"]
                batch += [
                    Metric(name, value, int(entry["at"] * 1000), last) for name, value in entry["metrics"].items()
                ]
            if len(batch) >= METRICS_PER_BATCH:
                self._client.log_batch(run_id, batch)
                batch = []
        if batch:
            self._client.log_batch(run_id, batch)
        self._sent[folder] = (last, offset)

    def _conclude(self, folder: Path, view: View, status: str) -> None:
        client, run = self._client, self._runs[folder]
        run_id, record = run.info.run_id, {**view.record, **self.identity(folder)}
        contents = [status, record, [(path.name, path.stat().st_size) for path in view.artifacts]]
        digest = hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()[:16]
        if run.data.tags.get(UPLOADED_TAG) == digest and run.info.status == status:
            return
        ended = int(record.get("updated_at", record["started_at"]) * 1000)
        # The store ignores a metric that it already has with the same time and step.
        results = [Metric(name, value, ended, record.get("epochs", 0)) for name, value in view.results.items()]
        client.log_batch(run_id, results, tags=[RunTag(name, value[:5000]) for name, value in view.tags.items()])
        with tempfile.TemporaryDirectory() as scratch:
            # Only the driver writes the folder's record, and it may not have heard the run's id yet.
            write_json(Path(scratch, view.record_name), record)
            for path in [*view.artifacts, Path(scratch, view.record_name)]:
                client.log_artifact(run_id, str(path))
        client.set_terminated(run_id, status, ended)
        client.set_tag(run_id, UPLOADED_TAG, digest)
