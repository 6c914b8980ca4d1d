"""Small shops, brute force, and running the real command."""

import json
import os
import random
import socket
import subprocess
import sys
import time
from contextlib import suppress
from itertools import permutations, product
from pathlib import Path

import numpy as np
import psutil
import pytest

from mabc_core.model.instance import Instance, Job, Operation
from pipeline import RunConfig, verify
from pipeline.run.setup import Prepared
from pipeline.verifier import ExactShop, Infeasible, rank

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "instances"
MABC = str(Path(sys.executable).with_name("mabc"))

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public instances are not beside the project")


def random_shop(seed, lengths=(2, 2, 2), machines=2, unit=1.0, crisp=False):
    """Has zero times, partial flexibility, release and ready times, and every kind of due window."""
    rng = random.Random(seed)

    def number(most):
        return round(rng.randint(0, most) * unit, 18 if unit == 1 / 3 else 6)

    def time():
        return (
            (0.0,) * 3
            if rng.random() < 0.1
            else (number(9),) * 3
            if crisp
            else tuple(sorted(number(9) for _ in range(3)))
        )

    jobs = []
    for index, length in enumerate(lengths):
        operations = [
            Operation({machine: time() for machine in rng.sample(range(machines), rng.randint(1, machines))})
            for _ in range(length)
        ]
        a, b, c, d = sorted(number(5 * length + 3 * len(lengths)) for _ in range(4))
        due = rng.choice(
            [(a, b, c, d), (a, b, c, d), (0, 0, c, c), (0, 0, c, d), (a, b, b, d), None if index else (a, a, d, d)]
        )
        jobs.append(Job(f"J{index + 1}", operations, rng.randint(1, 4), number(3), due))
    return Instance.build(
        f"random-{seed}", [f"M{index + 1}" for index in range(machines)], jobs, [number(3) for _ in range(machines)]
    )


def search_for(instance, **settings):
    return Prepared.of(instance).search(RunConfig(**settings).resolved(instance))


def exact_shop(instance, fuzzy_max="ranking"):
    return ExactShop(Prepared.of(instance).text, fuzzy_max)


def random_sequence(instance, rng):
    jobs = instance.operation_job.tolist()
    rng.shuffle(jobs)
    following, modes = instance.first_operation.tolist(), []
    for job in jobs:
        modes.append(rng.randrange(instance.first_mode[following[job]], instance.first_mode[following[job] + 1]))
        following[job] += 1
    return np.array(modes, np.uint32)


def replay(instance, sequence, fuzzy_max="ranking"):
    """The verifier's view of a sequence. Fails unless it is a valid one."""
    operations = instance.mode_operation[sequence]
    jobs = instance.operation_job[operations]
    assert operations[np.argsort(jobs, kind="stable")].tolist() == list(range(instance.num_operations))
    queues = {}
    for operation, job, machine in zip(operations, jobs, instance.mode_machine[sequence], strict=True):
        step = int(operation - instance.first_operation[job] + 1)
        queues.setdefault(instance.machine_names[machine], []).append((instance.job_names[job], step))
    return exact_shop(instance, fuzzy_max).replay(queues)


def all_schedules(shop):
    steps = list(shop.operations)
    for machines in product(*(shop.operations[step]["times"] for step in steps)):
        names = sorted(set(machines))
        groups = [[step for step, machine in zip(steps, machines, strict=True) if machine == name] for name in names]
        for orders in product(*map(permutations, groups)):
            with suppress(Infeasible):
                yield shop.replay(dict(zip(names, map(list, orders), strict=True)))


def brute_force_front(instance, fuzzy_max, objectives):
    """The non-dominated objective values, in the form that `front_of` gives."""
    shop = exact_shop(instance, fuzzy_max)
    points = {}
    for schedule in all_schedules(shop):
        agreement = round(schedule.agreement, 9)
        order = {"makespan": rank(schedule.makespan), "workload": rank(schedule.workload), "agreement": -agreement}
        shown = {
            name: tuple(part / shop.scale for part in getattr(schedule, name)) for name in ("makespan", "workload")
        }
        points[tuple(order[name] for name in objectives)] = tuple(
            {**shown, "agreement": agreement}[name] for name in objectives
        )
    return {
        shown
        for point, shown in points.items()
        if not any(other != point and all(a <= b for a, b in zip(other, point, strict=True)) for other in points)
    }


def front_of(result, objectives):
    assert verify(result.folder) == []

    def value(row, name):
        return (
            round(row[name], 9)
            if name == "agreement"
            else tuple(row[f"{name}_{corner}"] for corner in ("low", "mode", "high"))
        )

    return {tuple(value(row, name) for name in objectives) for row in result.front.to_pylist()}


def start(*arguments, env=None, prefix=(), **options):
    """The installed command, with a marker by which all of its descendants can be found."""
    marker = f"{os.getpid()}-{time.monotonic_ns()}"
    process = subprocess.Popen(
        [*prefix, MABC, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, **(env or {}), "MABC_TEST_MARKER": marker, "SPT_NOENV": "1"},
        start_new_session=True,
        **options,
    )
    process.marker = marker
    STARTED.append(process)
    return process


STARTED = []


def survivors(process):
    found = []
    for other in psutil.process_iter():
        with suppress(psutil.Error):
            if other.environ().get("MABC_TEST_MARKER") == process.marker and other.status() != psutil.STATUS_ZOMBIE:
                found.append(other)
    return found


def finish(process, status=0):
    output, _ = process.communicate(timeout=300)
    assert process.returncode == status, output
    assert "Traceback" not in output, output
    return output


def mabc(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def record_of(folder, name="run.json"):
    path = Path(folder, name)
    return json.loads(path.read_text()) if path.exists() else {}


def wait_until(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def searching(folder):
    """Wait until every island has reported, and return the islands."""
    wait_until(lambda: (islands := record_of(folder).get("islands")) and all(island["pid"] for island in islands))
    return record_of(folder)["islands"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def mlflow_client(uri=None):
    from mlflow import MlflowClient

    return MlflowClient(uri or f"sqlite:///{Path.cwd()}/mlflow.db")


def mlflow_runs(client):
    return client.search_runs([client.get_experiment_by_name("mabc").experiment_id])
