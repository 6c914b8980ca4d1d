import pytest

from pipeline.folder.recommendation import recommend, yardsticks


def recommended(objectives, rows, error=0.0):
    front = [
        {"solution": number, "lateness_error": error, **dict(zip(objectives, row, strict=True))}
        for number, row in enumerate(rows, 1)
    ]
    return recommend(front, yardsticks(front, objectives, 10.0, 100))


@pytest.mark.parametrize(("error", "solution"), [(1.0, 3), (60.0, 2)])
def test_lateness_comes_first_within_two_percent_or_its_sampling_error(error, solution):
    rows = [(100, 3000), (170, 1050), (180, 1015), (190, 1000)]
    assert recommended(["makespan", "lateness"], rows, error) == solution


def test_a_replan_takes_the_fewest_changes_that_win_nine_tenths():
    rows = [(100, 2000, 0), (90, 1150, 4), (120, 1090, 9), (100, 1000, 60)]
    assert recommended(["makespan", "lateness", "changes"], rows) == 3


def test_without_lateness_it_is_the_compromise():
    assert recommended(["makespan", "workload"], [(100, 150), (110, 112), (160, 100)]) == 2
