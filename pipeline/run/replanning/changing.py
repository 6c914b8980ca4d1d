"""Where a machine's changeover stands."""

from typing import NamedTuple

from pipeline.run.replanning.past import Past
from pipeline.run.replanning.work import Work


class Changeover(NamedTuple):
    family: str  # that the machine was in
    since: int
    prepared: int = 0  # how much was done before that


def changeover_before(past: Past, work: Work, machine: str, previous: Work | None, free: int | None) -> Changeover:
    """Behind the `previous` work on a machine, which ends at `free`."""
    setting = past.settings[machine]
    since = setting.ready if free is None else max(free, setting.ready)
    if previous and not previous.was_past:
        return Changeover(previous.family, since)
    if work.was_past or work.is_guessed:
        family = previous.family if previous else setting.family
        return Changeover(family if work.from_family is None else work.from_family, since)
    if previous and since > past.old_at:
        return Changeover(previous.family, since)
    prepared = min(setting.prepared, past.hours.between(machine, since, past.old_at))
    return Changeover(setting.family, max(since, past.old_at), prepared if work.family == setting.next_family else 0)
