"""Tables of settings, read into dataclasses. Every complaint names its key."""

import dataclasses
import difflib
from collections.abc import Callable, Collection, Mapping
from numbers import Integral
from typing import Any, TypeVar

from pyoi.base import InputError, number_between, within

Table = TypeVar("Table")
#: Takes a value and its key, and gives the value to keep.
Reader = Callable[[Any, str], Any]


def setting(default: Any, reader: Reader) -> Any:
    return dataclasses.field(default_factory=lambda: default, metadata={"reader": reader})


def section(kind: type) -> Any:
    return setting(kind(), lambda given, key: read_table(kind, given, key))


def read_table(kind: type[Table], given: Any, key: str = "") -> Table:
    readers = {f.name: f.metadata["reader"] for f in dataclasses.fields(kind)}  # type: ignore[arg-type]
    values = {
        name: readers[name](value, joined(key, name))
        for name, value in known_keys(given, readers, key).items()
    }
    with within(key):
        return kind(**values)


def joined(key: str, name: str) -> str:
    return f"{key}.{name}" if key else name


def table(given: Any, key: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{key} is {given!r}; give a table of keys and values")
    return dict(given)


def known_keys(given: Any, names: Collection[str], key: str) -> dict[str, Any]:
    for name in table(given, key):
        if name not in names:
            close = difflib.get_close_matches(str(name), list(names), 1)
            advice = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(names)}"
            raise InputError(f"{joined(key, name)} is not a setting; {advice}")
    return dict(given)


def flag(given: Any, key: str) -> bool:
    if not isinstance(given, bool):
        raise InputError(f"{key} is {given!r}; give true or false")
    return given


def text(given: Any, key: str) -> str:
    if not isinstance(given, str):
        raise InputError(f"{key} is {given!r}; give text, in quotes")
    return given


def number(low: float = 0.0, high: float = float("inf")) -> Reader:
    return lambda given, key: number_between(given, key, low, high)


def whole(given: Any, key: str) -> int:
    if isinstance(given, bool) or not isinstance(given, int) or given < 1:
        raise InputError(f"{key} is {given!r}; give a whole number from 1")
    return given


def seed(given: Any, key: str) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 0:
        raise InputError(f"{key} is {given!r}; give a whole number from 0")
    return int(given)


def choice(*names: str) -> Reader:
    def read(given: Any, key: str) -> str:
        if not isinstance(given, str) or given not in names:
            raise InputError(f"{key} is {given!r}; give one of {', '.join(names)}")
        return given

    return read


def list_of(reader: Reader) -> Reader:
    def read(given: Any, key: str) -> tuple[Any, ...]:
        if not isinstance(given, list | tuple):
            raise InputError(f"{key} is {given!r}; give a list, in square brackets")
        return tuple(reader(item, f"{key}[{i}]") for i, item in enumerate(given))

    return read


def table_of(reader: Reader) -> Reader:
    return lambda given, key: {k: reader(v, joined(key, k)) for k, v in table(given, key).items()}
