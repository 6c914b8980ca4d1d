import pytest

from pipeline import InputError
from tests.pipeline.formats.support import machine, with_sheets

RIGHT = {("red", "blue"): 0.75, ("blue", "red"): 0.5}


def changeovers(rows, name="Changeovers"):
    shop = with_sheets({name: rows})
    return [{pair: time[1] for pair, time in machine(shop, each).setups.items()} for each in ("Saw", "Mill")]


@pytest.mark.parametrize(
    "rows",
    [
        "machine|from|to|time (min) / Saw|red|blue|45 / |blue|red|30",
        "machine|from|to|minutes / Saw|red|blue|45 / Saw|blue|red|30",
        "machine|from|to|time|unit / Saw|red|blue|45|MIN / Saw|blue|red|0.5|h",
        "machine|from|to|time / |||min / Saw|red|blue|45 / Saw|blue|red|30",
        "Saw, in minutes / From/To|red|blue / red|-|45 / blue|30|-",
        "Saw (min) / To \\ From|red|blue / red||30 / blue|45",
        "Saw (min)|red|blue / red||45 / blue|30",
    ],
)
def test_one_machines_changeovers_in_many_layouts(rows):
    assert changeovers(rows) == [RIGHT, {}]


def test_the_sheets_name_may_give_the_machine_and_the_unit():
    assert changeovers("|red|blue / red||45 / blue|30", "Setups Mill (min)") == [{}, RIGHT]


def test_matrices_under_one_another():
    rows = "Times in minutes / Saw / |red|blue / red||45 / blue|30 / | / Mill / |red|blue / red||60 / blue|120"
    assert changeovers(rows) == [RIGHT, {("red", "blue"): 1, ("blue", "red"): 2}]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("|red|blue / red|X|X / blue|1|X", "row 2, column C .*not allowed"),
        ("from|to|time / red|blue|1 / red|blue|2", "row 3.*two different changeovers"),
        ("from|to|time / red||1", "row 2.*needs both families"),
        ("from|to|time|cleaning / red|blue|1|2", "row 2, column D .*could change the plan"),
    ],
)
def test_what_is_unclear_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        changeovers(rows)
