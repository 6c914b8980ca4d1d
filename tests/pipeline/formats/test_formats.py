import datetime
import json
import random
import re
import tracemalloc
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation
from pipeline import InputError, read_instance, write_instance
from pipeline.formats import limits
from pipeline.formats.json_writing import to_json
from pipeline.formats.reading import parse
from tests.support import SHARED, needs_shared, random_shop

LONG = """job,step,machine,low,mode,high,weight,due1,due2,due3,due4
007,1,Säge,5,8,11,2,10,14,18,22
007,1,Fräse,6.5,6.5,6.5,,,,,
007,2,Fräse,1,2,3,,,,,
NA,1,Säge,0,0,4,,,,,
"""
WIDE = """job,step,Säge,Fräse,weight,due
007,1,"5,8,11",6.5,2,"10,14,18,22"
007,2,-,"1,2,3",,
NA,1,"0,0,4",,,
"""
SHOP = {
    "007": (2, (10, 14, 18, 22), [{"Säge": (5, 8, 11), "Fräse": (6.5, 6.5, 6.5)}, {"Fräse": (1, 2, 3)}]),
    "NA": (1, None, [{"Säge": (0, 0, 4)}]),
}
JSON = """{"format": "mabc-instance", "version": 1, "machines": [{"name": "Säge"}, {"name": "Fräse"}], "jobs": [
 {"name": "007", "weight": 2, "due": [10, 14, 18, 22],
  "operations": [{"times": {"Säge": [5, 8, 11], "Fräse": 6.5}}, {"times": {"Fräse": [1, 2, 3]}}]},
 {"name": "NA", "operations": [{"times": {"Säge": [0, 0, 4]}}]}]}"""
LIST = "2 2 1.5\n2 2 1 5 2 6 1 2 3\n1 1 1 4\n"
FUZZY_LIST = "2 2\n1 2 1 1 2 3 2 4 5 6\n1 1 1 4 5 9\n"
LEI = "2 2 5\n2 [9, 12]\n1 1,2,3 2,3,4\n2 4,5,6 1,1,2\n1 [5, 6]\n1 2,2,2 3,4,5\n\n[1.5, 2.5]\n"


