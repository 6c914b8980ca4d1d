"""A run's settings, from TOML files, flags and keyword arguments."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from mabc_core.kernels.problem import OBJECTIVES
from mabc_core.model.instance import Instance
from mabc_core.settings import ALGORITHMS, PARTS
from pipeline.errors import InputError, did_you_mean, quoted
from pipeline.formats import limits
from pipeline.formats.text import decode, read_bytes

VERSION = 1
DEFAULT_SECONDS = 10.0
DEFAULT_GENERATIONS = 300
# These say where a run happens and is logged, and cannot change its result.
PLACEMENT = ("address", "local", "tracking", "tracking_uri", "experiment")

Model = TypeVar("Model", bound=BaseModel)


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


Count = Annotated[int, BeforeValidator(_not_a_flag)]
Amount = Annotated[float, BeforeValidator(_not_a_flag)]


def _one_of(value: Any, known: tuple[str, ...]) -> str:
    word = str(value).strip().lower()
    if word not in known:
        raise ValueError(f"{quoted(value)} is not one of {', '.join(known)}{did_you_mean(word, known)}")
    return word


class RunConfig(BaseModel):
    """Every setting of a run. Those left at None are filled in from the algorithm and the instance."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True)

    algorithm: str = "mabc"
    objectives: tuple[str, ...] = OBJECTIVES
    fuzzy_max: Literal["ranking", "componentwise"] = "ranking"
    seed: Count = Field(default=0, ge=0, lt=2**63)

    time_limit: Amount | None = Field(default=None, gt=0, le=1e9)
    generations: Count | None = Field(default=None, ge=1, le=10**15)
    patience: Amount | None = Field(default=None, gt=0, le=1e9)

    population: Count | None = Field(default=None, ge=2, le=100_000)
    crossover: Amount | None = Field(default=None, ge=0, le=1)
    limit: Count | None = Field(default=None, ge=1, le=10**15)
    archive_size: Count = Field(default=200, ge=3, le=10_000)
    disable: tuple[str, ...] = ()

    islands: Count | None = Field(default=None, ge=1, le=100_000)
    topology: Literal["ring", "all-to-all", "none"] = "ring"
    migration_interval: Count | None = Field(default=None, ge=1, le=10**15)
    migrants: Count = Field(default=8, ge=0, le=10_000)

    longest_epoch: Amount = Field(default=10.0, ge=0.01, le=3600)
    checkpoint_interval: Amount = Field(default=8.0, ge=0)
    actor_timeout: Amount = Field(default=30.0, gt=0)

    address: str | None = Field(default=None, min_length=1)
    local: bool = False
    tracking: bool = True
    tracking_uri: str | None = Field(default=None, min_length=1)
    experiment: str = Field(default="mabc", min_length=1, max_length=250)

    @field_validator("algorithm", "fuzzy_max", "topology", mode="before")
    @classmethod
    def _known_word(cls, value: Any, about: Any) -> str:
        field = cls.model_fields[about.field_name]
        return _one_of(value, getattr(field.annotation, "__args__", tuple(ALGORITHMS)))

    @field_validator("objectives", "disable", mode="before")
    @classmethod
    def _known_words(cls, value: Any, about: Any) -> tuple[str, ...]:
        known = OBJECTIVES if about.field_name == "objectives" else PARTS
        words = value if isinstance(value, list | tuple) else str(value).replace(",", " ").split()
        given = {_one_of(word, known) for word in words}
        if not given and known is OBJECTIVES:
            raise ValueError("name at least one objective")
        return tuple(word for word in known if word in given)

    @model_validator(mode="after")
    def _one_place(self) -> RunConfig:
        if self.local and self.address:
            raise ValueError("local and address exclude each other")
        return self

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> RunConfig:
        return validated(cls, *read_toml(Path(path), "mabc-config"))

    def changed(self, settings: Mapping[str, Any], source: object = "settings") -> RunConfig:
        """A copy with the settings that are not None. Naming one place to run unsets the other."""
        given = {key: value for key, value in settings.items() if value is not None}
        place: dict[str, Any] = (
            {"address": None} if given.get("local") else {"local": False} if "address" in given else {}
        )
        return validated(RunConfig, {**self.model_dump(exclude_unset=True), **place, **given}, source)

    def resolved(self, instance: Instance) -> RunConfig:
        """With the defaults that depend on the algorithm and the instance. The island count waits for the cluster."""
        objectives = tuple(name for name in self.objectives if name != "agreement" or instance.has_window.any())
        if not objectives:
            raise InputError(instance.name, "objectives: no job has a due window, so there is no agreement to optimise")
        algorithm = ALGORITHMS[self.algorithm]
        defaults: dict[str, Any] = {name: getattr(algorithm, name) for name in ("population", "crossover", "limit")}
        if self.time_limit is None and self.generations is None and self.patience is None:
            defaults |= (
                {"time_limit": DEFAULT_SECONDS} if self.algorithm == "mabc" else {"generations": DEFAULT_GENERATIONS}
            )
        if self.time_limit is None and "time_limit" not in defaults:
            defaults["migration_interval"] = algorithm.migration_interval
        unset = {name: value for name, value in defaults.items() if getattr(self, name) is None}
        return self.changed({**unset, "objectives": objectives})


def read_toml(path: Path, kind: str) -> tuple[dict[str, Any], str, str]:
    """A settings file's keys, name and text. Its optional `format` and `version` are checked and dropped."""
    # Text pasted from a web page brings no-break spaces.
    text = decode(path, read_bytes(path, limits.SETTINGS_BYTES), []).replace("\xa0", " ")
    try:
        table = normalised_keys(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(path, f"not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(path, f"brackets nest deeper than the limit of {limits.NESTING}") from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(path, "a number has thousands of digits") from None
    if (found := table.pop("format", kind)) != kind:
        raise InputError(path, f"format: expected '{kind}', found {quoted(found)}")
    if (found := table.pop("version", VERSION)) not in (VERSION, str(VERSION)):
        raise InputError(path, f"version: {quoted(found)} is not one that this mabc reads; upgrade mabc")
    return table, str(path), text


def normalised_keys(table: dict[str, Any], source: object) -> dict[str, Any]:
    """`Time-Limit` is `time_limit`."""
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = re.sub(r"[-\s]+", "_", key.strip().lower())
        if name in result:
            raise InputError(source, f"{key}: is given twice")
        result[name] = normalised_keys(value, source) if isinstance(value, dict) else value
    return result


def validated(model: type[Model], values: Mapping[str, Any], source: object, text: str = "") -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as failure:
        raise InputError(source, *(_describe(error, model, text) for error in failure.errors())) from None


def _describe(error: Any, model: type[BaseModel], text: str) -> str:
    key = str(error["loc"][0]) if error["loc"] else "settings"
    found = re.search(rf"^[ \t\[\"]*{re.escape(key).replace('_', '[-_ ]')}\b", text, re.IGNORECASE | re.MULTILINE)
    place = f"line {text.count(chr(10), 0, found.start()) + 1}, {key}" if found else key
    if error["type"] == "extra_forbidden":
        return f"{place}: unknown setting{did_you_mean(key, model.model_fields)}"
    if error["type"] in ("value_error", "missing"):
        return f"{place}: {error['msg'].removeprefix('Value error, ')}"
    return f"{place}: {error['msg'].removeprefix('Input ')}, but is {quoted(error['input'])}"
