"""Telling someone of a bad night."""

import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pipeline.config import read_toml
from pipeline.errors import InputError

SECONDS = 120


def raise_alarm(study_file: Path, text: str, say: Callable[[str], None]) -> None:
    """Run the file's `notify`, without a shell. It is read here, since the rest of the file may be what failed."""
    nightly = None
    with suppress(InputError):
        nightly = read_toml(study_file, "mabc-study")[0].get("nightly")
    if not (isinstance(nightly, dict) and isinstance(command := nightly.get("notify"), list) and command):
        return
    try:
        subprocess.run(list(map(str, command)), input=f"{text}\n".encode(errors="replace"), timeout=SECONDS, check=True)
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        say(f"Warning: notify failed, so nobody has been told: {error}")
