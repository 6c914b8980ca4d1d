import pytest

from benchmarks.crew_peer import verified_makespan
from benchmarks.crews import RECORDS, read_record
from benchmarks.harness import load, references
from tests.support import needs_shared


@needs_shared
@pytest.mark.parametrize("path", sorted(RECORDS.glob("*.csv")), ids=lambda path: path.stem)
def test_a_kept_schedule_beats_the_published_one(path):
    assert verified_makespan(load(path.stem), read_record(path)) < references("", "makespan")[path.stem]
