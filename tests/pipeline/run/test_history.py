from pipeline.run import history
from pipeline.run.history import History


def test_a_long_run_keeps_evenly_spaced_epochs_with_the_first_and_the_last(monkeypatch):
    monkeypatch.setattr(history, "MOST_ROWS", 100)
    kept = History()
    for epoch in range(1, 1001):
        kept.add(
            {"epoch": epoch, "time": epoch / 10, "islands": {str(island): {"generation": epoch} for island in range(4)}}
        )
        assert kept.table().num_rows == 4 * epoch or epoch > 25 and kept.table().num_rows <= 112
    assert sorted(set(kept.table()["epoch"].to_pylist())) == [*range(1, 1000, 64), 1000]
