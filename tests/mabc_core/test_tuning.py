import re
from pathlib import Path

import pytest

import mabc
from mabc_core import tuning
from mabc_core.tuning import RETIRED, Tuning, tuned
from tests.support import QUIETLY, ROOT
from tests.support import mabc as command


def test_every_constant_says_what_it_means_and_is_used():
    text = Path(tuning.__file__).read_text()
    code = "".join(path.read_text() for package in ("mabc_core", "cluster") for path in (ROOT / package).rglob("*.py"))
    for name in Tuning._fields:
        assert re.search(rf"^    {name}: \w+ = [\d._]+  # \w", text, re.MULTILINE), name
        assert re.search(rf"tuning\.{name}\b", code), name


def test_a_change_keeps_the_type_of_its_default():
    changed = tuned({"patience": 5.0, "late_heat": 3})
    assert list(map(type, changed)) == list(map(type, Tuning()))
    assert (changed.patience, changed.late_heat) == (5, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tuning.patiense = 3", "line 1, tuning: unknown constant 'patiense'; did you mean 'patience'"),
        ("[tuning]\npatience = 2.5", "patience should be a whole number"),
        ("tuning.twins = -1", "twins should be above 0"),
        ("tuning.twins = true", "expected a number"),
        ("tuning = 3", "tuning"),
    ],
)
def test_bad_constants_are_refused(text, message):
    Path("run.toml").write_text(text)
    with pytest.raises(mabc.InputError, match=message):
        mabc.RunConfig.from_file("run.toml")


def test_constants_from_a_file_and_from_flags_add_up_and_reach_the_kernels(without_pictures):
    Path("run.toml").write_text("[tuning]\nproposals = 100\nwandering_work = 100")
    short, long = (
        mabc.solve("example:shipyard", "run.toml", generations=1, **QUIETLY, **{"tuning.proposals": count})
        for count in ("10", 500)
    )
    assert short.record["config"]["tuning"] == {"proposals": 10, "wandering_work": 100}
    assert 5 * short.record["evaluations"] < long.record["evaluations"]


def test_a_study_can_vary_a_constant():
    Path("study.toml").write_text(
        'instances = ["example:shipyard"]\nreplicates = 2\nconfirm = false\n'
        "[run]\ngenerations = 1\nlocal = true\ntracking = false\n[factors]\ntuning.proposals = [10, 200]"
    )
    command("study", "study.toml", "--out", "study")
    assert mabc.RunConfig.from_file("study/best.toml").tuning == {"proposals": 200}


def test_a_constant_of_an_earlier_release_is_taken_and_named_as_idle():
    assert RETIRED.isdisjoint(Tuning._fields)
    assert tuned(dict.fromkeys(RETIRED, 1.0)) == Tuning()
    Path("run.toml").write_text("tuning.crush = 0.2")
    said = command("solve", "example:shipyard", "--config", "run.toml", "--generations", 1, "--local", "--no-tracking")
    assert "tuning.crush has no effect on this run: what it belonged to has been removed" in " ".join(said.split())
