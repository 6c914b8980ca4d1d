from pathlib import Path

from tests.support import mabc, record_of

STUDY = """
instances = ["example:shipyard"]
replicates = 1
confirm = false
[run]
generations = 1
local = true
tracking = false
tuning.proposals = 5
[factors]
algorithm = ["abc", "mabc"]
crossover = [0.2, 0.9]
tuning.crew_rest = [0.1, 0.2]
"""


def test_a_study_names_the_factors_that_no_run_heeds():
    """`abc` ignores the crossover, but `mabc` does not."""
    Path("study.toml").write_text(STUDY)
    said = " ".join(mabc("study", "study.toml", "--out", "study").split())
    assert "Warning: The factor tuning.crew_rest has no effect on shipyard" in said
    assert list(record_of("study", "study.json")["idle_factors"]) == ["tuning.crew_rest"]
