from datetime import datetime

import pytest

import mabc


def refusal(machine=None, time=1, **operation):
    model = mabc.Model(start=datetime(2027, 3, 1), unit="hours")
    model.add_calendar("early", {"mon-fri": ["06:00-14:00"]})
    model.add_resource("Welder 1", groups="Welders", calendar=model.add_calendar("late", {"mon-fri": ["14:00-22:00"]}))
    model.add_operation(model.add_job("Keel"), {model.add_machine("Bay", **machine or {}): time}, **operation)
    with pytest.raises(mabc.InputError) as error:
        model.instance()
    return str(error.value)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"needs": "Welder"}, ["job 'Keel', step 1", "'Welder'", "did you mean"]),
        ({"needs": ["Welders", "Welders"]}, ["job 'Keel', step 1", "too few"]),
        ({"machine": {"calendar": "early", "needs": "Welders"}}, ["machine 'Bay'", "never meet"]),
        ({"time": (5, 6, 9), "needs": "Welders", "unbroken": True}, ["job 'Keel', step 1", "fits no"]),
        ({"time": {"Welders": 3}}, ["machine 'Bay'", "is a group"]),
    ],
)
def test_what_cannot_be_served_is_refused_with_place_and_cause(arguments, words):
    message = refusal(**arguments)
    assert all(word in message for word in words), message
