"""The sheet of people, with the needs, posts, trips and extra shifts around it."""

import pytest

import mabc
from mabc_core.model.parts import Resource
from pipeline.formats.dates import weekly_hours
from pipeline.formats.json_writing import to_json
from pipeline.generate import generate
from tests.crews import crewed_shop
from tests.pipeline.formats.support import machine, with_sheets

SHIFTS = "Shift|Days|From|To / Early|mon-fri|06:00|14:00 / Late|mon-fri|14:00|22:00"
PEOPLE = "Name|Skills / Welder 1|Welders / Welder 2|Welders, Setters / Jig|"


def orders(*needs, title="Needs"):
    return f"job|step|machine|time|{title} / " + " / ".join(
        f"Gate|{at}|Saw|3|{text}" for at, text in enumerate(needs, 1)
    )


def hours(instance):
    return {each.name: weekly_hours(instance.calendars[each.calendar].shifts) for each in instance.resources}


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".parquet", ".json"])
@pytest.mark.parametrize("seed", range(3))
def test_convert_keeps_everything(suffix, seed):
    shops = [mabc.read_instance("example:fabrication"), generate(4, 3, 4, seed, "all,crews"), crewed_shop(seed)]
    for shop in shops:
        mabc.write_instance(shop, f"shop{suffix}")
        assert to_json(mabc.read_instance(f"shop{suffix}")) == to_json(shop)


@pytest.mark.parametrize(
    ("text", "needs"),
    [
        ("welders", [("Welders",)]),
        ("Welders; Jig", [("Welders",), ("Jig",)]),
        ("Welder 1, Jig", [("Welder 1",), ("Jig",)]),
        ("Welder 1 or Welder 2 + Jig", [("Welder 1", "Welder 2"), ("Jig",)]),
        ("2 Welders", [("Welders",)] * 2),
        ("Welders x2", [("Welders",)] * 2),
        ("-", []),
    ],
)
def test_a_cell_of_needs(text, needs):
    assert list(with_sheets({"Orders": orders(text, "Jig"), "People": PEOPLE}).operation_needs[0]) == needs


@pytest.mark.parametrize(
    ("text", "cause"),
    [("Weldrs", "did you mean 'Welders'"), ("Welder 1, Welder 2", "both, or either"), ("2", "nobody")],
)
def test_an_unclear_need_is_refused_at_its_cell(text, cause):
    with pytest.raises(mabc.InputError, match=f"row 3.*{cause}"):
        with_sheets({"Orders": orders("Jig", text), "People": PEOPLE})


def test_rows_by_person_give_personal_times_and_one_name_on_all_is_a_need():
    rows = "job|step|machine|time|Worker / Gate|1|Saw|3|Welder 1 / Gate|1|Saw|5|Welder 2 / Gate|2|Saw|4|Welders"
    instance = with_sheets({"Orders": rows, "People": PEOPLE})
    assert instance.personal_times == {0: {"Welder 1": (3, 3, 3), "Welder 2": (5, 5, 5)}}
    assert instance.operation_needs == ((), (("Welders",),))


@pytest.mark.parametrize(
    "crews", ["Crew|Shift|Head count / Welders|Early|3 / |Late|2", "Crew|Early|Late / Welders|3|2"]
)
def test_head_counts_become_posts(crews):
    instance = with_sheets({"Orders": orders("Welders"), "Shifts": SHIFTS, "Crews": crews})
    long = {"mon-fri": ["06:00-22:00"]}
    short = {"mon-fri": ["06:00-14:00"]}
    assert hours(instance) == {"Welders 1": long, "Welders 2": long, "Welders 3": short}


