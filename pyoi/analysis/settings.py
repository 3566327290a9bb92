"""Everything that can be set, and the TOML file that sets it (docs/analysis.md)."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from pyoi._base import InputError
from pyoi.analysis import keys, model_tables
from pyoi.analysis.keys import section, setting
from pyoi.covariance.observation import ObservationErrors
from pyoi.covariance.varying import positive
from pyoi.data.variables import canonical_name
from pyoi.interpolation.volumes import METHODS, Volumes

FORMAT_VERSION = 1

read_spacing = keys.number(1e-4, 90)


def _version(given: Any, key: str) -> int:
    if keys.whole(given, key) > FORMAT_VERSION:
        raise InputError(f"{key} is {given}, and this pyoi reads {FORMAT_VERSION}; upgrade pyoi")
    return FORMAT_VERSION


def _method(given: Any, key: str) -> str | Volumes:
    if isinstance(given, Volumes):
        return given
    if not isinstance(given, Mapping):
        return keys.choice(*METHODS)(given, key)
    entries = keys.known_keys(given, ("size", "box_degrees"), key)
    with keys.within(key):
        return Volumes(**entries)


def _variable(given: Any, key: str) -> str:
    return canonical_name(keys.text(given, key))


@dataclass(frozen=True)
class Input:
    columns: dict[str, str] = setting({}, keys.table_of(keys.text))
    units: dict[str, str] = setting({}, keys.table_of(keys.text))
    variables: tuple[str, ...] | None = setting(None, keys.list_of(_variable))
    window_hours: float = setting(3.0, keys.number())


@dataclass(frozen=True)
class Checking:
    enabled: bool = setting(True, keys.flag)
    tolerance: float = setting(4.0, positive)
    allowance: float = setting(0.1, keys.number())


@dataclass(frozen=True)
class Output:
    errors: bool = setting(True, keys.flag)
    grid_degrees: float | None = setting(None, read_spacing)
    levels: tuple[float, ...] | None = setting(None, keys.list_of(keys.number(1e-4, 1100)))


@dataclass(frozen=True)
class Settings:
    format_version: int = setting(FORMAT_VERSION, _version)
    method: str | Volumes = setting("auto", _method)
    workers: int | None = setting(None, keys.whole)
    input: Input = section(Input)
    check: Checking = section(Checking)
    output: Output = section(Output)
    errors: dict[str, dict[str, Any]] = setting({}, model_tables.read_models)
    observation_errors: tuple[ObservationErrors, ...] = setting(
        (), keys.list_of(model_tables.read_rule)
    )

    def as_toml(self) -> str:
        return tomli_w.dumps(model_tables.plain(self))


Config = str | os.PathLike[str] | Mapping[str, Any] | Settings | None


def read_settings(config: Config) -> Settings:
    """From a TOML file, or a dict of the same shape."""
    if isinstance(config, Settings):
        return config
    if config is None or isinstance(config, Mapping):
        with keys.within("config"):
            return keys.read_table(Settings, config or {})
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"config is a {type(config).__name__}; give a TOML file's path or a dict")
    path = Path(config).expanduser()
    token = model_tables.folder.set(path.parent)
    try:
        with keys.within(str(config)):
            return keys.read_table(Settings, _load(path))
    finally:
        model_tables.folder.reset(token)


def _load(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{(error.strerror or 'cannot open').lower()}; check the path") from None
    except UnicodeDecodeError:
        raise InputError("it is not text in UTF-8; save it as that") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not valid TOML: {error}; correct that line") from None
