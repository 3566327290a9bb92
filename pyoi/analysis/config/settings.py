"""Everything that can be set, and the TOML file that sets it (docs/configuration.md)."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import tomli_w

from pyoi.analysis.config import error_models, parsing
from pyoi.analysis.config.migration import migrated
from pyoi.analysis.config.parsing import section, setting
from pyoi.base import InputError, positive, within
from pyoi.covariance.background_errors import HEIGHT_WIND
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.covariance.parameters import Varying
from pyoi.data.variables import canonical_name
from pyoi.interpolation.methods import FORMER, METHODS, Iterative, Method, Sparse, Volumes
from pyoi.io.fields.netcdf import recorded
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.encoding import as_utf8

FORMAT_VERSION = 2

read_spacing = parsing.number(1e-4, 90)
read_km = parsing.number(1e-9, 1e6)


def _version(given: Any, key: str) -> int:
    if parsing.whole(given, key) > FORMAT_VERSION:
        raise InputError(f"{key} is {given}, and this pyoi reads {FORMAT_VERSION}; upgrade pyoi")
    return FORMAT_VERSION


def _method(given: Any, key: str) -> Method:
    if isinstance(given, Sparse | Volumes | Iterative):
        return given
    if not isinstance(given, Mapping):
        return given if given in tuple(FORMER) else parsing.choice(*METHODS)(given, key)
    kind: Any = Iterative if {"tolerance", "max_iterations"} & given.keys() else Volumes
    kind = Sparse if "accuracy" in given else kind
    entries = parsing.known_keys(given, [field.name for field in fields(kind)], key)
    with within(key):
        return kind(**entries)


def _variable(given: Any, key: str) -> str:
    return canonical_name(parsing.text(given, key))


def _by_variable(reader: parsing.Reader) -> parsing.Reader:
    def read(given: Any, key: str) -> dict[str, Any]:
        return {canonical_name(n): v for n, v in parsing.table_of(reader)(given, key).items()}

    return read


def _limit(given: Any, key: str) -> float:
    """Infinity turns a check off."""
    return given if given == float("inf") else positive(given, key)


def _range(given: Any, key: str) -> tuple[float, float]:
    ends = parsing.list_of(parsing.number(-float("inf")))(given, key)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(
            f"{key} is {given!r}; give the lowest and the highest value, in that order"
        )
    return ends


def _stations(given: Any, key: str) -> tuple[str, ...]:
    """A list of names, or a text file with one on each line."""
    if not isinstance(given, str | os.PathLike):
        return parsing.list_of(parsing.text)(given, key)
    with within(f"{key}: {given}"):
        lines = _text(error_models.folder.get() / Path(given).expanduser()).splitlines()
    return tuple(name for line in lines if (name := line.partition("#")[0].strip()))


def _path(given: Any, key: str) -> str:
    name = given if isinstance(given, os.PathLike) else parsing.text(given, key)
    return os.path.abspath(error_models.folder.get() / Path(name).expanduser())


@dataclass(frozen=True)
class Input:
    columns: dict[str, str] = setting({}, parsing.table_of(parsing.text))
    units: dict[str, str] = setting({}, parsing.table_of(parsing.text))
    missing: tuple[str, ...] | None = setting(None, parsing.list_of(lambda given, key: str(given)))
    encoding: str | None = setting(None, parsing.text)
    decimal: str | None = setting(None, parsing.choice(".", ","))
    date_order: str | None = setting(None, parsing.choice("dmy", "mdy", "ymd"))
    stations: str | None = setting(None, _path)
    crs: str | None = setting(None, parsing.text)
    variables: tuple[str, ...] | None = setting(None, parsing.list_of(_variable))
    window_hours: float = setting(3.0, parsing.number())
    fill_errors: bool | None = setting(None, parsing.flag)
    ignore_flags: bool = setting(False, parsing.flag)


@dataclass(frozen=True)
class Checking:
    enabled: bool = setting(True, parsing.flag)
    tolerance: float = setting(4.0, positive)
    allowance: float = setting(0.1, parsing.number())
    background_suspect: float = setting(4.5, _limit)
    background_reject: float = setting(10.0, _limit)
    columns: bool = setting(True, parsing.flag)
    appeal: bool = setting(True, parsing.flag)
    ranges: dict[str, tuple[float, float]] = setting({}, _by_variable(_range))
    reject: tuple[str, ...] = setting((), _stations)
    trust: tuple[str, ...] = setting((), _stations)

    def __post_init__(self) -> None:
        if both := set(self.reject) & set(self.trust):
            raise InputError(f"the station {min(both)} is in both reject and trust; remove one")


@dataclass(frozen=True)
class Preparing:
    duplicates: bool = setting(True, parsing.flag)
    extrapolate: float = setting(0.06, parsing.number(0, 1))
    move_to_levels: bool = setting(False, parsing.flag)
    convert_surface: bool = setting(True, parsing.flag)
    below_ground: bool = setting(True, parsing.flag)
    merge: bool = setting(True, parsing.flag)
    merge_km: float | None = setting(None, parsing.number(0, 1000))
    merge_lengths: float | None = setting(None, parsing.number(0, 10))
    station_height: bool = setting(True, parsing.flag)


@dataclass(frozen=True)
class Modelling:
    """What holds for every variable that does not say otherwise."""

    time_scale_hours: float | str | None = setting(None, error_models.read_time_scale)
    mean: str = setting("trend", parsing.choice("trend", "zonal"))
    calibrate: bool | None = setting(None, parsing.flag)


@dataclass(frozen=True)
class Blending:
    """For `analyze_ensemble`. What is not given is chosen by cross-validation."""

    weight: float | None = setting(None, parsing.number(0, 1))
    localization_km: float | None = setting(None, positive)
    seed: int | None = setting(None, parsing.seed)


@dataclass(frozen=True)
class Limits:
    overshoot: bool = setting(False, parsing.flag)
    lower_bound: float | None = setting(None, parsing.number(-1e300, 1e300))


def _limits(given: Any, key: str) -> Limits:
    return parsing.read_table(Limits, given, key)


@dataclass(frozen=True)
class Output:
    errors: bool = setting(True, parsing.flag)
    coarse_errors: bool = setting(True, parsing.flag)
    kinematics: bool = setting(False, parsing.flag)
    grid_degrees: float | None = setting(None, read_spacing)
    grid_km: float | None = setting(None, read_km)
    levels: tuple[float, ...] | None = setting(None, parsing.list_of(parsing.number(-500, 45_000)))
    mask_land: bool = setting(True, parsing.flag)


def _ceiling(given: Any, key: str) -> Any:
    size = error_models.read_size(given, key)
    Varying.of(size, key, zero=False)
    return size


@dataclass(frozen=True)
class Cycling:
    hours: float | None = setting(None, parsing.number(0, 1e6))
    doubling_hours: float = setting(36.0, positive)
    model_error: float = setting(0.1, parsing.number(0, 1e6))
    smoothing_km: float | None = setting(None, parsing.number(0, 1e6))
    ceiling: dict[str, Any] = setting({}, parsing.table_of(_ceiling))


@dataclass(frozen=True)
class Settings:
    format_version: int = setting(FORMAT_VERSION, _version)
    method: Method = setting("auto", _method)
    workers: int | None = setting(None, parsing.whole)
    input: Input = section(Input)
    prepare: Preparing = section(Preparing)
    statistics: Modelling = section(Modelling)
    check: Checking = section(Checking)
    ensemble: Blending = section(Blending)
    cycle: Cycling = section(Cycling)
    output: Output = section(Output)
    limits: dict[str, Limits] = setting({}, _by_variable(_limits))
    errors: dict[str, dict[str, Any]] = setting({}, error_models.read_models)
    observation_errors: tuple[ObservationErrors, ...] = setting(
        (), parsing.list_of(error_models.read_rule)
    )

    def __post_init__(self) -> None:
        for name in self.limits.keys() & {*HEIGHT_WIND, error_models.COUPLED}:
            if name not in self.errors or name == error_models.COUPLED:
                raise InputError(f"limits.{name}: limits are for scalars, not for height and wind")

    def as_toml(self) -> str:
        return tomli_w.dumps(error_models.plain(self))


Config = str | os.PathLike[str] | Mapping[str, Any] | Settings | None


def read_settings(config: Config) -> Settings:
    """From a TOML file, an analysis file, or a dict of the same shape."""
    if isinstance(config, Settings):
        return config
    if config is None or isinstance(config, Mapping):
        with within("config"):
            return parsing.read_table(Settings, config or {})
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"config is a {type(config).__name__}; give a TOML file's path or a dict")
    path = Path(config).expanduser()
    token = error_models.folder.set(path.parent)
    try:
        with within(str(config)):
            return parsing.read_table(Settings, _load(path))
    finally:
        error_models.folder.reset(token)


def _text(path: Path) -> str:
    try:
        content = path.read_bytes()
        return as_utf8(Source(str(path), content), "")[0].decode()
    except OSError as error:
        raise InputError(f"{(error.strerror or 'cannot open').lower()}; check the path") from None
    except InputError:
        raise InputError("it is not text in UTF-8; save it as that") from None


def _load(path: Path) -> dict[str, Any]:
    record = recorded(path, "pyoi_settings")
    if record == "":
        raise InputError("this NetCDF file has no pyoi_settings; give TOML, or pyoi's analysis")
    try:
        table = tomllib.loads(record or _text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not valid TOML: {error}; correct that line") from None
    return migrated(table) if record else table