def read(content, name="shop.dat", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_instance(name, **options)


def by_name(instance):
    return {
        job.name: (
            job.weight,
            job.due,
            [
                {instance.machine_names[machine]: time for machine, time in step.times.items()}
                for step in job.operations
            ],
        )
        for job in instance.jobs()
    }


def workbook(rows, merge=(), others=()):
    book = openpyxl.Workbook()
    book.active.title = "Plan"
    for sheet, content in [(book.active, rows), *((book.create_sheet(title), content) for title, content in others)]:
        for row in content:
            sheet.append(row)
    for cells in merge:
        book.active.merge_cells(cells)
    book.save("book.xlsx")
    return "book.xlsx"


def problems(content):
    with pytest.raises(InputError) as caught:
        read(content)
    assert str(caught.value).startswith("shop.dat: ")
    return str(caught.value)


@pytest.mark.parametrize("text", [LONG, WIDE, JSON])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(text, encoding, line_end):
    assert by_name(read(text.replace("\n", line_end).encode(encoding))) == SHOP


@pytest.mark.parametrize(
    ("name", "encoding"), [("Сварка корпуса", "cp1251"), ("Łódź spawarka ładna", "cp1250"), ("溶接ロボット", "cp932")]
)
def test_other_code_pages_are_detected_and_named(name, encoding):
    notes = []
    assert read(f"job,step,machine,time\nJ1,1,{name},4\n".encode(encoding), notes=notes).machine_names == (name,)
    assert "--encoding" in notes[0]
    assert read("job,step,machine,time\nJ1,1,Vrtačka,4\n".encode("cp1250"), encoding="cp1250").machine_names == (
        "Vrtačka",
    )


@pytest.mark.parametrize(
    "text",
    [
        LONG.replace(",", ";").replace(".", ","),
        LONG.replace(",", "\t"),
        "sep=;\n" + LONG.replace(",", ";"),
        LONG.replace(",", " , "),
        LONG.replace(
            "job,step,machine,low,mode,high", " Job ,STEP,Machine,Optimistic (h),Most likely,Pessimistic time"
        ),
        "Plan for week 12\n\n" + LONG.replace("NA", ",,,\n\nNA"),
        LONG.replace("\n", ",remark\n"),
        LONG.replace("007,1", "007,10").replace("007,2", "007,20"),
        LONG.replace("007,1,F", ",,F").replace("007,2", ",2"),
        "\n".join([LONG.splitlines()[0], *reversed(LONG.splitlines()[1:])]),
        WIDE.replace('"5,8,11"', '"(5, 8, 11)"').replace('"1,2,3"', "1/2/3").replace('"0,0,4"', "0 0 4"),
        WIDE.replace("\n", ",see drawing\n"),
        "job;step;Säge;Fräse;weight;due\n007;1;5,8,11;6,5;2;10/14/18/22\n007;2;-;1,0/2,0/3,0;;\nNA;1;0,0,4;;;",
        JSON.replace("[5, 8, 11]", '"(5, 8, 11)"').replace('"weight": 2', '"Weight": "2", "colour": "red"'),
    ],
)
def test_files_as_people_save_them(text):
    assert by_name(read(text)) == SHOP


def test_a_workbook_with_a_title_merged_cells_and_other_sheets():
    rows = [["Week 12"], [], ["Job", "Step", "Säge", "Fräse", "Weight", "Due", "Notes"]]
    rows += [["007", 10, "(5, 8, 11)", 6.5, 2, "10,14,18,22", 3], [None, 20, None, "1/2/3"], [], ["NA", 10, "0,0,4"]]
    notes = []
    assert by_name(read_instance(workbook(rows, ["A1:F1", "A4:A5"], [("Read me", [["hello"]])]), notes=notes)) == SHOP
    assert notes[:2] == ["Sheets ignored: 'Read me'.", "Columns ignored: 'Notes'"]
    with pytest.raises(InputError, match="choose one with --sheet"):
        read_instance(workbook(rows, others=[("Copy", rows)]))
    assert by_name(read_instance("book.xlsx", sheet="Copy")) == SHOP


def test_all_of_a_workbooks_problems_are_listed_at_once():
    rows = [
        ["job", "step", "M1", "M2", "weight"],
        ["A", 1, "1,2,3", datetime.date(2011, 8, 5), 1],
        ["A", 2, "3,2,4", "#DIV/0!", 2],
    ]
    with pytest.raises(InputError) as caught:
        read_instance(workbook([*rows, ["A", 1, "1,2,3"], ["B", 1, 4, "=1+1"]]))
    expected = [
        ("2, column D (M2)", "date"),
        ("3, column E (weight)", "two different"),
        ("3, column C (M1)", "low 3 is greater"),
    ]
    expected += [("3, column D", "formula"), ("4, column B", "repeats row 2"), ("5, column D", "formula")]
    for problem, (place, cause) in zip(caught.value.problems, expected, strict=True):
        assert problem.startswith(f"sheet 'Plan', row {place}")
        assert cause in problem


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("", "line 1", "empty"),
        ("Dear colleague,", "line 1", "not a known format"),
        (JSON[:-30], "line 4", "cut short"),
        ("// my shop\n" + JSON, "line 1", "not valid JSON"),
        (LONG.encode().replace(b"NA", b"N\xe9"), "line 5", "stray byte"),
        (JSON.replace('{"Fräse": [1, 2, 3]}', "{}"), "(job '007'), operations[1]", "no machine"),
        (JSON.replace("[5, 8, 11]", "[9, 8, 11]"), "machine 'Säge'", "low 9 is greater than mode 8"),
        (JSON.replace("6.5", "-1"), "machine 'Fräse'", "-1 is negative"),
        (JSON.replace("6.5", "NaN"), "machine 'Fräse'", "NaN"),
        (JSON.replace("6.5", "1e999"), "machine 'Fräse'", "outside"),
        (JSON.replace("6.5", "true"), "machine 'Fräse'", "not a number"),
        (JSON.replace("14, 18", "18, 14"), "due", "rising order"),
        (JSON.replace('"NA"', '"007"'), "jobs[1]", "duplicate job name"),
        (JSON.replace('{"name": "Fräse"}', '{"name": "Säge"}'), "machines[1]", "duplicate machine name"),
        (JSON.replace('"Fräse": 6.5', '"Säge": 6.5'), "operations[0]", "duplicate machine"),
        (JSON.replace('"Fräse": 6.5', '"Frase": 6.5'), "operations[0]", "did you mean 'Fräse'"),
        (JSON.replace('"weight"', '"wieght"'), "jobs[0]", "did you mean 'weight'"),
        (JSON.replace('"version": 1', '"version": 5'), "version", "upgrade"),
        (JSON.replace('"NA"', '"\\u001b[2J"'), "jobs[1].name", "control character"),
        (LONG + "007,2,Fräse,1,2,3\n", "row 6, column C", "repeats row 4"),
        (LONG.replace("1,2,3,,", "1,2,3,5,"), "row 4, column G (weight)", "5 here, 2 in row 2"),
        (LONG.replace("1,2,3", "1,,3"), "row 4, column E", "missing"),
        (LONG.replace("0,0,4", '0,0,"1,250"'), "row 5, column F", "decimal or thousands"),
        (LONG.replace(",high", ",hi"), "row 1", "no column 'high'"),
        (WIDE.replace('"1,2,3"', "5/8/2011"), "row 3, column D", "date"),
        (WIDE.replace('"1,2,3"', '"1,2"'), "row 3, column D", "may be a decimal"),
        (WIDE.replace('"1,2,3"', "-"), "row 3", "no machine"),
        (WIDE.replace('"', ""), "row 2", "more cells than the header"),
        (LIST[:-4], "line 3", "cut short"),
        (LIST.replace("1 1 1 4", "1 0"), "line 3, job J2, step 1", "no machine"),
        (LIST.replace("1 1 1 4", "1 1 1 -4"), "line 3, job J2, step 1", "negative"),
        (LIST + "1 1 1 4", "line 4", "follows the last"),
        (FUZZY_LIST.replace("4 5 9", "6 5 9"), "line 3, job J2", "low 6 is greater"),
        (LEI.replace("4,5,6", "4,nan,6"), "line 4, job J1, step 2, machine M1", "not a number"),
        (LEI[: LEI.index("1 [5")], "line 4", "cut short"),
        (LEI.replace("[9, 12]", "[12, 9]"), "line 2", "rising order"),
    ],
)
def test_bad_input_names_place_and_cause(text, place, cause):
    message = problems(text)
    assert place in message
    assert cause in message


