"""Runs on shops with variation and failures."""

import shutil
from dataclasses import replace

import pyarrow.parquet as pq
import pytest

import mabc
from mabc_core.model.parts import Failures, Variation
from tests import support
from tests.crews import crewed_shop
from tests.pipeline.outputs.test_outputs import open_report
from tests.pipeline.run.replanning.support import MONDAY, QUICKLY, SHOP, replanned, said
from tests.pipeline.test_verifier import tamper
from tests.support import QUIETLY

ROUGH = {"order_variation": 0.3, "mtbf": "20 h", "mttr": "2 h"}
ONE_STEP = {"machines": ["Saw"], "jobs": [{"name": "Gate", "due": 12, "operations": [{"times": {"Saw": 10}}]}]}


@pytest.fixture(scope="module")
def rough_run(tmp_path_factory):
    return mabc.solve(SHOP, out=tmp_path_factory.mktemp("rough"), generations=2, **ROUGH, **QUIETLY)


def test_the_verifiers_own_rough_weeks_bear_the_lateness_out(rough_run):
    calm = mabc.solve(SHOP, generations=1, **QUIETLY)
    assert mabc.verify(rough_run.folder) == []
    assert rough_run.record["best"]["lateness"] > 2 * calm.record["best"]["lateness"]

    def as_if_calm(rows):
        for row in rows:
            row["lateness"] = calm.record["best"]["lateness"]

    tamper(shutil.copytree(rough_run.folder, rough_run.folder.parent / "calm"), "front.parquet", as_if_calm)
    assert "new draws give" in "\n".join(mabc.verify(rough_run.folder.parent / "calm"))


@pytest.mark.parametrize("seed", range(4))
def test_they_do_so_under_every_rule(seed, without_pictures):
    shop = crewed_shop(seed, lengths=(3, 2, 2))
    shop = replace(shop, variation=Variation(0.3, 0.4), failures=(Failures(10.0, 3.0), None))
    result = mabc.solve(shop, objectives="lateness", **QUICKLY)
    assert result.record["best"]["lateness"] > 0
    assert mabc.verify(result.folder) == []


def test_no_worst_case_is_shown(rough_run, page):
    assert pq.read_table(rough_run.folder / "simulation.parquet")["makespan_worst"].to_pylist() == [None]
    assert pq.read_table(rough_run.folder / "simulation_jobs.parquet")["end_worst"].to_pylist() == [None, None]
    assert "with a spread of 30%, and 4 machines can break down" in rough_run.record["outlook"][-1]
    open_report(page, rough_run)
    assert "90th percentile" in page.inner_text("#risk")
    assert "worst case" not in page.inner_text("body")
    assert "nan" not in support.mabc("simulate", rough_run.folder, "--draws", 100).replace("Flange", "")


def test_no_search_stops_because_nothing_was_late():
    shop = ONE_STEP | {"jobs": [ONE_STEP["jobs"][0] | {"due": 1000}]}
    settings = {"objectives": "lateness", "generations": 2, **QUIETLY}
    assert mabc.solve(shop, **settings).record["stop_reason"] == "optimal"
    assert mabc.solve(shop, step_variation=0.1, **settings).record["stop_reason"] == "generations"


def test_a_shop_with_single_times_is_told_how_to_state_its_uncertainty():
    outlook = " ".join(mabc.solve(ONE_STEP, **QUICKLY).record["outlook"])
    assert "states no uncertainty" in outlook
    assert "--step-variation" in outlook
    varied = mabc.solve(mabc.read_instance(ONE_STEP), step_variation=0.2, **QUICKLY)
    assert "states no uncertainty" not in " ".join(varied.record["outlook"])
    assert varied.simulate().jobs["on_time"][0].as_py() == pytest.approx(0.844, abs=0.01)


def test_a_replan_expects_a_slow_order_to_stay_slow_and_keeps_the_roughness(rough_run):
    def shaft_ends(started):
        report = {"job": "Shaft", "step": 10, "status": "done", "started": started, "ended": f"{MONDAY}10:30"}
        result = replanned(rough_run, f"{MONDAY}10:30", report, instance=SHOP)
        assert result.instance.failures == rough_run.instance.failures
        assert "the old plan's still hold" in said(result)
        return result.simulate().jobs["end_median"][0].as_py()

    slow, unknown, quick = map(shaft_ends, (f"{MONDAY}06:00", None, f"{MONDAY}08:30"))
    assert slow - 0.5 > unknown > quick + 0.5
