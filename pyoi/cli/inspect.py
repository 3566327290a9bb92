"""`pyoi inspect`."""

from argparse import Namespace
from pathlib import Path

import pandas as pd
import xarray as xr

from pyoi.analysis.config.settings import read_settings
from pyoi.analysis.describe.fields import describe_fields, is_analysis
from pyoi.analysis.describe.tables import describe_settings, describe_table, is_feedback
from pyoi.base import InputError
from pyoi.cli import console, files
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.forecast_selection import Choice, forecasts
from pyoi.data.grids.factory import grid_of
from pyoi.data.grids.points import PointGrid
from pyoi.io.fields.read import kind_of, open_background, read_chosen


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
    if form := _gridded_format(path):
        with open_background(name) as (source, *_):
            points = form == "NetCDF" and _holds_points(source.dataset)
            choices = pd.DataFrame() if points else forecasts(source.dataset)
        if not points:
            first = {str(kind): choices[kind].to_numpy()[0] for kind in choices if len(choices) > 1}
            dataset = read_chosen(name, Choice.of(**first))
            kind = "an analysis" if is_analysis(dataset) else "a background"
            return f"{kind} ({form})", describe_fields(dataset, choices)
    alone = Namespace(**vars(options), observations=[name], background=None, time=None)
    table = files.observations_of(alone, read_settings(options.config))
    forms = cf.listed(dict.fromkeys(source["format"] for source in table.attrs["sources"]))
    return f"{'feedback' if is_feedback(table) else 'observations'} ({forms})", describe_table(
        table
    )


def _gridded_format(path: Path) -> str | None:
    if not (path.is_file() or path.is_dir()):  # a look into a pipe would use up its first bytes
        return None
    try:
        return kind_of(path)
    except InputError:  # the reader of observations says what is wrong with it
        return None


def _holds_points(dataset: xr.Dataset) -> bool:
    if is_analysis(dataset):
        return False
    placed = [array for array in dataset.data_vars.values() if cf.horizontal(array)]
    if "featureType" in dataset.attrs or not placed:
        return True
    return all(isinstance(grid_of(array), PointGrid) for array in placed)
