"""A study from start to verdict. Whatever stops it, starting it again does only what is missing."""

import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from math import inf
from pathlib import Path
from typing import Any

from cluster.backends import Backend, open_backend
from cluster.compiling import COMPILING
from cluster.errors import ClusterError
from cluster.on_ray.runtime import Demand
from pipeline.config import PLACEMENT
from pipeline.errors import InputError, RunError
from pipeline.files import sole_writer
from pipeline.folder import run
from pipeline.folder import study as names
from pipeline.run.setup import package_versions, stored_config
from pipeline.signals import Interruption
from pipeline.study.analysis import analyse
from pipeline.study.idle_factors import idle_factors
from pipeline.study.nights import search_so_far, tonights_folder
from pipeline.study.outputs import finished, write_outputs
from pipeline.study.search_outputs import Confirmation
from pipeline.study.searching import ParameterSearch
from pipeline.study.spec import Study, Trial
from pipeline.study.trials import Done, TrialStore, note_mlflow_ids
from pipeline.tracking.tracker import Tracker

CONFIRMATION_MARGIN = 1.5
RETRIES = 2


@dataclass
class _Results:
    done: list[Done]
    is_whole: bool
    search: ParameterSearch | None = None
    confirmation: Confirmation = field(default_factory=Confirmation)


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
                self._conclude(folder, record, self._run_trials(folder, record))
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
            if study.is_search:
                record["search"] = (
                    search_so_far(folder, fingerprint) if self.nightly else {"night": 0, "combinations": []}
                )
        config = {key: value for key, value in stored_config(study.base).items() if key in PLACEMENT}
        spec = {**study.spec.model_dump(mode="json"), "run": fingerprint["run"]}
        record.update(version=names.VERSION, shops=list(study.instances))
        record.update(status="running", spec=spec, array=study.design, config=config, packages=package_versions())
        record["idle_factors"] = idle_factors(study)
        for sentence in record["idle_factors"].values():
            self.say(f"Warning: {sentence}")
        names.save_record(folder, record)
        if study.base.tracking:
            self.tracker.open(study.base.tracking_uri or "", study.base.experiment, self.say)
        self.tracker.upload(folder)
        for trial in names.trial_folders(folder):  # those of an earlier start may not have reached MLflow
            self.tracker.upload(trial, folder)
        return record

    def _should_stop(self) -> bool:
        return self.interruption() or (self.deadline is not None and time.monotonic() >= self.deadline)

    def _run_trials(self, folder: Path, record: dict[str, Any]) -> _Results:
        study = self.study
        store = TrialStore(study, folder, record["uid"], self.tracker, self.say)
        with ExitStack() as cleanup:

            @cache
            def backend() -> Backend:
                if study.base.address is None and not all(build.is_ready for build in study.builds()):
                    self.say(COMPILING)
                demand = Demand(study.base.max_cpus, study.base.worker_timeout, self.say, self._should_stop)
                return cleanup.enter_context(open_backend(study.base.local, study.base.address, demand))

            def complete(trials: list[Trial], kind: str = "") -> list[Done]:
                missing = store.missing(trials)
                if kind and trials and not self._should_stop():
                    self.say(f"{len(missing)} of {len(trials)} {kind} to run.")
                if missing and not self._should_stop():
                    workers = backend()
                    started = time.monotonic()
                    store.run(missing, workers, self._should_stop)
                    record["trial_wall_seconds"] = record.get("trial_wall_seconds", 0.0) + time.monotonic() - started
                return store.done(trials)

            if study.is_search:
                return self._search(folder, record, store, complete, backend)
            done = complete(planned := study.trials(), f"trials ({study.design})")
            results = _Results(done, len(done) == len(planned))
            if study.spec.confirm and study.factors and finished(done):
                best = analyse(study.spec, study.factors, finished(done)).best
                results.confirmation.own = complete(planned := study.confirmations(best), "confirmation trials")
                results.is_whole &= len(results.confirmation.own) == len(planned)
            return results

    def _search(
        self,
        folder: Path,
        record: dict[str, Any],
        store: TrialStore,
        complete: Callable[..., list[Done]],
        backend: Callable[[], Backend],
    ) -> _Results:
        study = self.study
        search = ParameterSearch(self.study, record)
        started = time.monotonic()
        complete(search.watch(), "trials that watch for regressions")
        defaults = complete(search.defaults(), "trials of the defaults")
        if search.decided < search.wanted and finished(defaults) and not self._should_stop():
            # Under a budget, time is kept for the confirmation, at the pace of the trials so far.
            pace = (time.monotonic() - started) / len([*search.watch(), *defaults])
            kept = (
                CONFIRMATION_MARGIN * pace * 2 * len(study.shops) * study.spec.replicates if study.spec.confirm else 0
            )
            until = max(self.deadline - kept, (started + self.deadline) / 2) if self.deadline else inf
            self.say(f"{search.wanted - search.decided} of {search.wanted} combinations to try.")
            search.run(
                defaults,
                complete,
                backend().demand.cpus or backend().cpus,
                lambda: self._should_stop() or time.monotonic() >= until,
                lambda: names.save_record(folder, record),
            )
        done = store.done([trial for each in search.own for trial in search.trials_of(each)])
        results = _Results(done, search.decided >= search.wanted, search)
        if study.spec.confirm and search.best:
            own, usual = search.confirmations(search.best)
            complete([trial for pair in zip(own, usual, strict=True) for trial in pair], "confirmation trials")
            results.confirmation = Confirmation(store.done(own), store.done(usual))
            results.is_whole &= len(store.done([*own, *usual])) == 2 * len(own)
        return results

    def _conclude(self, folder: Path, record: dict[str, Any], results: _Results) -> None:
        status = "finished" if finished(results.done) else "failed"
        remarks = []
        if self.interruption():
            status = "interrupted"
            remarks = ["INTERRUPTED before all trials were run."]
        elif not results.is_whole and self.deadline is not None and (finished(results.done) or self._should_stop()):
            status = names.INCOMPLETE if finished(results.done) else "failed"
            remarks = ["CUT SHORT: the time budget ran out before all trials were run."]
        elif status == "failed":
            remarks = ["FAILED: no trial was completed."]
        is_judged = self.nightly and not self.interruption()
        conclusion = write_outputs(
            self.study, folder, results.done, results.confirmation, results.search, is_judged, remarks
        )
        record.update(
            status=status,
            updated_at=time.time(),
            verdict="\n\n".join(conclusion.verdict),
            outcome=conclusion.outcome,
            best=conclusion.best,
            summary={name: float(value) for name, value in conclusion.summary.items()},
            regressed=conclusion.regressed,
        )
        error = self.tracker.wait(retries=RETRIES)
        note_mlflow_ids(folder, self.tracker)
        names.save_record(folder, record)
        self.tracker.upload(folder)
        if error := self.tracker.wait(retries=RETRIES) or error:
            self.say(
                f"Warning: MLflow does not have all of this study ({error}). Upload it later with: mabc sync {folder}"
            )
        record.update(self.tracker.identity(folder))
        names.save_record(folder, record)
