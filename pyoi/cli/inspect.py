"""`pyoi inspect`."""

from argparse import Namespace
from pathlib import Path

import pandas as pd
import xarray as xr

from pyoi.analysis.config.settings import read_settings
from pyoi.analysis.describe.fields import describe_fields, is_analysis
from pyoi.analysis.describe.tables import (
    describe_settings,
    describe_table,
    facts,
    is_feedback,
    region,
)
from pyoi.base import InputError
from pyoi.cli import console, files
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.forecast_selection import Choice, forecasts
from pyoi.data.grids.factory import grid_of
from pyoi.data.layouts import translate, wrf
from pyoi.io.fields.grid_or_points import holds_points
from pyoi.io.fields.read import kind_of, open_background, read_chosen, read_grid


def run(options: Namespace) -> None:
    """A file that cannot be read is reported after the others."""
    failures, gap = [], ""
    for name in options.files:
        try:
            kind, paragraphs = _described(name, options)
        except InputError as error:
            failures.append(str(error))
        else:
            console.say(options.quiet, f"{gap}{name}: {kind}", *paragraphs)
            gap = "\n"
    if failures:
        raise InputError(". ".join(failures))


def _described(name: str, options: Namespace) -> tuple[str, list[str]]:
    path = Path(name).expanduser()
    if path.suffix.lower() == ".toml":
        return "settings (TOML)", describe_settings(read_settings(name))
    if (form := _gridded_format(path)) and (found := _as_grid(name, form)):
        return found
    alone = Namespace(**vars(options), observations=[name], background=None, time=None)
    table = files.observations_of(alone, read_settings(options.config))
    forms = cf.listed(dict.fromkeys(source["format"] for source in table.attrs["sources"]))
    return f"{'feedback' if is_feedback(table) else 'observations'} ({forms})", describe_table(
        table
    )


def _as_grid(name: str, form: str) -> tuple[str, list[str]] | None:
    """The description of a gridded file, or None if it holds observations."""
    if form == "NetCDF" and holds_points(name):
        return None
    with open_background(name) as (source, *_):
        choices = forecasts(source.dataset)
        bare = not any(cf.horizontal(array) for array in source.dataset.data_vars.values())
        form += ", WRF" * wrf.is_wrf(source.dataset)
    if form == "GeoTIFF" or (bare and cf.horizontal(source.dataset)):
        return f"a grid for --grid ({form})", _target(read_grid(name))
    first = {str(kind): choices[kind].to_numpy()[0] for kind in choices if len(choices) > 1}
    dataset = translate.plain_fields(read_chosen(name, Choice.of(**first)))
    kind = "an analysis" if is_analysis(dataset) else "a background"
    return f"{kind} ({form})", describe_fields(dataset, choices)


def _target(dataset: xr.Dataset) -> list[str]:
    if any(cf.horizontal(array) for array in dataset.data_vars.values()):
        return describe_fields(dataset, pd.DataFrame())
    grid = grid_of(dataset)
    size = " × ".join(f"{n:,}" for n in grid.shape)
    about = facts({"grid": f"{size} points, {region(grid.lat, grid.lon)}"})
    return [about, str(dataset.attrs.get("pyoi_notes", ""))]


def _gridded_format(path: Path) -> str | None:
    if not (path.is_file() or path.is_dir()):  # a look into a pipe would use up its first bytes
        return None
    try:
        return kind_of(path)
    except InputError:  # the reader of observations says what is wrong with it
        return None
