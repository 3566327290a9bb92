"""What pyoi understands of a background or of an analysis, in words."""

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.analysis.describe.tables import columns, facts, levels, moments, region, span
from pyoi.base import InputError
from pyoi.data.background import Background, Field
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import names as cf_names
from pyoi.data.cf.names import KINDS
from pyoi.data.grids.curvilinear import CurvilinearGrid
from pyoi.data.grids.factory import Grid, grid_of
from pyoi.data.grids.latlon import LatLonGrid, ReducedGrid
from pyoi.data.variables import AT_SURFACE

_GRIDS = {LatLonGrid: "latitude-longitude", ReducedGrid: "reduced", CurvilinearGrid: "curvilinear"}


def is_analysis(dataset: xr.Dataset) -> bool:
    return "pyoi_settings" in dataset.attrs


def describe_fields(first: xr.Dataset, forecasts: pd.DataFrame) -> list[str]:
    """`first` is the first of the `forecasts` that the file holds."""
    background = Background.from_dataset(first)
    known, problems = _recognised(background)
    grids: dict[str, int] = {}
    described: dict[object, str] = {}
    rows = []
    for name in background.names:
        array = background.dataset[name]
        if (position := cf.horizontal(array)) not in described:
            described[position] = _grid_or_fault(array)
        number = grids.setdefault(described[position], len(grids) + 1)
        rows.append(_field(background, name, known.get(name), problems) | {"grid": str(number)})
    about = _choices(forecasts)
    about["times"] = cf.unread_time(first) or about["times"]
    if len(grids) == 1:
        about["grid"], rows = next(iter(grids)), [row | {"grid": ""} for row in rows]
    else:
        about |= {f"grid {number}": words for words, number in grids.items()}
    others = [name for name in first.data_vars if name not in background.names]
    about["no grid"] = cf.listed(others) if others else ""
    notes = [*background.notes, *dict.fromkeys(problems)]
    if len(forecasts) > 1:
        notes.insert(0, f"The fields are shown for the first of {len(forecasts):,} forecasts.")
    if is_analysis(first):
        about["made by"] = str(first.attrs.get("source", ""))
        notes.append(first.attrs.get("comment", ""))
    return [facts(about), columns(rows), "\n".join(filter(None, map(str, notes)))]


def _choices(forecasts: pd.DataFrame) -> dict[str, str]:
    lines = {"times": "none stated"}
    for kind, column in forecasts.items():
        values = column.dropna().unique()
        if kind == "step":
            words = cf.listed(f"{h:g}" for h in np.sort(values / np.timedelta64(1, "h"))) + " h"
        else:
            words = (
                cf.listed(values)
                if kind == "member" or column.dtype.kind != "M"
                else moments(values)
            )
        lines[f"{kind}s"] = words
    return lines


def _recognised(background: Background) -> tuple[dict[str, Field], list[str]]:
    """By their names in the file; and what an analysis would say of those that it refuses."""
    known, problems = {}, []
    for kind in KINDS:
        for aloft in (True, False):
            try:
                if field := background.find(kind, aloft):
                    known[field.name] = field
            except InputError as error:
                problems.append(f"Not usable as {kind}: {error}")
    return known, problems


def _why(array: xr.DataArray, field: Field | None) -> str:
    """The evidence for what a field is taken as, or against what its name suggests."""
    if field is not None:
        found = cf_names.claim(field.source, field.variable, field.pressure is not None)
        return found.why if found else "as a height with no level"
    for kind in KINDS:
        suggested = cf_names.is_named(array, kind)
        for variable in (kind, AT_SURFACE.get(kind, kind)) if suggested else ():
            if reason := cf_names.objection(array, variable, False):
                return f"not {variable}: {reason}"
    return ""


def _field(
    background: Background, name: str, field: Field | None, problems: list[str]
) -> dict[str, str]:
    array, meaning = background.dataset[name], field.variable if field else "its own name"
    why = _why(array, field)
    if background.is_companion(name) or (name.endswith("_increment") and not field):
        meaning = "{2} of {0}".format(*name.rpartition("_"))
    if field is None:
        meaning = "not usable" if name in KINDS and not background.is_companion(name) else meaning
        field = _by_name(background, name, problems)
    values = array.values if field is None else field.values
    missing = np.isnan(np.asarray(values, float)).mean()
    return {
        "field": name,
        "stored in": cf.text(array, "units") and str(array.attrs["units"]),
        "taken as": meaning if field else "not usable",
        "values": f"{span(values)} {field.units if field and field.units != '1' else ''}".strip(),
        "missing": f"{100 * missing:.3g}%" if missing else "",
        "levels (hPa)": "" if field is None or field.pressure is None else levels(field.pressure),
        "why": why,
    }


def _by_name(background: Background, name: str, problems: list[str]) -> Field | None:
    try:
        return background.named(name)
    except InputError as error:
        problems.append(str(error))
        return None


def _grid_or_fault(array: xr.DataArray) -> str:
    try:
        return _grid(grid_of(array))
    except InputError as error:
        return f"not usable ({error})"


def _grid(grid: Grid) -> str:
    size = " × ".join(f"{n:,}" for n in grid.shape)
    words = [f"{_GRIDS.get(type(grid), 'listed')}, {size} points"]
    if isinstance(grid, LatLonGrid) and min(grid.shape) > 1:
        steps = (np.median(np.diff(np.unique(axis))) for axis in (grid.lat, grid.lon))
        words.append("{:.4g}° × {:.4g}°".format(*steps))
    words.append(region(grid.lat, grid.lon))
    return ", ".join(words + ["global"] * grid.is_global)
