import mabc
from tests.mabc_core.model.floor.support import drawn_floor, lists_of


def who_and_when(model):
    """The crew and the start of the shop's one step."""
    instance = model.instance()
    drawn = drawn_floor(instance)
    table = drawn.timetabler(drawn.schedule(lists_of([0], [0], [0])))
    return [instance.holders[holder].name for holder in table.roster.holder[0]], table.planned_start[0]


def two_needs(second_ready):
    """Either welder can serve the first need, and only Welder 1 the second."""
    model = mabc.Model()
    model.add_resource("Welder 1", groups=["Welders"])
    model.add_resource("Welder 2", groups=["Welders"], ready=second_ready)
    model.add_operation(model.add_job("Gate"), {model.add_machine("Bench"): 5}, needs=["Welders", "Welder 1"])
    return model


def test_the_first_in_a_pool_is_passed_over_if_another_need_has_nobody_else():
    assert who_and_when(two_needs(0)) == (["Welder 2", "Welder 1"], 0)


def test_a_step_waits_although_each_of_its_needs_alone_could_be_served():
    assert who_and_when(two_needs(7)) == (["Welder 2", "Welder 1"], 7)
