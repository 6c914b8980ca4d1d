"""What a written workbook says about each of its columns, by sheet and header."""

_TIME = "One number, or best case, most likely and worst case, as in 5,8,11."
_INSTANT = "A date and time, or a number of the unit since the start."
_ONCE = " Give it on one of the job's rows."

MACHINE_COLUMN = f"A machine. Its cell is the time that the operation takes there. {_TIME} Write - where it cannot run."
OWN_COLUMN = "A column of your own. It does not steer the plan, and is passed on to the work lists."
EXPLANATIONS = {
    "Operations": {
        "job": "The order. Its steps run one after another.",
        "step": "The step within the job, such as 10, 20, 30. Steps run in rising order.",
        "operation": "What is done. Optional.",
        "machine": "A machine that can do the step. Give a row to each, or name a group from the sheet Machines.",
        "low": "The time in the best case, in the unit of the sheet Settings.",
        "mode": "The most likely time.",
        "high": "The time in the worst case.",
        "weight": f"How much the job's due date matters; 1 if blank.{_ONCE}",
        "release": f"The job cannot begin before this. {_INSTANT}{_ONCE}",
        "due1": f"Alone: the due date. With due2: the due date, and due2 the last that is acceptable. Of four: the "
        f"earliest that is acceptable. {_INSTANT}{_ONCE}",
        "due2": "Of four: from when the job is welcome.",
        "due3": "Of four: the due date. Lateness counts from here.",
        "due4": "Of four: the last that is acceptable.",
        "ready": f"When this row's machine is first free. {_INSTANT}",
        "job family": f"The family that decides the job's changeovers, such as a material or a colour.{_ONCE}",
        "operation family": "The step's own family, if it is not the job's.",
        "lag": f"Time that must pass after the step, such as drying. It holds no machine. {_TIME}",
        "after": "Other jobs that the step waits for: Keel is all of that job, and Keel:20 its step 20. "
        "Separate them with ;",
        "label": "The step's name in the work lists, if it is not the number.",
        "firm": f"Write yes if the job's lateness counts before that of all others.{_ONCE}",
        "instance": "The shop's name.",
    },
    "Settings": {
        "setting": "start: the first moment of the plan, which dates and shifts need. unit: what the times count.",
        "value": "The start is a date and time. The unit is seconds, minutes, hours or days.",
    },
    "Machines": {
        "machine": "The machine's name.",
        "calendar": "Its calendar on the sheet Shifts. Blank: it never closes.",
        "family": "The family that it is set up for at the start.",
        "group": "A name that operations can use for any machine of the group.",
        "count": "For identical machines: 3 turns Saw into Saw 1, Saw 2 and Saw 3, and Saw into their group.",
    },
    "Shifts": {
        "calendar": "A name for a weekly pattern. Give a row to each shift.",
        "days": "Such as mon, mon-fri or mon, wed.",
        "from": "When the shift begins, such as 06:00.",
        "to": "When it ends. 22:00 to 06:00 runs past midnight. Work pauses between shifts.",
    },
    "Holidays": {
        "calendar": "The calendar that is closed. Blank: the whole shop.",
        "from": "The first closed day, or a date and time.",
        "to": "The last closed day, or a date and time. Blank: just the one day.",
    },
    "Downtime": {
        "machine": "The machine that is out.",
        "from": _INSTANT,
        "to": f"{_INSTANT} A date alone is that day's end.",
    },
    "Changeovers": {
        "machine": "The machine, a group, or all.",
        "from": "The family before, or * for any other.",
        "to": "The family after, or * for any other.",
        "time": f"How long the changeover takes. {_TIME}",
    },
    "Pins": {
        "job": "The order.",
        "step": "Its step.",
        "machine": "The step must run on this machine.",
        "not before": f"The step must not begin before this. {_INSTANT}",
        "first": "Write yes to put the step ahead of all other work on its machine, in the order of the rows.",
    },
}
