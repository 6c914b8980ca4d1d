import numpy as np
import pytest

from pipeline import read_instance
from pipeline.formats.json_writing import to_json
from pipeline.generate import generate
from tests.support import mabc


def test_an_order_book_has_products_centres_and_deadlines_at_the_ends_of_working_days():
    book = generate(200, 6, 24, 1, "book")
    routes = {tuple(tuple(step.times) for step in job.operations) for job in book.jobs()}
    assert (book.num_jobs, book.num_operations, book.num_machines) == (200, 1200, 24)
    assert 20 < len(routes) <= 40
    assert all(len({machine // 3 for machine in machines}) == 1 for route in routes for machines in route)
    assert {book.date_of(due).strftime("%H:%M") for due in book.due[:, 2]} == {"00:00"}
    assert {book.date_of(due - 1).weekday() for due in book.due[:, 2]} == set(range(5))
    assert all([book.release.any(), len(book.links), book.lag.any(), book.has_setups, any(book.downtime)])


def test_its_centres_are_busy_but_have_the_hours_for_it():
    book = generate(400, 6, 24, 2, "book")
    centre = book.mode_machine[book.first_mode[:-1]] // 3
    load = np.bincount(centre, book.mode_time[book.first_mode[:-1]].mean(axis=1))
    weekly = [sum(b - a for a, b in book.calendars[name].shifts) / 60 for name in book.machine_calendars[::3]]
    shares = load / (3 * np.array(weekly) * book.due[:, 2].max() / (7 * 1440))
    assert 0.5 < shares.min() < shares.max() < 1.1


@pytest.mark.parametrize("size", [(1, 1, 1), (3, 2, 2), (7, 9, 4), (30, 1, 50)])
def test_any_size_goes_with_any_rules_and_the_seed_decides_it(size):
    first, again, other = (to_json(generate(*size, seed, "book,crews,rough")) for seed in (1, 1, 2))
    assert first == again
    assert first.partition("\n")[2] != other.partition("\n")[2]


def test_the_command_makes_a_rough_book():
    mabc("generate", "--jobs", 20, "--operations", 5, "--machines", 6, "--rules", "book,rough", "--out", "book.xlsx")
    book = read_instance("book.xlsx", notes=[])
    assert to_json(book) == to_json(generate(20, 5, 6, 0, "book,rough"))
    assert (book.variation.order, book.failures[0]) == (0.2, (6000, 240))
