import subprocess
import sys
from pathlib import Path

import pytest

from pipeline import InputError, RunConfig, read_instance
from tests.support import ROOT, mabc, record_of


def config(text, encoding="utf-8"):
    Path("run.toml").write_text(text, encoding)
    return RunConfig.from_file("run.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\npopulaton = 5", "run.toml: line 2, populaton: unknown setting; did you mean 'population'?"),
        ("algorithm = 'papr'", "did you mean 'paper'"),
        ("objectives = ['makespan', 'agrement']", "did you mean 'agreement'"),
        ("crossover = 1.5", "line 1, crossover: should be less than or equal to 1, but is 1.5"),
        ("time_limit = nan", "time_limit"),
        ("islands = true", "expected a number"),
        ("local = true\naddress = 'head:6379'", "exclude each other"),
        ("seed = ", "not valid TOML"),
        ("version = 2", "upgrade"),
        ("a = " + "[" * 5000, "nest"),
    ],
)
def test_bad_settings(text, message):
    with pytest.raises(InputError) as caught:
        config(text)
    assert message in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_people_save_them(encoding):
    assert config("Time-Limit = 5\r\nexperiment = 'Säge'\r\nFuzzy_Max = 'Ranking'", encoding) == RunConfig(
        time_limit=5, experiment="Säge"
    )


def test_the_papers_two_settings_are_shipped():
    published, tuned = (RunConfig.from_file(ROOT / "configs" / name) for name in ("paper.toml", "paper-tuned.toml"))
    assert (published.population, published.crossover, published.limit, published.generations) == (200, 0.8, 20, 300)
    assert (tuned.population, tuned.crossover, tuned.limit, tuned.generations) == (200, 0.5, 15, 300)


def test_flags_override_the_file():
    config("algorithm = 'paper'\ngenerations = 500\nseed = 4\naddress = '127.0.0.1:9'")
    mabc(
        "solve",
        "example:shipyard",
        "--config",
        "run.toml",
        "--generations",
        2,
        "--seed",
        0,
        "--set",
        "limit=3",
        "--local",
        "--no-tracking",
        "--out",
        "run",
    )
    stored = record_of("run")["config"]
    assert [stored[key] for key in ("algorithm", "generations", "seed", "limit", "population", "address")] == [
        "paper",
        2,
        0,
        3,
        200,
        None,
    ]


def test_agreement_needs_due_windows():
    Path("crisp.txt").write_text("1 1\n1 1 1 4")
    assert RunConfig().resolved(read_instance("crisp.txt")).objectives == ("makespan", "workload")
    with pytest.raises(InputError, match="no job has a due window"):
        RunConfig(objectives="agreement").resolved(read_instance("crisp.txt"))


def test_help_imports_nothing_heavy():
    program = "import sys, pipeline.cli; print(*{'numpy', 'ray', 'mlflow', 'pydantic', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
