"""Launching on a cluster, and its faults. Every disturbed run must end with the front of an undisturbed one."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cluster.teamwork import teams_of
from pipeline import Result, solve, verify, write_instance
from tests.cluster.on_ray.nodes import Cluster, silent_listener
from tests.support import (
    finish,
    free_port,
    job_shop,
    mabc,
    mlflow_client,
    record_of,
    search_for,
    searching,
    start,
    wait_until,
)

SETTINGS = {"algorithm": "paper", "generations": 130, "islands": 4, "seed": 5}
TEAM_SETTINGS = {"objectives": "makespan", "generations": 60, "islands": 2, "seed": 5}
DEMAND = """
import json, sys
from ray._raylet import GcsClient
from ray.autoscaler.v2.sdk import get_cluster_status

asked = json.loads(GcsClient(address=sys.argv[1]).internal_kv_get(b"autoscaler_resource_request", None) or "[]")
waiting = get_cluster_status(sys.argv[1]).resource_demands.ray_task_actor_demand
queued = [each for kind in waiting for each in kind.bundles_by_count]
print(sum(bundle["CPU"] for bundle in asked) + sum(each.count for each in queued))
"""


@pytest.fixture(scope="module")
def head():
    cluster = Cluster()
    try:
        cluster.start_head()
        yield cluster
    finally:
        cluster.close()


@pytest.fixture
def cluster(head):
    """With two live workers of one CPU each."""
    workers = [node for node in head.nodes[1:] if node.poll() is None]
    for _ in range(2 - len(workers)):
        head.add_worker()
    return head


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return solve("example:shipyard", out=tmp_path_factory.mktemp("calm"), local=True, tracking=False, **SETTINGS).front


@pytest.fixture(scope="module")
def undisturbed_team(tmp_path_factory):
    """A shop's file, and the schedule that a team finds for it."""
    shop, folder = job_shop(49, 49), tmp_path_factory.mktemp("team")
    assert teams_of(search_for(shop, objectives="makespan"), 2) == [range(2)]
    path = folder / "shop.json"
    write_instance(shop, path)
    return path, solve(path, out=folder / "calm", local=True, tracking=False, **TEAM_SETTINGS).schedule()


def launch(cluster, *extra, shop="example:shipyard", settings=SETTINGS):
    flags = [word for name, value in settings.items() for word in (f"--{name}", value)]
    return start(
        "solve", shop, "--address", cluster.address, "--out", "run", "--no-tracking", *flags, *extra, env=cluster.env
    )


def restarts():
    return sum(island["restarts"] for island in record_of("run")["islands"])


def requested_cpus(cluster):
    """As the autoscaler sees it."""
    output = subprocess.check_output([sys.executable, "-c", DEMAND, cluster.address], env={**os.environ, **cluster.env})
    return float(output.split()[-1])


def test_a_cluster_without_free_cpus(head):
    assert "no free CPU" in finish(launch(head, "--set", "worker_timeout=1"), 1)
    assert not Path("run").exists()


def test_a_solve_asks_for_its_cpus_waits_for_a_worker_and_withdraws(head, undisturbed):
    process = launch(head)
    wait_until(lambda: requested_cpus(head) == SETTINGS["islands"])
    head.add_worker()
    finish(process)
    assert Result("run").front.equals(undisturbed) and requested_cpus(head) == 0


def test_a_study_asks_for_no_more_than_its_cap(cluster):
    Path("long.toml").write_text(
        "instances = ['example:shipyard']\nreplicates = 30\n[run]\nalgorithm = 'paper'\n[factors]\nlimit = [5, 9]"
    )
    process = start(
        "study", "long.toml", "--address", cluster.address, "--max-cpus", 3, "--no-tracking", env=cluster.env
    )
    wait_until(lambda: list(Path().glob("studies/*/trials/*/front.parquet")))
    assert requested_cpus(cluster) == 3
    process.terminate()
    finish(process, 143)
    assert requested_cpus(cluster) == 0


def test_a_wrong_token(head):
    wrong = {**head.env, "RAY_AUTH_TOKEN": "0" * 64}
    assert "authentication token" in mabc("solve", "example:shipyard", "--address", head.address, status=1, env=wrong)
    assert "authentication token" in mabc(
        "submit", "example:shipyard", "--address", head.dashboard, status=1, env=wrong
    )


def test_another_version_of_ray(head):
    program = "import ray; ray.__version__ = '2.0.0'; from pipeline.cli import main; main()"
    command = [sys.executable, "-c", program, "solve", "example:shipyard", "--address", head.address, "--no-tracking"]
    outcome = subprocess.run(command, env={**os.environ, **head.env}, capture_output=True, text=True, timeout=120)
    assert outcome.returncode == 1 and "another version of Ray" in outcome.stderr and "Traceback" not in outcome.stderr


def test_addresses_that_lead_nowhere():
    for command in ("solve", "submit"):
        assert "Cannot reach Ray" in mabc(
            command, "example:shipyard", "--address", f"127.0.0.1:{free_port()}", status=1
        )
    with silent_listener() as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        assert f"Ray at {address}" in mabc("solve", "example:shipyard", "--address", address, "--no-tracking", status=1)


