"""The keyword arguments of the functions, and how they become flags."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from cliqueflow._errors import OptionsError


class ReadOptions(TypedDict, total=False):
    """These say how a location or a table is read. A graph object takes none."""

    src: str
    dst: str
    key: str | Sequence[str]
    where: Mapping[str, object]
    id_type: Literal["auto", "string", "int64"]
    on_bad_row: Literal["fail", "skip"]
    vertex_list: str | os.PathLike[str]
    input_format: str
    header: bool
    delimiter: str
    comments: str
    encoding: str
    identity: Literal["edge", "key"]
    allow_unfinished_input: bool
    wait: float | datetime.timedelta | str
    s3_endpoint: str


class Options(ReadOptions, total=False):
    """What all functions take. Each is the flag of the same name: min_size is --min-size."""

    weight: str
    min_weight: float
    mutual: bool
    min_size: int
    max_size: int
    keep: str | Sequence[str]
    time_limit: float | datetime.timedelta | str
    algorithm: str
    threads: int
    memory: int | str
    scratch: str | os.PathLike[str]


class CliqueOptions(Options, total=False):
    """What find_cliques and count take."""

    largest: bool
    limit: int


def checked(options: Mapping[str, Any], known: frozenset[str]) -> dict[str, Any]:
    """Leaves out the options that are None, and gives those that may be one or several as lists."""
    if unknown := sorted(options.keys() - known):
        raise TypeError(f"there is no option {unknown[0]!r} here; the options are {', '.join(sorted(known))}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & {"key", "keep"}:
        given[name] = one_or_several(given[name])
    return given


def one_or_several(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def needs_weights(options: Mapping[str, Any]) -> bool:
    return "min_weight" in options or any("weight" in condition for condition in options.get("keep", []))


def to_flags(options: Mapping[str, Any]) -> list[str]:
    return [f"--{name.replace('_', '-')}={text}" for name, value in options.items() for text in texts_of(name, value)]


def texts_of(name: str, value: Any) -> list[str]:
    """Returns a text for each time that the flag is given."""
    if name == "where":
        return [text for column, wanted in value.items() for text in filters_on(column, one_or_several(wanted))]
    if isinstance(value, list):
        return [escaped(str(item)) for item in value]
    if name in ("time_limit", "wait") and not isinstance(value, str):
        seconds = value.total_seconds() if isinstance(value, datetime.timedelta) else value
        return [f"{seconds:.9f}s"]
    return [text_of(value)]


def text_of(value: object) -> str:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def filters_on(column: str, values: list[Any]) -> list[str]:
    if not values:
        raise OptionsError(f"where needs at least one value for {column!r}")
    return [f"{column}={text_of(value)}" for value in values]


def escaped(item: str) -> str:
    """A comma would otherwise divide the item of a list."""
    if "\\," in item:
        raise OptionsError(f"{item!r} has a backslash before a comma, which no flag can hold")
    return item.replace(",", "\\,")
