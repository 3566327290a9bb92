"""Error models as tables of settings, and back."""

import dataclasses
from collections.abc import Mapping
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyoi.analysis.config import parsing
from pyoi.base import InputError, positive, within
from pyoi.covariance.background_errors import (
    HEIGHT_WIND,
    BackgroundErrors,
    HeightWindErrors,
    ScalarErrors,
)
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.horizontal.custom import as_table
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.covariance.horizontal.registry import CORRELATIONS
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.covariance.vertical import LevelMatrix, Vertical
from pyoi.data.variables import canonical_name
from pyoi.io.fields.read import read_background
from pyoi.stochastic.correlation import Stochastic
from pyoi.stochastic.profiles import FittedLength

COUPLED = "height_wind"
#: For a time scale that is to be found from the data.
ESTIMATED = "auto"
#: The folder from which a file's name in the settings counts.
folder: ContextVar[Path] = ContextVar("folder", default=Path())

UNSTORED = "given in Python"
_CORRELATIONS = CORRELATIONS | {"stochastic": Stochastic}


def read_models(given: Any, key: str) -> dict[str, dict[str, Any]]:
    """By group, the arguments that replace those of its default model."""
    models = {}
    for name, entries in parsing.table(given, key).items():
        where, entries = (
            parsing.joined(key, name),
            parsing.table(entries, parsing.joined(key, name)),
        )
        name = canonical_name(name)
        if name in HEIGHT_WIND and "std" not in entries:
            raise InputError(
                f"{where} has no std, which would make it a scalar; "
                f"for height and wind together, use {parsing.joined(key, COUPLED)}"
            )
        trial = (
            HeightWindErrors(Gaussian(1), 1, 1) if name == COUPLED else ScalarErrors(Gaussian(1))
        )
        readers = {"time_scale_hours": read_time_scale} | ({} if name == COUPLED else _OF_SCALARS)
        parsing.known_keys(entries, [*(f.name for f in dataclasses.fields(trial)), *readers], where)
        models[name] = {
            key: (readers.get(key) or partial(_read, key))(value, parsing.joined(where, key))
            for key, value in entries.items()
        }
        with within(where):
            dataclasses.replace(trial, **model_arguments(models[name]))
    return models


def model_arguments(entries: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a variable's settings that are arguments of its error model."""
    kept = {name: value for name, value in entries.items() if name not in _OF_SCALARS}
    return {name: value for name, value in kept.items() if not is_estimated(value)}


def is_estimated(value: Any) -> bool:
    return isinstance(value, str) and value == ESTIMATED


def read_time_scale(given: Any, key: str) -> float | str:
    if isinstance(given, str):
        parsing.choice(ESTIMATED)(given, key)
        return ESTIMATED
    return positive(given, key)


def _read_transform(given: Any, key: str) -> float | str:
    named = isinstance(given, str)
    return (parsing.choice("none", "sqrt", "log") if named else parsing.number(0, 2))(given, key)


def _read_covariates(given: Any, key: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(parsing.list_of(parsing.text)(given, key)))


_OF_SCALARS = {"transform": _read_transform, "covariates": _read_covariates}


def read_rule(given: Any, key: str) -> ObservationErrors:
    if isinstance(given, ObservationErrors):
        return given
    arguments = _arguments(ObservationErrors, given, key)
    with within(key):
        return ObservationErrors(**arguments)


def _arguments(kind: type, given: Any, key: str) -> dict[str, Any]:
    entries = parsing.known_keys(given, [field.name for field in dataclasses.fields(kind)], key)
    return {name: _read(name, value, parsing.joined(key, name)) for name, value in entries.items()}


def _require_stored(given: Any, key: str) -> None:
    if isinstance(given, str) and given == UNSTORED:
        raise InputError(f"{key} was {UNSTORED}, and could not be recorded; give it again")


def _read(name: str, given: Any, key: str) -> Any:
    _require_stored(given, key)
    if name in ("correlation", "zonal", "meridional"):
        return _correlation(given, key)
    if name == "length_km" and isinstance(given, Mapping) and "c0" in given:
        entries = parsing.known_keys(given, ("c0",), key)
        with within(key):
            return FittedLength(**entries)
    if name == "parts":
        return parsing.list_of(_correlation)(given, key)
    if name.endswith("vertical") and isinstance(given, Mapping):
        return _vertical(given, key)
    return read_size(given, key)


def read_size(given: Any, key: str) -> Any:
    """A number, a profile by level, or a field in a file."""
    if not isinstance(given, Mapping):
        return given
    return _field(given, key) if "file" in given else _profile(given, key)


def _correlation(given: Any, key: str) -> Correlation:
    if isinstance(given, Correlation):
        return given
    _require_stored(given, key)
    entries = parsing.table(given, key)
    name = parsing.choice(*_CORRELATIONS)(
        entries.pop("family", None), parsing.joined(key, "family")
    )
    kind = _CORRELATIONS[name]
    arguments = _arguments(kind, entries, key)
    for field in dataclasses.fields(kind):
        if field.default is dataclasses.MISSING and field.name not in arguments:
            raise InputError(f"{parsing.joined(key, field.name)} is missing; give it")
    with within(key):
        return kind(**arguments)


def _vertical(given: Mapping[str, Any], key: str) -> Any:
    if "matrix" in given:
        entries = parsing.known_keys(given, ("levels", "matrix"), key)
        return LevelMatrix.of(entries.get("levels", []), entries["matrix"], key)
    if not {"form", "scale"} & given.keys() and all(_is_level(name) for name in given):
        given = {"scale": given}
    entries = parsing.known_keys(given, ("form", "scale"), key)
    if isinstance(entries.get("scale"), Mapping):
        entries["scale"] = _profile(entries["scale"], parsing.joined(key, "scale"))
    with within(key):
        return Vertical(**entries)


def _is_level(key: Any) -> bool:
    return str(key).lstrip("-").replace(".", "", 1).isdigit()


def _profile(given: Mapping[Any, Any], key: str) -> dict[float, float]:
    profile = {}
    for level, value in given.items():
        if isinstance(value, Mapping):  # TOML reads a bare 7.5 as the key 5 within the key 7
            raise InputError(f'{key} has a level with a decimal point; quote it, as in "7.5"')
        try:
            profile[float(level)] = parsing.number()(value, f"{key}.{level}")
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"{key} has the key {level!r}; give levels in hPa or m, or file and variable"
            ) from None
    return profile


