import json

import pytest

import mabc
from mabc_core.model.parts import Failures, Variation
from pipeline import InputError, read_instance, write_instance
from pipeline.formats.json_writing import to_json
from pipeline.generate import generate
from tests import support
from tests.pipeline.formats.support import with_sheets

CLOCK = "start|2027-03-01 06:00 / unit|minutes"


def document(variation=None, failures=None, version=4):
    machines = [{"name": "Saw", "failures": failures}, {"name": "Mill"}]
    jobs = [{"name": "Gate", "operations": [{"times": {"Saw": 400, "Mill": 500}}]}]
    return {"version": version, "unit": "minutes", "variation": variation, "machines": machines, "jobs": jobs}


def test_json_states_both():
    shop = read_instance(document({"order": 0.2, "step": "30%"}, {"every": "100 h", "repair": 240}), notes=[])
    assert shop.variation == Variation(0.2, 0.3)
    assert shop.failures == (Failures(6000, 240), None)
    assert json.loads(to_json(shop))["version"] == 4


def test_spreads_of_0_leave_a_shop_calm_and_in_its_old_version():
    shop = read_instance(document({"order": 0, "step": 0}), notes=[])
    assert not shop.is_rough
    assert json.loads(to_json(shop))["version"] == 2


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"variation": {"order": 20}}, "variation, order: 20 is more than 2; write .* 20%"),
        ({"variation": {"order": -0.1}}, "variation, order: .*negative"),
        ({"variation": {"job": 0.2}}, "variation: its keys are 'order' and 'step'"),
        ({"variation": 0.2}, "variation: expected an object"),
        ({"failures": {"every": 6000}}, "'Saw'.*failures: give both"),
        ({"failures": {"mtbf": 6000, "mttr": 240}}, "'Saw'.*failures: its keys are 'every' and 'repair'"),
        ({"failures": {"every": 0, "repair": 5}}, "'Saw', failures: .*above 0"),
        ({"failures": {"every": 0.1, "repair": 5}}, "'Saw', failures: .*is its unit right"),
    ],
)
def test_what_is_unsound_is_refused_with_its_place(fields, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(document(**fields), notes=[])


@pytest.mark.parametrize(
    "rows",
    [
        "machine|MTBF|MTTR / Saw|6000|240 / Mill||",
        "machine|MTBF (h)|MTTR (min) / Saw|100|240 / Mill|-|n/a",
        "Machine|Mean time between failures|Mean time to repair / Saw|100 h|4:00 / Mill|0|0",
    ],
)
def test_a_list_of_machines_states_their_failures(rows):
    notes = []
    assert with_sheets({"Settings": CLOCK, "Machines": rows}, notes).failures == (Failures(6000, 240), None)
    assert not [note for note in notes if note.startswith("Warning")]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [("machine|MTBF|MTTR / Saw|100|4", "are read as minutes"), ("machine|MTBF / Saw|6000", "row 2 never fails")],
)
def test_doubtful_failures_get_a_warning(rows, warning):
    notes = []
    with_sheets({"Settings": CLOCK, "Machines": rows}, notes)
    assert [note for note in notes if note.startswith("Warning") and warning in note]


@pytest.mark.parametrize(
    "rows", ["Order variation|20% / Step variation|0,3", "variation.order|0.2 / variation.step|30 %"]
)
def test_the_settings_state_the_variation(rows):
    assert with_sheets({"Settings": f"{CLOCK} / {rows}"}).variation == Variation(0.2, 0.3)


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv", "parquet"])
@pytest.mark.parametrize("rules", ["rough", "all,rough"])
def test_every_format_keeps_them(suffix, rules):
    shop = generate(3, 2, 3, 1, rules)
    write_instance(shop, f"shop.{suffix}")
    assert shop.is_rough
    assert to_json(read_instance(f"shop.{suffix}", notes=[])) == to_json(shop)


def test_flags_overrule_the_file():
    with open("shop.json", "w") as file:
        json.dump(document({"order": 0.5, "step": 0.3}), file)
    support.mabc("convert", "shop.json", "rough.json", "--order-variation", "20%", "--mtbf", "100h", "--mttr", "4h")
    shop = read_instance("rough.json", notes=[])
    assert shop.variation == Variation(0.2, 0.3)
    assert shop.failures == (Failures(6000, 240),) * 2
    assert read_instance(shop, mttr=60, notes=[]).failures == (Failures(6000, 60),) * 2
    assert not read_instance(shop, mtbf=0, order_variation=0, step_variation=0, notes=[]).is_rough
    with pytest.raises(InputError, match="mtbf and mttr: give both"):
        read_instance("shop.json", mtbf="100 h")


def test_a_model_states_both():
    model = mabc.Model(unit="hours", variation={"step": 0.3})
    saw = model.add_machine("Saw", failures={"every": 100, "repair": "30 min"})
    model.add_operation(model.add_job("Gate"), {saw: 5})
    assert model.instance().variation == Variation(step=0.3)
    assert model.instance().failures == (Failures(100, 0.5),)


@pytest.mark.parametrize("name", ["rough-v4.xlsx", "rough-replan-v4/instance.json"])
def test_stored_shops_of_version_4_still_open(name):
    shop = read_instance(support.ROOT / "tests/data" / name, notes=[])
    assert shop.variation == Variation(0.2, 0.1)
    assert shop.failures == (Failures(40, 2),) * 4
