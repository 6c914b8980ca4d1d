"""Which settings a search can tell apart. One that is named as idle is certain to have no effect."""

from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from mabc_core.search import drawing, strategies
from mabc_core.search.colony import Colony, Operators
from mabc_core.search.directions import specialities_of
from mabc_core.search.problem import Problem
from mabc_core.search.strategies import ColonySettings
from mabc_core.tuning import Tuning


def parts_in_use(problem: Problem, settings: ColonySettings) -> set[str]:
    """The names by which `disable` would change something."""
    if settings.algorithm != "mabc" or not len(problem.order):
        return set()
    operators = Operators(problem, settings).in_use()
    parts = {part for operator in operators for part in (operator.part, *operator.parts) if part}
    return parts | {"windows"} if settings.strategy.tactics.window else parts


def constants_in_use(problem: Problem, settings: ColonySettings, has_teams: bool) -> set[str]:
    """The `tuning` constants that the code of a search's operators names, or that chose those operators."""
    roots: list[Any] = [drawing.drawn_weeks] if problem.weeks else []
    names: set[str] = set()
    if settings.algorithm == "mabc" and len(problem.order):
        roots += [Colony, settings.strategy.workspace, *map(type, Operators(problem, settings).in_use())]
        if team := settings.strategy.team:
            roots.append(type(team) if has_teams else type(team).count)
        # It names every operator, so what it names is not followed.
        names = {name for value in vars(strategies).values() for name in _own_names(value, strategies.__name__)}
    seen = set()
    while roots:
        for function in _functions_of(roots.pop()):
            if function not in seen:
                seen.add(function)
                names |= (own := _names_in(function.__code__))
                roots += [function.__globals__[name] for name in own if name in function.__globals__]
    return names & set(Tuning._fields)


def crosses(problem: Problem, settings: ColonySettings, has_lone_island: bool) -> bool:
    """Whether the default colony's bees ever cross two sources."""
    strategy = settings.strategy
    specialities = specialities_of(problem, bool(strategy.incumbent), settings.population)
    has_spare = bool(strategy.incumbent) and specialities[0] in specialities[1:]
    return strategy.crosses_jobs or (has_spare and has_lone_island)


def _functions_of(value: Any) -> Iterator[FunctionType]:
    """The core's functions behind a value: a function, a kernel, or the methods and properties of a class."""
    members = (
        [member for base in value.__mro__ for member in vars(base).values()] if isinstance(value, type) else [value]
    )
    for member in members:
        source = getattr(member, "kernel_source", None) or getattr(member, "func", None) or member
        source = getattr(source, "fget", source)
        if isinstance(source, FunctionType) and source.__module__.startswith("mabc_core."):
            yield source


def _own_names(value: Any, module: str) -> set[str]:
    return {name for each in _functions_of(value) if each.__module__ == module for name in _names_in(each.__code__)}


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
