import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

PROGRAM = """
from contextlib import closing
import numpy as np
from cluster.compiling import Compilers
from mabc_core.search.archive import new_archive, offer
from pipeline.cli.bar import Bar

archive = new_archive(2, 1)
builds = [offer.build(archive, np.zeros(1, kind), (0, 0, 0), (True,) * 3) for kind in (np.uint32, np.int64)]
with closing(Compilers(builds, 2, Bar("kernels").show)) as compilers:
    compilers.wait(lambda: False)
print("ready:", [build.is_ready for build in builds])
"""


def in_a_terminal():
    screen, terminal = pty.openpty()
    environment = os.environ | {"MABC_CACHE_DIR": str(Path("cache").resolve()), "TERM": "xterm"}
    process = subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as stream:
        while more := stream.read(1024):
            shown += more
    assert process.wait() == 0
    return shown.decode()


def test_helpers_fill_a_cold_cache_behind_a_bar_and_a_warm_one_needs_neither():
    cold = in_a_terminal()
    warm = in_a_terminal()
    assert "0 of 2 kernels" in cold
    assert "ready: [True, True]" in cold
    assert warm.strip() == "ready: [True, True]"