def test_overlapping_shifts_add_up_and_a_saturday_has_its_shifts_head_count():
    shifts = "Shift|Days|From|To / Early|mon|06:00|14:00 / Day|mon|10:00|18:00 / Early|2027-03-06|06:00|12:00"
    instance = with_sheets({"Orders": orders("Welders"), "Shifts": shifts, "Crews": "Crew|Early|Day / Welders|1|1"})
    assert list(hours(instance).values()) == [{"mon": ["06:00-18:00"]}, {"mon": ["10:00-14:00"]}]
    assert [instance.calendars[each.calendar].extra for each in instance.resources] == [((120, 126),), ()]


def test_absences_in_a_cell_on_their_own_sheet_and_among_the_downtime():
    sheets = {
        "Orders": orders("Welder 1"),
        "People": "Name|Absent / Welder 1|2027-03-02; 2027-03-04 to 2027-03-05",
        "Staff holidays": "Name|From|To / Welder 1|2027-03-08|2027-03-08",
        "Downtime": "Machine|From|To / Welder 1|2027-03-01 08:00|2027-03-01 09:00",
    }
    instance = with_sheets(sheets)
    assert instance.resources == (Resource("Welder 1", down=((18, 42), (66, 114), (2, 3), (162, 186))),)
    assert instance.downtime == ((),)


@pytest.mark.parametrize(
    "people", ["Name|Machines / Welder 1|Saw / Welder 2|Saw, Mill", "Name|Saw|Mill / Welder 1|x| / Welder 2|x|x"]
)
def test_skills_that_name_machines_man_them(people):
    instance = with_sheets({"Operators": people})
    assert [len(instance.needs.pool(need)) for (need,) in instance.machine_needs] == [2, 1]


def test_a_machine_says_who_runs_it_and_who_sets_it_up():
    saw = machine(
        with_sheets({"People": PEOPLE, "Machines": "Machine|Operator|Setter / Saw|Welders|Setters / Mill||"}), "Saw"
    )
    assert (saw.needs, saw.setup_needs) == ((("Welders",),), (("Setters",),))


@pytest.mark.parametrize(
    "sheets", [{"Staff": "Name|Phone / Welder 1|123"}, {"Orders": orders("Welder 1", title="Operator")}]
)
def test_people_whom_nothing_ties_to_the_work_are_left_out_with_a_warning(sheets):
    notes = []
    assert not with_sheets(sheets, notes).has_crews
    assert "does not limit the plan" in "".join(notes)


@pytest.mark.parametrize(
    "trips", ["From/To (min)|Saw|Mill / Saw|0|30 / Mill|60|-", "From|To|Time / Saw|Mill|0.5 / Mill|Saw|1"]
)
def test_trips_as_a_matrix_or_a_list(trips):
    transport = with_sheets({"Transport": trips}).transport
    assert (transport["Saw", "Mill"], transport["Mill", "Saw"]) == ((0.5,) * 3, (1,) * 3)


def test_a_misspelt_machine_among_the_trips_is_refused():
    with pytest.raises(mabc.InputError, match="Transport.*row 2.*did you mean 'Mill'"):
        with_sheets({"Transport": "From|To|Time / Saw|Milll|1"})


@pytest.mark.parametrize(("who", "expected"), [("", [1, 1]), ("Mill", [0, 1])])
def test_a_dated_row_opens_one_saturday(who, expected):
    instance = with_sheets(
        {"Shifts": f"Machine|Days|From|To / all|mon-fri|06:00|14:00 / {who or 'all'}|2027-03-06|06:00|12:00"}
    )
    assert [instance.calendars[name].extra for name in instance.machine_calendars] == [
        ((120, 126),) * count for count in expected
    ]


def test_workers_of_the_benchmark_format():
    with open("shop.fjs", "w") as file:
        file.write("2 2 3\n1 2 1 2 1 5 3 7 2 1 2 4\n1 1 2 1 3 9\n")
    instance = mabc.read_instance("shop.fjs")
    assert [{name: time[1] for name, time in own.items()} for own in instance.personal_times.values()] == [
        {"W1": 5, "W3": 7},
        {"W2": 4},
        {"W3": 9},
    ]
