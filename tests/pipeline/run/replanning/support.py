"""A small machine shop that starts on Monday 3 May at 06:00, and whose plan is known.

Shaft is turned from 06:00 to 09:00, milled until 13:00, away for 24 hours, and then ground. The Lathe is changed over
until 11:00, and turns Flange until 15:00. Re-plans here use the paper's colony, since the search is not what is tested.
"""

import copy

import mabc
from tests.support import QUIETLY

QUICKLY = {"algorithm": "paper", "generations": 4, "population": 30, **QUIETLY}
MONDAY = "2027-05-03T"
TUESDAY = "2027-05-04T"


def _step(label, machine, time, **more):
    return {"label": label, "times": {machine: time}, **more}


SHOP = {
    "name": "turnery",
    "start": f"{MONDAY}06:00",
    "unit": "hours",
    "calendars": {"two": {"hours": {"mon-fri": ["06:00-22:00"]}}},
    "machines": [
        {"name": "Lathe", "calendar": "two", "family": "steel", "setups": {"*": {"*": 2}}},
        {"name": "Mill", "calendar": "two"},
        {"name": "Mill B", "calendar": "two"},
        {"name": "Grinder", "calendar": "two"},
    ],
    "jobs": [
        {
            "name": "Shaft",
            "family": "steel",
            "due": "2027-05-04T14:00",
            "operations": [
                _step("10", "Lathe", [2, 3, 4]),
                _step("20", "Mill", [3, 4, 5], lag=24),
                _step("30", "Grinder", [1, 2, 3]),
            ],
        },
        {
            "name": "Flange",
            "family": "alu",
            "due": "2027-05-06",
            "operations": [_step("10", "Lathe", [3, 4, 6]), _step("20", "Mill", [1, 2, 3])],
        },
    ],
}


def shop_with(change=None):
    shop = copy.deepcopy(SHOP)
    if change:
        change(shop)
    return shop


def part(shop, kind, name):
    return next(each for each in shop[kind] if each["name"] == name)


def first_plan(shop, out=None):
    return mabc.solve(shop, objectives="makespan,tardiness", out=out, **QUICKLY)


def replanned(run, at, *rows, **options):
    result = mabc.replan(run, at, **{"progress": list(rows) or None, **QUICKLY, **options})
    assert mabc.verify(result.folder) == []
    return result


def steps(result):
    """By job and label: the state, the machine, and the planned start and end as "Mon 06:00"."""
    return {
        f"{row['job']} {row['label']}": (
            row["state"],
            row["machine"],
            *(f"{row[f'planned_{edge}_at']:%a %H:%M}" for edge in ("start", "end")),
        )
        for row in result.schedule().to_pylist()
    }


def said(result):
    return "\n".join(result.record["understood"])
