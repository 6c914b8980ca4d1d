"""Crews for work that the search does not plan: what has started, is frozen, or is pinned to go first."""

from collections import Counter
from collections.abc import Collection

from mabc_core.model.instance import Instance
from mabc_core.model.needs import NOBODY, Crew, Pool


class Staffer:
    """Chooses crews for work that has none. It spreads the work that it is asked about, in the order of asking."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._duties = Counter[int]()

    def choose(self, mode: int, start: float | None, wanted: Crew = (), busy: Collection[int] = ()) -> Crew:
        """Each slot keeps its `wanted` holder if it can. The `busy`, and those away at the `start`, go last."""
        instance = self._instance
        if not instance.has_crews:
            return ()
        needs = instance.needs
        machine = int(instance.mode_machine[mode])
        wanted = wanted or (NOBODY,) * needs.slots
        if not (needs.slots and (ways := needs.all_ways[mode])):
            return (NOBODY,) * needs.slots

        def drawbacks(holder: int, slot: int) -> tuple[bool, float, bool, bool, int]:
            back = 0.0 if start is None else self._back_at(holder, start, start + instance.mode_time[mode, 2])
            return holder in busy, back, holder != wanted[slot], holder not in wanted, self._duties[holder]

        def in_order(pool: Pool, slot: int) -> Pool:
            return tuple(sorted(pool, key=lambda holder: drawbacks(holder, slot)))

        way = min(ways, key=lambda way: drawbacks(way.person, 0)[:4])
        span = instance.highest_time(mode, way.person) if instance.unbroken[instance.mode_operation[mode]] else 0.0
        pools = [in_order(pool, slot) for slot, pool in enumerate(way.pools)]
        running = needs.some_crew(machine, tuple(filter(None, pools[: needs.run_slots])), span) or ()
        setting = needs.some_crew(machine, tuple(filter(None, pools[needs.run_slots :]))) or ()
        self._duties.update((*running, *setting))
        return needs.in_slots(running, setting, NOBODY)

    def _back_at(self, holder: int, start: float, end: float) -> float:
        """0 for one who is there."""
        owner = self._instance.holders[holder]
        away = [returns for leaves, returns in owner.down if leaves <= end and start < returns]
        return max([owner.ready if owner.ready > end else 0.0, *away])
