"""Ray's Jobs API, with errors that say what to do."""

import logging
import time
from collections.abc import Callable
from typing import Any

from cluster.errors import ClusterError
from cluster.on_ray.runtime import CONNECT_SECONDS, package_folders, require_listener, within
from cluster.on_ray.settings import QUIET, environment

UPLOAD_SECONDS = 300.0
PENDING_SECONDS = 120.0
STOP_SECONDS = 120  # that a job gets to save its results once it is told to stop


class Jobs:
    def __init__(self, address: str) -> None:
        self.address = address if "://" in address else f"http://{address}"
        require_listener(self.address, 443 if self.address.startswith("https") else 80)
        with environment(QUIET):
            from ray.job_submission import JobSubmissionClient

        for name in ("ray", "ray.dashboard.modules.dashboard_sdk"):
            logging.getLogger(name).setLevel(logging.ERROR)

        def connect() -> Any:
            # The client would let these variables override the address that the user gave.
            with environment({"RAY_ADDRESS": self.address, "RAY_API_SERVER_ADDRESS": self.address}):
                return JobSubmissionClient(self.address)

        self._client = within(CONNECT_SECONDS, connect, self.address)

    def submit(self, job_id: str, command: str, folder: str, packages: tuple[str, ...]) -> None:
        """Send a working folder and packages of ours, and start a shell command there."""
        runtime: dict[str, Any] = {
            "working_dir": folder,
            "py_modules": package_folders(packages),
            "excludes": ["__pycache__"],
        }
        runtime["env_vars"] = {"RAY_JOB_STOP_WAIT_TIME_S": str(STOP_SECONDS)}
        within(
            UPLOAD_SECONDS,
            lambda: self._client.submit_job(entrypoint=command, submission_id=job_id, runtime_env=runtime),
            self.address,
        )

    def follow(self, job_id: str, show: Callable[[str], None]) -> int:
        """Show the job's log until it ends, and return its exit status."""
        shown = 0
        started = time.monotonic()
        while True:
            info = within(CONNECT_SECONDS, lambda: self._client.get_job_info(job_id), self.address)
            log = within(CONNECT_SECONDS, lambda: self._client.get_job_logs(job_id), self.address)
            if len(log) > shown:
                show(log[shown:])
                shown = len(log)
            if info.status.is_terminal():
                if info.driver_exit_code is None and info.status != "SUCCEEDED":
                    raise ClusterError(f"Job {job_id} ended as {info.status}: {info.message}")
                return info.driver_exit_code or 0
            if info.status == "PENDING" and time.monotonic() - started > PENDING_SECONDS:
                raise ClusterError(f"Job {job_id} is still waiting to start: {info.message}")
            time.sleep(min(10.0, 0.5 + (time.monotonic() - started) / 100))
