"""The files that a command reads, and a look at those it will write before any long work."""

import glob
import math
import os
import re
import shlex
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from pyoi.analysis.config.error_models import files_in, read_time_scale
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.prepare import covariates
from pyoi.analysis.run import settings_of
from pyoi.analysis.variable_groups import has_time_scale
from pyoi.base import Floats, InputError
from pyoi.data.background import Background
from pyoi.data.cf.forecast_selection import Choice
from pyoi.data.cf.meaning import stated
from pyoi.data.cf.times import real_time
from pyoi.data.table.levels import IN_METRES
from pyoi.interpolation.methods import Method, Sparse
from pyoi.io.atomic import check_writable
from pyoi.io.fields.read import read_chosen
from pyoi.io.fields.zarr_store import is_store
from pyoi.io.observations.read import read_observations, read_targets
from pyoi.io.output.streaming import names_zarr

_INPUTS = ("config", "grid", "previous", "stations", "at")
#: Options that are also settings, under `input`.
SPELLING = ("missing", "encoding", "decimal", "date_order", "crs")


def settings_from(options: Namespace, method: Method | None = None) -> Settings:
    """The settings of `--config`, as the other options override them."""
    settings = settings_of(options.config, method or method_from(options), options.workers, None)
    given = replace(
        settings.input,
        crs=options.crs or settings.input.crs,
        ignore_flags=options.ignore_flags or settings.input.ignore_flags,
        stations=full_path(options.stations) if options.stations else settings.input.stations,
    )
    statistics = settings.statistics
    if (scale := options.time_scale) is not None:
        with suppress(ValueError):
            scale = float(scale)
        statistics = replace(statistics, time_scale_hours=read_time_scale(scale, "--time-scale"))
        errors = {n: _without(own, "time_scale_hours") for n, own in settings.errors.items()}
        settings = replace(settings, errors=errors)
    return replace(settings, input=given, statistics=statistics)


def _without(entries: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if name != key}


def method_from(options: Namespace) -> Method | None:
    if options.accuracy is None:
        return cast("str | None", options.method)
    if options.method not in (None, "auto", "sparse"):
        raise InputError(f"--accuracy is for the sparse method, not {options.method}; drop one")
    return Sparse(options.accuracy)


def full_path(name: str) -> str:
    return os.path.abspath(os.path.expanduser(name))


def read_inputs(
    options: Namespace, settings: Settings, single: bool = True
) -> tuple[pd.DataFrame, Any]:
    """Unless `single`, the background may hold many times."""
    observations = observations_of(options, settings)
    if options.background is None:
        for name in ("run", "step", "member"):
            if getattr(options, name) is not None:
                raise InputError(f"--{name} chooses within a background; give one with -b")
        if options.field or options.field_unit:
            raise InputError("--field and --field-unit describe a background; give one with -b")
        return observations, None
    timed = has_time_scale(None, settings)  # each datum is then compared at its own time
    choice = Choice.of(None if timed else options.time, options.run, options.step, options.member)
    meanings, units = dict(options.field), dict(options.field_unit)
    if variables := _observed(observations):
        variables |= {*meanings, *units, *covariates.named_in(settings)}
    background = read_chosen(background_files(options), choice, variables, single and not timed)
    return observations, stated(background, meanings, units)


def observations_of(options: Namespace, settings: Settings) -> pd.DataFrame:
    given, period = settings.input, None
    if options.time is not None and not has_time_scale(None, settings):
        reach = np.timedelta64(math.ceil(min(max(given.window_hours, 24), 1e6)), "h")
        period = real_time(options.time) - reach, real_time(options.time) + reach
    try:
        return read_observations(
            options.observations,
            columns=given.columns | dict(options.column),
            units=given.units | dict(options.unit),
            levels=settings.output.levels or (lambda: _background_levels(options)),
            period=period,
            stations=options.stations or given.stations,
            **{name: getattr(options, name) or getattr(given, name) for name in SPELLING},
        )
    except InputError as error:
        raise InputError(as_options(str(error))) from None


def targets_of(options: Namespace, settings: Settings, observations: pd.DataFrame) -> pd.DataFrame:
    """The file of `--at`, spelt as the observations are."""
    given = settings.input
    spelling = {name: getattr(options, name) or getattr(given, name) for name in SPELLING}
    try:
        return read_targets(
            options.at,
            columns=given.columns | dict(options.column),
            units=given.units | dict(options.unit),
            stations=options.stations or given.stations,
            vertical_axes=[name for name in IN_METRES if name in observations],
            **spelling | {"crs": spelling["crs"] or observations.attrs.get("crs")},
        )
    except InputError as error:
        raise InputError(as_options(str(error))) from None


def as_options(message: str) -> str:
    """A cure such as units={'t': 'degC'}, as the command spells it."""
    cure = r"\b(unit|column)s=\{'([^']*)': '([^']*)'\}"
    return re.sub(cure, lambda m: f"--{m[1]} {shlex.quote(f'{m[2]}={m[3]}')}", message)


def _background_levels(options: Namespace) -> Floats | None:
    if options.background is None:
        return None
    choice = Choice.of(options.time, options.run, options.step, options.member)
    names = ("height", "temperature", "u")
    try:
        dataset = read_chosen(background_files(options), choice, set(names), single=True)
        background = Background.from_dataset(dataset, options.time)
        fields = (background.find(name, True) for name in names)
        return next((field.pressure for field in fields if field), None)
    except InputError:  # if it matters, it is raised when the background is read for its values
        return None


def background_files(options: Namespace) -> list[str]:
    """With any pattern expanded that the shell has left."""
    given = getattr(options, "background", None) or []
    names: list[str] = []
    for name in [given] if isinstance(given, str) else given:
        path = os.path.expanduser(name)
        names += [name] if os.path.exists(path) else sorted(glob.glob(path)) or [name]
    return names


def _observed(observations: pd.DataFrame) -> set[str] | None:
    """None where the table does not say, and so is of the background's only field."""
    names = observations["variable"].dropna().unique() if "variable" in observations else ()
    return set(map(str, names)) - {""} or None


def check_outputs(options: Namespace, settings: Settings | None, *outputs: str | None) -> None:
    named = [getattr(options, name, None) for name in _INPUTS]
    named += [settings.input.stations] if settings else []
    named += background_files(options) + files_in(settings)
    taken = {_identity(path): "an input" for path in (*options.observations, *named) if path}
    for output in (path for path in outputs if path is not None):
        path = Path(os.path.realpath(Path(output).expanduser()))
        if not path.parent.is_dir():
            raise InputError(f"cannot write {output}: there is no folder {path.parent}; create it")
        if path.is_dir() and not (names_zarr(output) and is_store(path)):
            raise InputError(f"cannot write {output}: it is a folder; name a file")
        if any(_identity(str(folder)) in taken for folder in path.parents):
            raise InputError(f"cannot write {output}: it is inside an input; name another folder")
        if clash := taken.get(_identity(output)):
            raise InputError(f"cannot write {output}: it is also {clash}; name another file")
        taken[_identity(output)] = "another output"
        check_writable(output)


def make_folder(name: str) -> Path:
    folder = Path(name).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder}: {error.strerror}; name another"
        ) from None
    check_writable(folder / "*")
    return folder


def _identity(name: str) -> object:
    path = Path(name).expanduser()
    try:
        return path.stat().st_dev, path.stat().st_ino
    except OSError:
        return os.path.realpath(path)


def grid_option(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