def test_names_that_look_alike_are_pointed_out():
    notes = []
    assert read(LONG.replace("NA,1,Säge", "NA,1,SÄGE"), notes=notes).num_machines == 3
    assert "'Säge' and 'SÄGE' are read as different machines" in notes[0]


def test_text_formats():
    crisp = {"J1": (1, None, [{"M1": (5,) * 3, "M2": (6,) * 3}, {"M2": (3,) * 3}]), "J2": (1, None, [{"M1": (4,) * 3}])}
    assert by_name(read(LIST)) == by_name(read("# from zero\n2 2\n2 2 0 5 1 6\n 1 1 3\n1 1 0 4")) == crisp
    assert by_name(read(FUZZY_LIST))["J1"][2] == [{"M1": (1, 2, 3), "M2": (4, 5, 6)}]
    assert by_name(read(LEI))["J2"] == (1, (0, 0, 5, 6), [{"M1": (2, 2, 2), "M2": (3, 4, 5)}])
    assert read("Job 1\n1 1/2/3/ 2/3/4\nJob  2\n1 2/2/2 3/4/5").mode_time.tolist() == [
        [1, 2, 3],
        [2, 3, 4],
        [2, 2, 2],
        [3, 4, 5],
    ]


@pytest.mark.parametrize(("due", "window"), [(9, (0, 0, 9, 9)), ([4, 9], (0, 0, 4, 9)), ([2, 4, 9], (2, 4, 4, 9))])
def test_short_due_dates(due, window):
    assert read(JSON.replace("[10, 14, 18, 22]", json.dumps(due))).jobs()[0].due == window


def test_true_does_not_pass_for_the_1_above_it():
    rows = [["job", "step", "machine", "time", "weight"], ["A", 1, "M", 3, 1], ["A", 2, "M", 3, True]]
    with pytest.raises(InputError, match=r"row 3, column E \(weight\): True is not a number"):
        read_instance(workbook(rows))


