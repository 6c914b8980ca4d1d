import ipaddress
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from pipeline import Result, solve, verify
from tests.support import finish, mabc, mlflow_client, record_of, searching, start, survivors, wait_until

# The test session sets these for itself; here the product has to manage alone.
UNHELPED = ["env", *(f"--unset={name}" for name in os.environ if name.startswith(("RAY_", "MLFLOW_", "DO_NOT")))]


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def test_ray_and_threads_give_the_same_front_with_more_islands_than_cpus():
    settings = {"generations": 3, "islands": os.cpu_count() + 1, "seed": 3, "tracking": False}
    local = solve("example:shipyard", local=True, **settings)
    on_ray = solve("example:shipyard", **settings)
    assert verify(on_ray.folder) == []
    assert on_ray.front.equals(local.front)
    assert on_ray.schedule().equals(local.schedule())
    assert all(island["pid"] != os.getpid() and island["migrants_received"] for island in on_ray.record["islands"])
    assert solve("example:shipyard", **settings).front.equals(local.front), "a second Ray in the same process"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_front_and_leaves_no_process(number):
    process = start("solve", "example:shipyard", "--out", "run", "--time-limit", 600, "--islands", 2, prefix=UNHELPED)
    searching("run")
    listeners = [
        link.laddr.ip
        for each in survivors(process)
        for link in each.net_connections()
        if link.status == psutil.CONN_LISTEN
    ]
    assert listeners
    assert all(map(is_loopback, listeners))
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert "Interrupted" in finish(process, 128 + number)
    assert survivors(process) == []
    assert Result("run").status == "interrupted"
    assert verify("run") == []
    assert mlflow_client().get_run(record_of("run")["mlflow_run_id"]).info.status == "KILLED"


def test_a_start_that_times_out_offers_local_and_leaves_no_process():
    Path("no_raylet.py").write_text(
        "import runpy, sys\nfrom ray._private.node import Node\nNode.start_raylet = lambda *_, **__: None\n"
        "sys.argv = ['mabc', *sys.argv[sys.argv.index('solve'):]]\nrunpy.run_module('pipeline', run_name='__main__')"
    )
    process = start("solve", "example:shipyard", "--out", "run", prefix=[sys.executable, "no_raylet.py"])
    output = finish(process, 1)
    assert "timed out" in output
    assert "--local" in output
    assert "Traceback" not in output
    assert record_of("run").get("status") != "running"
    assert survivors(process) == []


def test_a_killed_driver_takes_its_ray_along():
    process = start("solve", "example:shipyard", "--out", "run", "--time-limit", 600, "--islands", 1, "--no-tracking")
    searching("run")
    (home,) = {Path(each.environ()["HOME"]) for each in survivors(process) if each.name() == "raylet"}
    assert home.name.startswith("mabc-")
    process.kill()
    assert wait_until(lambda: not survivors(process) and not home.exists(), 40)


def test_a_run_addresses_nothing_but_loopback():
    if not (shutil.which("strace") and shutil.which("ip")) or subprocess.run(["unshare", "-n", "true"]).returncode:
        pytest.skip("needs strace, ip and a network namespace")
    # With loopback alone in the namespace an attempt goes nowhere, but strace still sees it.
    sealed = ["unshare", "-n", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    traced = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,sendto,bind", "-o", "calls.txt"]
    mabc("solve", "example:shipyard", "--time-limit", 1, "--islands", 1, prefix=[*sealed, *traced, *UNHELPED])
    calls = [line for line in Path("calls.txt").read_text(errors="replace").splitlines() if "bind(" not in line]
    addresses = {address for line in calls for address in re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', line)}
    assert addresses, addresses
    assert all(map(is_loopback, addresses)), addresses
