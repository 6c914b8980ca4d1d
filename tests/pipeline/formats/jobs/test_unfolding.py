import pytest

from pipeline import InputError, read_instance
from tests.pipeline.formats.support import write_book


def steps(rows):
    shop = read_instance(write_book({"Plan": rows}), notes=[])
    return [
        [{shop.machine_names[at]: time[1] for at, time in step.times.items()} for step in job.operations]
        for job in shop.jobs()
    ]


@pytest.mark.parametrize(
    "rows",
    [
        "job|op|machine_1|time_1|machine_2|time_2 / A|1|Saw|5|Mill|4 / A|2|Mill|3",
        "job|step|machine|time|alt machine|alt time / A|1|Saw|5|Mill|4 / A|2|Mill|3",
        "job|step|machines|times / A|1|[Saw, Mill]|[5, 4] / A|2|[Mill]|[3]",
    ],
)
def test_a_steps_choices_in_one_row(rows):
    assert steps(rows) == [[{"Saw": 5, "Mill": 4}, {"Mill": 3}]]


def test_an_alternative_without_a_time_has_the_same():
    rows = "job|step|machine|time|backup machine / A|1|Saw|5|Mill / A|2|Mill|3"
    assert steps(rows) == [[{"Saw": 5, "Mill": 5}, {"Mill": 3}]]


@pytest.mark.parametrize(
    "rows",
    [
        "Job|Machine Sequence|Processing Times / A|M1,M2,M3|3,4,5 / B|M2,M1,M3|2,6,7",
        "Job|Machines|Times / A|M1, M2, M3|3, 4, 5 / B|M2, M1, M3|2, 6, 7",
        "Job|Route|Time / A|M1-M2-M3|3-4-5 / B|M2-M1-M3|2-6-7",
    ],
)
def test_a_jobs_route_in_one_row(rows):
    assert steps(rows) == [[{"M1": 3}, {"M2": 4}, {"M3": 5}], [{"M2": 2}, {"M1": 6}, {"M3": 7}]]


def test_three_machines_beside_a_triangle_share_it():
    assert steps("job|step|machine|time / A|1|M1, M2, M3|3,4,5") == [[{"M1": 4, "M2": 4, "M3": 4}]]


def test_lists_that_may_be_a_route_or_a_choice_are_asked_about():
    with pytest.raises(InputError, match="column B .*visited in turn, or is one chosen"):
        steps("job|machines|times / A|M1, M2|5, 4 / B|M1, M3|2, 6")
