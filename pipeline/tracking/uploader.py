"""The process that talks to MLflow. It is apart so that a slow or dead server can never hold up a search.

It reads a request a line from standard input, answers each on standard output, and ends with its parent.
"""

import gc
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from pipeline.tracking.store import cause_of

# After a failure, requests already queued fail at once instead of each waiting for its own time-out.
PAUSE_AFTER_TIMEOUT = 2.0


def serve() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever MLflow prints must not pass for a reply
    if hasattr(os, "nice"):
        os.nice(10)
    gc.set_threshold(100_000)  # or the collector takes a good part of MLflow's import
    from pipeline.tracking.mirror import Mirror

    mirror = Mirror("", "")
    failure = ""
    paused_until = 0.0
    for line in sys.stdin:
        request: dict[str, Any] = json.loads(line)
        if "uri" in request:
            mirror = Mirror(request["uri"], request["experiment"])
            mirror.connect_early()
            continue
        folder = Path(request["folder"])
        started = time.monotonic()
        error = None
        if started < paused_until:
            error = failure
        else:
            try:
                mirror.update(folder, request["parent"] and Path(request["parent"]), request["status"])
            except Exception as cause:
                error = failure = cause_of(cause, mirror.uri)
                if time.monotonic() - started > 5:
                    paused_until = time.monotonic() + PAUSE_AFTER_TIMEOUT
        print(
            json.dumps({"folder": request["folder"], "error": error, **mirror.identity(folder)}),
            file=replies,
            flush=True,
        )
