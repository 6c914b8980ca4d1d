from mabc_core.model.simulation import simulate
from mabc_core.search.lists.plain_rule import plain_rule
from tests.mabc_core.search.lists.support import BOOK, space_of


def test_tuning_makes_the_rival_less_late_in_weeks_that_it_never_met():
    space = space_of(BOOK)
    untuned, tuned = (
        simulate(space.drawn.timetabler, plain_rule(space, weeks, 0), 512, 7).lateness.mean() for weeks in (0, 2000)
    )
    assert tuned < 0.97 * untuned
