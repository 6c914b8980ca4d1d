from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from mabc import InputError
from mabc_core import Instance
from mabc_core.instance import Job, Operation
from mabc_core.model.parts import Calendar, Machine
from pipeline.formats.json_writing import to_json
from tests.support import ruled_shop

TIME = {0: (1, 2, 3)}
DATED = {"start": datetime(2027, 3, 1), "unit": "hours"}


def job(name="A", times=TIME, **fields):
    return Job(name, [Operation(times, **fields)])


@pytest.mark.parametrize(
    ("machines", "jobs", "options", "cause"),
    [
        (
            ["M"],
            [job(times={0: (9, 2, 1)})],
            {},
            r"job 'A', step 1, machine 'M': the time \(9, 2, 1\) is not in rising",
        ),
        (["M"], [job(times={0: (1, np.nan, 3)})], {}, "not within 0"),
        (["M"], [job(times={0: (1, 2)})], {}, "shape"),
        (["M"], [job(times={3: (1, 2, 3)})], {}, "no machine number 3"),
        (["M"], [job(), job("B", {})], {}, "job 'B', step 1: no machine can run"),
        (["M"], [job(), Job("B")], {}, "job 'B': it has no operation"),
        (["M"], [], {}, "at least one"),
        (["M", "M"], [job()], {}, "duplicate machine name"),
        (["M"], [job(lag=(-1, 0, 0))], {}, "the lag"),
        (["M"], [replace(job(), due=(4, 3, 5, 6))], {}, "due window"),
        (["M"], [job(after=[("Bee", None)])], {}, "unknown job 'Bee'"),
        (["M"], [job(), job("B", after=[("A", 2)])], {}, "has steps 1 to 1"),
        (
            ["M"],
            [job(after=[("B", 1)]), job("B", after=[("A", None)])],
            {},
            "cycle: job 'A', step 1 waits for job 'B', step 1; job 'B'",
        ),
        (
            [Machine("M", calendar="day")],
            [job()],
            {"calendars": {"days": Calendar(((0, 9),))}, **DATED},
            "did you mean 'days'",
        ),
        (
            [Machine("M", calendar="days")],
            [job()],
            {"calendars": {"days": Calendar(())}, **DATED},
            "'M': it never opens",
        ),
        (
            [Machine("M", calendar="days")],
            [job()],
            {"calendars": {"days": Calendar(((0, 9),))}},
            "need the plan's start",
        ),
        ([Machine("M", down=[(5, 2)])], [job()], {}, "ends before it begins"),
        ([Machine("M", setups={("a", "b"): (3, 2, 1)})], [job()], {}, "changeover from 'a' to 'b'"),
    ],
)
def test_an_unsound_shop_cannot_be_built(machines, jobs, options, cause):
    with pytest.raises(InputError, match=cause):
        Instance.build("shop", machines, jobs, **options)


def test_nor_can_a_sound_one_be_changed_into_one():
    with pytest.raises(InputError, match="rising order"):
        replace(Instance.build("shop", ["M"], [job()]), mode_time=np.array([[9.0, 2, 1]]))


@pytest.mark.parametrize("seed", range(5))
def test_jobs_and_machines_undo_build(seed):
    shop = ruled_shop(seed)
    again = Instance.build(
        shop.name, shop.machines(), shop.jobs(), calendars=shop.calendars, start=shop.start, unit=shop.unit
    )
    assert to_json(again) == to_json(shop)
    assert np.array_equal(again.links, shop.links)
