"""The ends of the range of Ray. `make test` installs the oldest beside the one that all other tests use."""

import os
import subprocess
import sys

import pytest

from pipeline import verify
from tests.cluster.on_ray.nodes import Cluster
from tests.support import ROOT, mabc, record_of

OLDEST = ROOT / ".venv/oldest-ray"
QUICK = ["example:shipyard", "--algorithm", "paper", "--generations", 2, "--islands", 2, "--no-tracking"]


def test_the_oldest_ray_starts_is_joined_and_takes_a_job(monkeypatch, tmp_path):
    if not OLDEST.is_dir():
        assert not os.environ.get("CI"), "CI must have the oldest Ray"
        pytest.skip("needs the Ray that make test installs")
    monkeypatch.setenv("PYTHONPATH", str(OLDEST))
    mabc("solve", *QUICK, "--out", "private")
    cluster = Cluster()
    try:
        cluster.start_head()
        cluster.add_worker()
        mabc("solve", *QUICK, "--out", "joined", "--address", cluster.address, env=cluster.env)
        mabc("submit", *QUICK, "--out", tmp_path / "job", "--address", cluster.dashboard, env=cluster.env)
    finally:
        cluster.close()
    for folder in ("private", "joined", "job"):
        assert verify(folder) == []
        assert f">={record_of(folder)['packages']['ray']}," in (ROOT / "pyproject.toml").read_text()


def test_a_private_part_that_is_missing_is_named():
    program = "import ray._private.node as node; del node.Node.start_monitor; from pipeline.cli import main; main()"
    outcome = subprocess.run([sys.executable, "-c", program, "solve", *map(str, QUICK)], capture_output=True, text=True)
    assert outcome.returncode == 1
    assert "start_monitor" in outcome.stderr
    assert "tested with Ray" in outcome.stderr
    assert "Traceback" not in outcome.stderr