@pytest.mark.parametrize("ending", ["json", "csv", "tsv", "xlsx", "parquet"])
@pytest.mark.parametrize("wide", [False, True])
def test_conversion_loses_nothing(ending, wide):
    names = ["=1+1", "'=quoted", "007", "NA", "溶接 <b>", 'a,b;"c"', "weight", "notes", "-", "ready", "#1", "1.250"]
    jobs = [
        Job(name, [Operation({index: (1.125, 2, 1000.125), 0: (100, 200, 300)}, name)], 0.5, 1 / 3)
        for index, name in enumerate(names)
    ]
    awkward = Instance.build("my shop", [*names[::-1], "idle"], jobs, range(13))
    for instance in [
        awkward,
        read_instance("example:shipyard"),
        *(random_shop(seed, (3, 1, 2), 4, unit) for seed, unit in enumerate([1, 0.1, 1 / 3, 1e9])),
    ]:
        write_instance(instance, f"out.{ending}", wide=wide)
        assert to_json(read_instance(f"out.{ending}")) == to_json(instance)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1000000000 5\n1 1 1 1", "limit"),
        ("1 1000000000\n1 1 1 1", "limit"),
        ("1 1\n999999999 1 1 1", "limit"),
        ("[" * 100_000, "nest"),
        ("1000000000 2 4\n1 1,2,3 1,2,3", "limit"),
    ],
)
def test_claims_past_the_limits_are_refused_in_little_memory(content, cause):
    tracemalloc.start()
    message = problems(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cause in message
    assert peak < 20e6


def test_oversized_files_are_refused_unread(monkeypatch):
    with open("huge.csv", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_instance("huge.csv")
    book = openpyxl.load_workbook(workbook([["job", "step", "M1"], ["A", 1, 2]]))
    book.active["XFD1048576"] = "stray"
    book.save("sparse.xlsx")
    with pytest.raises(InputError, match="over the limit"):
        read_instance("sparse.xlsx")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile("book.xlsx", "a", zipfile.ZIP_DEFLATED) as package:
        package.writestr("xl/padding.xml", " " * 2_000_000)
    with pytest.raises(InputError, match="unpacks"):
        read_instance("book.xlsx")


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_truncated_binary_files(ending):
    write_instance(read(LONG), f"whole.{ending}")
    assert "cut short" in problems(Path(f"whole.{ending}").read_bytes()[:-50])


def reads_or_refuses(data):
    with suppress(InputError):
        instance = parse("fuzz", data, []).to_instance("fuzz", "fuzz")
        assert (instance.mode_time[:, :2] <= instance.mode_time[:, 1:]).all()
        assert instance.mode_time.min() >= 0
        assert to_json(parse("again", to_json(instance).encode(), []).to_instance("again", "")) == to_json(instance)


@pytest.mark.parametrize(
    "sample", [LONG, WIDE, JSON, LIST, FUZZY_LIST, LEI], ids=["long", "wide", "json", "list", "fuzzy", "lei"]
)
def test_fuzzed_files_give_only_clean_errors(sample):
    rng = random.Random(len(sample))
    pieces = [
        *',;"\n\t[]{}()/-.: 0159e#',
        "",
        "",
        "nan",
        "null",
        "1e400",
        "9" * 5000,
        "\0",
        "²",
        "٣",
        "job",
        "ready",
        "\\ud800",
        "[]",
        "{}",
    ]
    for _ in range(2500):
        text = sample
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 1, 3, 20]) :]
        reads_or_refuses(text.encode())


@settings(max_examples=300)
@given(st.binary(max_size=200) | st.text('0123 \n,/[]{}"job;step', max_size=60).map(str.encode))
def test_arbitrary_bytes_give_only_clean_errors(data):
    reads_or_refuses(data)


@needs_shared
def test_every_public_instance_reads_as_it_is():
    paths = [path for path in SHARED.glob("*/*") if path.suffix in (".txt", ".json")]
    paths = [path for path in paths if not re.search(rb'"(resources|transport)"', path.read_bytes())]
    shops = {f"{path.parent.name}/{path.stem}": read_instance(path) for path in paths}
    sizes = {name: (shop.num_jobs, shop.num_operations, shop.num_machines) for name, shop in shops.items()}
    assert (sizes["lei/LD3"], sizes["lei/LD5"], sizes["fuzzy-list/remanu01"], sizes["fjsp/mk10"]) == (
        (10, 50, 10),
        (15, 80, 10),
        (5, 23, 4),
        (20, 240, 15),
    )
    twins = [
        ("lei/LD1", "lei/LD1-bare"),
        ("lei/LD1", "lei-slashes/data10_10-1"),
        ("lei/LD5", "lei-slashes/data10_15-5"),
        ("fjsp/mk01", "fjsp-from-zero/mk01"),
    ]
    for name, twin in twins:
        assert to_json(replace(shops[name], name="", due=shops[twin].due)) == to_json(replace(shops[twin], name=""))
