"""A study from start to verdict. Whatever stops it, starting it again does only what is missing."""

import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from cluster.backends import Backend, open_backend
from cluster.errors import ClusterError
from cluster.hosts import COMPILING, needs_compiling
from cluster.on_ray.runtime import Demand
from pipeline.config import PLACEMENT
from pipeline.errors import InputError, RunError
from pipeline.files import sole_writer
from pipeline.folder import run
from pipeline.folder import study as names
from pipeline.run.setup import package_versions, stored_config
from pipeline.signals import Interruption
from pipeline.study.analysis import analyse
from pipeline.study.nights import tonights_folder
from pipeline.study.outputs import finished, write_outputs
from pipeline.study.spec import Study, Trial
from pipeline.study.trials import Done, TrialStore, note_mlflow_ids
from pipeline.tracking.tracker import Tracker


@dataclass
class StudyRun:
    study: Study
    nightly: bool
    deadline: float | None  # on the monotonic clock
    tracker: Tracker
    interruption: Interruption
    say: Callable[[str], None]

    def run(self, out: Path) -> tuple[Path, dict[str, Any]]:
        """Returns the study's folder and its record. For a nightly study `out` holds the dated folders."""
        fingerprint = self.study.fingerprint()
        with ExitStack() as held:
            held.enter_context(sole_writer(out))
            folder = tonights_folder(out, self.study) if self.nightly else out
            if self.nightly:
                held.enter_context(sole_writer(folder))
            record = self._open(folder, fingerprint)
            held.enter_context(self.interruption)
            try:
                self._conclude(folder, record, *self._run_trials(folder, record))
            except ClusterError as error:
                names.save_record(folder, {**record, "status": "failed"})
                self.tracker.upload(folder)
                self.tracker.wait()
                raise RunError(str(error)) from error
        return folder, record

    def _open(self, folder: Path, fingerprint: dict[str, Any]) -> dict[str, Any]:
        study = self.study
        if (folder / names.RECORD).exists():
            record = names.load_record(folder)
            if changed := [key for key, value in fingerprint.items() if record["fingerprint"].get(key) != value]:
                cause = (
                    f"the study has changed since its trials in {folder} were run. Undo that, or choose another --out"
                )
                raise InputError(study.path, f"{', '.join(changed)}: {cause}")
            # Trials from before version 3 knew no lateness, and the rest must compare with them.
            trials = [trial for trial in names.trial_folders(folder) if (trial / run.RECORD).exists()]
            study.is_fuzzy |= any(run.load_record(trial)["version"] < 3 for trial in trials)
        elif taken := [name for name in (run.RECORD, names.TRIALS, *names.RESULTS) if (folder / name).exists()]:
            raise InputError(folder, f"a study would overwrite {', '.join(taken)}. Choose another --out")
        else:
            name = f"{study.name} {folder.name}" if self.nightly else f"study {study.name}"
            record = {"format": names.FORMAT, "version": names.VERSION, "uid": uuid.uuid4().hex, "name": name}
            record |= {"started_at": time.time(), "fingerprint": fingerprint, "mlflow_run_id": None}
        config = {key: value for key, value in stored_config(study.base).items() if key in PLACEMENT}
        spec = {**study.spec.model_dump(mode="json"), "run": fingerprint["run"]}
        record.update(status="running", spec=spec, array=study.design, config=config, packages=package_versions())
        names.save_record(folder, record)
        if study.base.tracking:
            self.tracker.open(study.base.tracking_uri or "", study.base.experiment, self.say)
        self.tracker.upload(folder)
        for trial in names.trial_folders(folder):  # those of an earlier start may not have reached MLflow
            self.tracker.upload(trial, folder)
        return record

    def _should_stop(self) -> bool:
        return self.interruption() or (self.deadline is not None and time.monotonic() >= self.deadline)

    def _run_trials(self, folder: Path, record: dict[str, Any]) -> tuple[list[Done], list[Done]]:
        study = self.study
        store = TrialStore(study, folder, record["uid"], self.tracker, self.say)
        with ExitStack() as cleanup:

            @cache
            def backend() -> Backend:
                if study.base.address is None and any(map(needs_compiling, study.variants())):
                    self.say(COMPILING)
                demand = Demand(study.base.max_cpus, study.base.worker_timeout, self.say, self._should_stop)
                return cleanup.enter_context(open_backend(study.base.local, study.base.address, demand))

            def complete(trials: list[Trial], kind: str) -> list[Done]:
                missing = store.missing(trials)
                if not self._should_stop():
                    self.say(f"{len(missing)} of {len(trials)} {kind} to run.")
                    if missing:
                        workers, started = backend(), time.monotonic()
                        store.run(missing, workers, self._should_stop)
                        record["trial_wall_seconds"] = (
                            record.get("trial_wall_seconds", 0.0) + time.monotonic() - started
                        )
                return store.done(trials)

            done = complete(study.trials(), f"trials ({study.design})")
            if not (study.spec.confirm and study.factors and finished(done)):
                return done, []
            best = analyse(study.spec, study.factors, finished(done)).best
            return done, complete(study.confirmations(best), "confirmation trials")

    def _conclude(self, folder: Path, record: dict[str, Any], done: list[Done], confirmations: list[Done]) -> None:
        conclusion = write_outputs(self.study, folder, done, confirmations, self.nightly and not self.interruption())
        if len(done) < len(self.study.trials()) and not self.interruption():
            conclusion.verdict.append("The time budget ran out before all trials were run.")
        record.update(
            status="interrupted" if self.interruption() else "finished" if finished(done) else "failed",
            updated_at=time.time(),
            verdict="\n\n".join(conclusion.verdict),
            summary={name: float(value) for name, value in conclusion.summary.items()},
            regressed=conclusion.regressed,
        )
        error = self.tracker.wait()
        note_mlflow_ids(folder, self.tracker)
        names.save_record(folder, record)
        self.tracker.upload(folder)
        if error := self.tracker.wait() or error:
            self.say(
                f"Warning: MLflow does not have all of this study ({error}). Upload it later with: mabc sync {folder}"
            )
        record.update(self.tracker.identity(folder))
        names.save_record(folder, record)