def test_a_killed_actor_and_a_frozen_one_are_replaced(cluster, undisturbed):
    process = launch(cluster, "--set", "actor_timeout=5")
    islands = searching("run")
    first, second = {island["pid"] for island in islands}
    assert len({island["node"] for island in islands}) == 2
    os.kill(first, signal.SIGKILL)
    os.kill(second, signal.SIGSTOP)
    output = finish(process)
    assert "died" in output and "stopped answering" in output and restarts() >= 2
    assert not {first, second} & {island["pid"] for island in record_of("run")["islands"]}
    assert Result("run").front.equals(undisturbed) and verify("run") == []


@pytest.mark.parametrize(("victim", "number"), [(0, signal.SIGKILL), (1, signal.SIGKILL), (1, signal.SIGSTOP)])
def test_a_team_across_nodes_outlives_its_captain_or_a_mate(cluster, undisturbed_team, victim, number):
    shop, calm = undisturbed_team
    process = launch(cluster, "--set", "actor_timeout=4", shop=shop, settings=TEAM_SETTINGS)
    islands = searching("run")
    assert len({island["node"] for island in islands}) == 2
    os.kill(islands[victim]["pid"], number)
    finish(process)
    assert restarts() >= 2 and verify("run") == [] and Result("run").schedule().equals(calm)


def test_a_node_dies_and_another_joins(cluster, undisturbed):
    process = launch(cluster, "--set", "actor_timeout=300")
    islands = searching("run")
    known = {island["node"] for island in islands}
    cluster.kill(cluster.node_of(islands[0]["pid"]))
    wait_until(
        lambda: (
            restarts() and {island["node"] for island in record_of("run")["islands"]} == known - {islands[0]["node"]}
        )
    )
    (survivor,) = {island["pid"] for island in record_of("run")["islands"]}

    def crawl_until_shared():
        """At full speed the run could end before the new node is up."""
        for number, seconds in ((signal.SIGCONT, 0.1), (signal.SIGSTOP, 0.9)):
            os.kill(survivor, number)
            time.sleep(seconds)
        return {island["node"] for island in record_of("run")["islands"]} - known

    os.kill(survivor, signal.SIGSTOP)
    cluster.add_worker()
    wait_until(crawl_until_shared)
    os.kill(survivor, signal.SIGCONT)
    finish(process)
    assert Result("run").front.equals(undisturbed) and verify("run") == []


def test_a_submitted_solve_outlives_its_job(cluster):
    Path("settings.toml").write_text("algorithm = 'paper'\npopulation = 30")
    output = mabc(
        "submit",
        "example:shipyard",
        "--address",
        cluster.dashboard,
        "--config",
        "settings.toml",
        "--generations",
        5,
        env=cluster.env,
    )
    folder = Path(re.search(r"Run folder: (\S+)", output)[1])
    assert folder.parent == cluster.home / "mabc-results" and "rsync-down" in output
    record = record_of(folder)
    assert verify(folder) == [] and (record["config"]["population"], len(record["islands"])) == (30, 2)
    assert mlflow_client(record["config"]["tracking_uri"]).get_run(record["mlflow_run_id"]).info.status == "FINISHED"


def test_a_study_can_be_submitted_and_left(cluster, tmp_path):
    out = tmp_path / "it's $(here)"
    Path("small.toml").write_text(
        "instances = ['example:shipyard']\nreplicates = 2\n[run]\nalgorithm = 'paper'\n[factors]\ngenerations = [1, 9]"
    )
    assert "Submitted" in mabc(
        "submit",
        "small.toml",
        "--address",
        cluster.dashboard,
        "--detach",
        "--no-tracking",
        "--out",
        out,
        env=cluster.env,
    )
    wait_until(lambda: record_of(out, "study.json").get("status") == "finished")
    assert json.loads((out / "study.json").read_text())["summary"]["trials_finished"] == 4


def test_a_stopped_job_keeps_its_front_and_ends_its_mlflow_run(cluster, tmp_path):
    shutil.rmtree(cluster.head_cache, ignore_errors=True)  # as on a cluster's first job
    out, flags = tmp_path / "stopped", ["--algorithm", "paper", "--time-limit", 900, "--detach"]
    output = mabc("submit", "example:shipyard", "--address", cluster.dashboard, "--out", out, *flags, env=cluster.env)
    searching(out)
    wait_until(lambda: record_of(out).get("mlflow_run_id"))
    job = re.search(r"Submitted (\S+)\. ", output)[1]
    ray = [Path(sys.executable).with_name("ray"), "job", "stop", "--address", cluster.dashboard, job]
    subprocess.run(ray, env={**os.environ, **cluster.env}, check=True, capture_output=True)
    record = record_of(out)
    assert record["status"] == "interrupted" and verify(out) == [] and any(cluster.head_cache.rglob("*.nbc"))
    client = mlflow_client(record["config"]["tracking_uri"])
    wait_until(lambda: client.get_run(record["mlflow_run_id"]).info.status == "KILLED", 10)


def test_a_node_compiles_once_for_all_sessions(head, tmp_path):
    for node in head.nodes[1:]:
        head.kill(node)
    head.add_worker(MABC_CACHE_DIR=str(tmp_path / "cache"))
    flags, stamps = ["--algorithm", "abc", "--generations", 2, "--islands", 1, "--no-tracking"], []
    for _ in range(2):
        mabc("solve", "example:shipyard", "--address", head.address, *flags, env=head.env)
        stamps.append({path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.nb[ci]")})
    assert stamps[0] and stamps[0] == stamps[1]
