import pytest

from mabc_core.errors import InputError
from mabc_core.model.pins import allowed_modes, first_in_line, pinned_starts
from pipeline import read_instance


def with_pins(first, second):
    """One job of two steps. The first has the modes 0 (Saw) and 1 (Mill), and the second 2 (Saw) and 3 (Mill)."""
    steps = [{"times": {"Saw": 1, "Mill": 2}} | ({"pin": pin} if pin else {}) for pin in (first, second)]
    jobs = [{"name": "Gate", "operations": steps}]
    return read_instance({"version": 3, "machines": [{"name": "Saw"}, {"name": "Mill"}], "jobs": jobs})


def test_a_pin_bears_only_on_its_own_step():
    shop = with_pins(None, {"machine": "Mill", "not_before": 8})
    assert allowed_modes(shop).tolist() == [True, True, False, True]
    assert pinned_starts(shop).tolist() == [0, 8]
    assert first_in_line(shop, (), {}) == []


def test_work_that_goes_first_takes_its_usual_machine_or_the_fastest():
    shop = with_pins({"first": 1}, None)
    assert first_in_line(shop, (), {}) == [0]
    assert first_in_line(shop, (), {0: 1}) == [1]


def test_what_it_waits_for_goes_ahead_on_another_machine_unless_it_has_started():
    shop = with_pins(None, {"first": 1})
    assert first_in_line(shop, (), {}) == [1, 2]
    assert first_in_line(shop, {0}, {}) == [2]


def test_it_cannot_go_ahead_of_what_it_waits_for():
    with pytest.raises(InputError, match="cannot go first"):
        first_in_line(with_pins({"machine": "Saw"}, {"machine": "Saw", "first": 1}), (), {})
