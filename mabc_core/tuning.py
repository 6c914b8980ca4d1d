"""The constants of the search. Each is a setting, named `tuning.NAME`, so that a study can vary it.

A pair `least_…` and `most_…` is a range, from which the search draws anew each time.
"""

from collections.abc import Mapping
from math import isfinite
from typing import NamedTuple

from mabc_core.compiling.reference import by_reference

LARGEST = 10**9


@by_reference
class Tuning(NamedTuple):
    # Which strategy a shop gets.
    large_shop: int = 2000  # operations, from which on bees work on windows and there is time for one schedule only
    large_job_shop: int = 300  # windows pay sooner in a job shop
    few_choices: float = 1.5  # a job shop has at most so many machines to an operation
    few_operations: int = 100  # among closures, up to this size a population still pays, as restarts
    flowing_leads: float = 0.012  # the spread of the jobs' leads above which work flows one way
    makespan_population: int = 10  # tabu search settles fast, so it needs more sources to cross

    # Starts.
    dispatching_work: int = 40_000  # operations that a new source may dispatch in search of a good rule
    fewest_rules: int = 3  # that it tries
    most_rules: int = 32  # likewise
    head_start: float = 0.1  # the share of the makespan by which a new plan must beat a disturbed one, which mends fast

    # The colony.
    mixed_crossing: float = 0.45  # times `crossover` with several objectives: sources facing apart are poor parents
    twins: float = 0.2  # near twins differ in at most this share of their operations
    twins_in_one_direction: float = 0.33  # the same with one objective, where sources converge sooner
    return_chance: float = 0.2  # that the bees on one schedule go back to the best
    wandering_work: int = 8000  # operations that an onlooker decodes on blind walks
    wandering_steps: int = 12  # of one such walk
    bee_work: int = 20_000_000  # operations that a bee may decode, about a tenth of a second: limits wait for it
    balancing_moves: int = 1_500_000  # the most that a bee makes
    retiming_chance: float = 0.5  # that a bee which cares for agreement first moves a job into its window
    hastening_chance: float = 0.05  # that a bee which cares for tardiness first moves a whole job

    # Tabu search.
    patience: int = 10  # iterations without a gain, per operation, after which it stops
    least_thrift: float = 0.08  # the weight of priced machine time in a move's score
    most_thrift: float = 3.0  # shops differ widely in the weight that suits them
    thrift_with_changeovers: float = 0.6  # a factor on that weight
    tabu_among_closures: float = 0.05  # its chance there: it follows one scenario, and closures pull the three apart

    # Annealing. Temperatures are in typical operations spread over all machines.
    proposals: int = 1000  # of a bee, per operation
    least_source_heat: float = 0.07  # the first temperature of a walk from a source
    most_source_heat: float = 0.45  # likewise
    least_elite_heat: float = 0.05  # the first temperature of a walk from the archive
    most_elite_heat: float = 0.3  # likewise
    last_heat: float = 0.02  # where every cooling ends
    full_cooling: int = 200  # evaluations per operation; a shorter one for tardiness among closures starts colder
    delay_price: float = 0.15  # the screen's; well below a delay's real cost, so that moves which gain elsewhere pass
    aimed: float = 0.5  # the share of proposals that go to critical paths
    aimed_among_closures: float = 0.3  # the same there, unless tardiness counts
    cliff_chance: float = 0.6  # that a bee for the makespan works on the one component that has just passed a closure
    late_heat: float = 10.0  # for tardiness, a factor on all heat
    late_last_heat: float = 2.0  # on the last heat
    late_thrift: float = 0.3  # on the weight of priced machine time
    closed_heat: float = 4.0  # for the makespan or tardiness among closures, a factor on all heat
    closed_thrift: float = 3.0  # for the makespan there, on the weight of priced machine time
    closed_screen: float = 4.0  # and on the screen's price
    closed_late_last_heat: float = 1.8  # for tardiness there, on the last heat
    closed_late_screen: float = 3.0  # and on the screen's price

    # Windows.
    smallest_window: int = 2000  # operations, outside job shops
    window_iterations: int = 1000  # of tabu search in one window
    job_shop_iterations: int = 500  # the same in a job shop
    child_iterations: int = 150  # the same for the child of a crossing, which needs mending all over
    child_work: int = 8000  # decodes that a bee spends on such a child
    window_evaluations: int = 4  # of annealing in one window, per operation
    narrower_for_annealing: int = 2  # how many of its windows make one of tabu search
    window_growth: float = 1.2  # each bee that gains nothing widens the windows, and each that gains narrows them
    most_stalls: int = 8  # that are counted
    stalls_before_drift: int = 2  # after which a window may end worse than it began
    drift: int = 30  # what each further stall adds to the most iterations for which a window may drift

    # Teams.
    team_work: int = 200  # decodes of a team's bee: pieces that are searched for long drift apart, and join badly
    least_team_work: int = 1_000_000  # operations, since a round must outlast its join
    rounds_per_stall: int = 3  # between two joined schedules that a team compares
    stalls_before_yielding: int = 4  # a team that is behind but still gaining often ends ahead, so it keeps its own
    narrowest_stretch: int = 2500  # operations: narrower ones lose more at their joins than they gain
    windows_per_stretch: float = 1.25  # at least
    windows_per_job_shop_stretch: float = 2.5  # a job shop's windows start small


def tuned(changes: Mapping[str, float]) -> Tuning:
    """The defaults with some changes. Each takes its default's type, or the kernels would be compiled anew."""
    values = Tuning()._asdict()
    for name, value in changes.items():
        if not (isfinite(value) and 0 < value <= LARGEST):
            raise ValueError(f"{name} should be above 0 and at most {LARGEST:,}, but is {value:g}")
        if isinstance(values[name], int) and value != int(value):
            raise ValueError(f"{name} should be a whole number, but is {value:g}")
        values[name] = type(values[name])(value)
    return Tuning(**values)
