import numpy as np
import pytest

import mabc
from mabc_core.search.lists.terms import PLAIN_RULE, PRICED_RULE, Terms
from tests.mabc_core.search.lists.support import BOOK, priorities_of, space_of


def test_latest_starts_go_back_through_open_hours_lags_and_links():
    part = {"name": "Part", "operations": [{"times": {"Saw": 6}, "lag": 3}]}
    whole = {"name": "Whole", "due": 56, "weight": 4, "operations": [{"times": {"Saw": 5}, "after": ["Part"]}]}
    shop = {
        "start": "2027-05-03T06:00",
        "unit": "hours",
        "calendars": {"days": {"hours": {"mon-fri": ["06:00-14:00"]}}},
        "machines": [{"name": "Saw", "calendar": "days"}],
        "jobs": [part, whole],
    }
    space = space_of(mabc.read_instance(shop))
    priorities = priorities_of(space, Terms(space).rule({"ratio": 1.0}))
    assert priorities.urgent_at.tolist() == [26, 51]
    # The part takes its assembly's weight, so only its length sets it back.
    assert priorities.priority[0] > priorities.priority[1]
    assert priorities.priority[0] / priorities.priority[1] == pytest.approx(np.log(6 / 5.5) / np.log(5 / 5.5))


def test_whole_lists_come_back_as_they_were():
    space = space_of(BOOK)
    terms = Terms(space)
    noise = np.random.default_rng(0).normal(size=space.length)
    old = priorities_of(space, terms.rule(PRICED_RULE | {"tolerance": -2.0}) + noise)
    assert np.isinf(old.priority).any()
    for before, after in zip(old, priorities_of(space, terms.completed(old)), strict=True):
        assert after == pytest.approx(before, rel=1e-6)


def test_a_new_order_gets_what_the_old_lists_would_have_given_it():
    space = space_of(BOOK)
    terms = Terms(space)
    old = priorities_of(space, terms.rule(PLAIN_RULE | {"ratio": 3.0, "queue": 2.0, "rank": 5.0}))
    is_new = BOOK.operation_job == 7
    known = old._replace(
        priority=np.where(is_new[BOOK.mode_operation], np.nan, old.priority),
        urgent_at=np.where(is_new, np.nan, old.urgent_at),
    )
    filled = priorities_of(space, terms.completed(known))
    assert filled.priority == pytest.approx(old.priority, abs=0.5)
    assert filled.urgent_at == pytest.approx(old.urgent_at, abs=0.5)