def _field(given: Mapping[str, Any], key: str) -> Any:
    entries = parsing.known_keys(given, ("file", "variable"), key)
    path = (
        folder.get() / Path(parsing.text(entries["file"], f"{key}.file")).expanduser()
    ).resolve()
    with within(key):
        dataset = read_background(path)
    name = parsing.choice(*map(str, dataset.data_vars))(entries.get("variable"), f"{key}.variable")
    return dataset[name].assign_attrs(pyoi_file=str(path))


def files_in(value: Any) -> list[str]:
    """The files from which some settings took fields."""
    if not isinstance(value := plain(value), dict | list):
        return []
    if isinstance(value, dict) and value.keys() == {"file", "variable"}:
        return [value["file"]]
    entries = value.values() if isinstance(value, dict) else value
    return [name for entry in entries for name in files_in(entry)]


def model_table(model: BackgroundErrors) -> dict[str, Any]:
    """What `read_models` reads as this model."""
    names = ("vertical", "unbalanced_vertical")
    given = {
        name: between
        for name, between in zip(names, model.vertical_correlations, strict=False)
        if name == "vertical" or getattr(model, name) is not None
    }
    return plain(dataclasses.replace(model, **given))  # type: ignore[arg-type]


def plain(value: Any) -> Any:
    """A value in the types that TOML has."""
    if isinstance(value, Isotropic) and type(value) not in _CORRELATIONS.values():
        return plain(as_table(value) or UNSTORED)
    if dataclasses.is_dataclass(value):
        entries = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        names: dict[Any, str] = {kind: name for name, kind in _CORRELATIONS.items()}
        if isinstance(value, Correlation) and not entries.get("constant"):
            entries.pop("constant", None)
        if isinstance(value, ObservationErrors) and not value.transformed:
            del entries["transformed"]
        return plain({"family": names.get(type(value))} | entries)
    if hasattr(value, "dims") and value.ndim:
        known = "pyoi_file" in value.attrs
        return {"file": value.attrs["pyoi_file"], "variable": value.name} if known else UNSTORED
    if hasattr(value, "items"):
        return {_key(key): plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "dtype"):
        return np.asarray(value).tolist()
    return value if isinstance(value, str | int | float | None) else UNSTORED


def _key(key: Any) -> str:
    return key if isinstance(key, str) else np.format_float_positional(key, trim="-")
