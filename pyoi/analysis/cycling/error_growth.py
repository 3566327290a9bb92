"""One analysis's error grows into the next background's (Lorenc 1981, sections 2a and 6)."""

import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from pyoi.analysis.argument_types import ErrorModels
from pyoi.analysis.config import error_models
from pyoi.analysis.config.error_models import COUPLED
from pyoi.analysis.cycling.saturation_error import saturation_error
from pyoi.analysis.output.stored_analysis import AnalysisLike, StoredAnalysis
from pyoi.base import AnalysisWarning, Floats, InputError, number_between, positive
from pyoi.constants import RADIUS_KM
from pyoi.covariance.background_errors import (
    HEIGHT_WIND,
    BackgroundErrors,
    HeightWindErrors,
    ScalarErrors,
)
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.covariance.parameters import Size, Varying
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.base import unit_vectors
from pyoi.data.grids.field import Field, new_field
from pyoi.data.grids.latlon import LatLonGrid
from pyoi.data.sites import Sites
from pyoi.data.variables import canonical_name
from pyoi.sphere.smoothing import smooth

_CEILING_MULTIPLE = 3.0
_CEILING = "pyoi_ceiling"  # a grown field carries it, or it would be tripled in every cycle


@dataclass(frozen=True)
class Growth:
    """The arguments of `grow_errors`. Once made, `ceiling` is a dict by canonical variable."""

    hours: float = 6.0
    doubling_hours: float = 36.0
    model_error: float = 0.1
    smoothing_km: float | None = None
    ceiling: Any = None

    def __post_init__(self) -> None:
        positive(self.doubling_hours, "doubling_hours")
        for name in ("hours", "model_error", "smoothing_km"):
            if (value := getattr(self, name)) is not None or name != "smoothing_km":
                number_between(value, name, 0, 1e6)
        object.__setattr__(self, "ceiling", _by_variable(self.ceiling))

    def law(self, error: Floats, ceiling: Floats) -> Floats:
        """The solution of de/dt = (a e + s)(1 - e), where e is the error over its ceiling."""
        a, s = np.log(2) / self.doubling_hours, self.model_error / 24
        start = np.minimum(error / ceiling, 1)
        room = (1 - start) * np.exp(-min((a + s) * self.hours, 500))
        end = 1 - (a + s) * room / (a * start + s + a * room)
        return np.asarray(ceiling * np.clip(end, start, 1))


def grow_errors(
    previous: AnalysisLike,
    errors: ErrorModels | None = None,
    *,
    hours: float = 6,
    ceiling: "Size | Mapping[str, Size] | None" = None,
    doubling_hours: float = 36,
    model_error: float = 0.1,
    smoothing_km: float | None = None,
) -> BackgroundErrors | dict[str, BackgroundErrors]:
    """The error models for the next analysis of a cycle.

    The analysis error is smoothed, and then grows as dE/dt = (a E + s C)(1 - E / C), where C is
    the ceiling, a is ln 2 / `doubling_hours`, and s is `model_error` a day.

    Parameters
    ----------
    previous : Result, Dataset or path
        The last analysis, with its `_error` fields.
    errors : ScalarErrors, HeightWindErrors, or a dict of them by variable, optional
        The models whose correlations are kept. By default, those that `previous` recorded.
    hours : float
        The length of the forecast.
    ceiling : number, dict by hPa, DataArray or function, or a dict of them by variable, optional
        The greatest error; "wind" stands for u and v. By default it is climatological, or three
        times the model's standard deviation for a variable that pyoi does not know.
    doubling_hours : float
        The time in which a perfect model would double a small error.
    model_error : float
        The share of the ceiling that the model adds to a small error in a day.
    smoothing_km : float, optional
        The width of the Gaussian smoother, or 0 for none. By default, half the correlation length.

    Returns
    -------
    model or dict of models
        As `errors`, with fields for the standard deviations. One ScalarErrors that served
        several variables gives a dict.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> grown = pyoi.grow_errors(result, errors, hours=12, ceiling=3.0)
    >>> following = pyoi.analyze(observations, errors=grown, grid=0.5)
    >>> following.feedback["background_error"].round(1).tolist()
    [0.8, 0.7, 0.8]
    """
    growth = Growth(hours, doubling_hours, model_error, smoothing_km, ceiling)
    analysis = StoredAnalysis.of(previous, "previous")
    fields = {name: found for name in analysis.names if (found := analysis.field(name, "_error"))}
    if not fields:
        raise InputError(f"{analysis.what} has no error fields; analyse with output.errors = true")
    models = recorded_models(analysis) if errors is None else _named(errors, list(fields))
    names = {key: _group_name(key, model) for key, model in models.items()}
    parts = [part for name in names.values() for part in _parts(name).values() if part[0] in fields]
    if not parts:
        raise InputError(
            f"errors are for {cf.listed(models)}, but {analysis.what} has errors of "
            f"{cf.listed(fields)}; give models for those"
        )
    _check_ceilings(growth.ceiling, parts, [v for n in names.values() for v in _variables(n)])
    grown = {key: grow_model(model, names[key], fields, growth) for key, model in models.items()}
    return grown.popitem()[1] if isinstance(errors, BackgroundErrors) and len(grown) == 1 else grown


def grow_model(
    model: BackgroundErrors, name: str, errors: Mapping[str, Field], growth: Growth
) -> BackgroundErrors:
    """The model of the group `name`, grown from analysis errors by variable, in the data's units.

    A standard deviation that has no analysis error stays as it is.
    """
    changes: dict[str, Any] = {}
    for argument, variables in _parts(name).items():
        if fields := [errors[variable] for variable in variables if variable in errors]:
            changes[argument] = _grown(model, getattr(model, argument), fields, growth)
    if not changes:
        message = f"the previous analysis has no error of {name}, so its model is unchanged"
        warnings.warn(message, AnalysisWarning, stacklevel=2)
    # A bare matrix takes its levels from the profile that is being replaced.
    for key, between in zip(
        ("vertical", "unbalanced_vertical"), model.vertical_correlations, strict=False
    ):
        if isinstance(getattr(model, key), list | tuple | np.ndarray):
            changes[key] = between
    return replace(model, **changes)


def _parts(name: str) -> dict[str, tuple[str, ...]]:
    if name == COUPLED:
        return {"height_std": ("height",), "wind_std": ("u", "v")}
    return {"std": (name,)}


def _variables(name: str) -> list[str]:
    return [variable for part in _parts(name).values() for variable in part]


def _group_name(key: Any, model: BackgroundErrors) -> str:
    return COUPLED if isinstance(model, HeightWindErrors) else canonical_name(str(key))


def _named(errors: Any, analysed: list[str]) -> dict[Any, BackgroundErrors]:
    """The models by variable, as `analyze` shares them out."""
    if isinstance(errors, HeightWindErrors):
        return {COUPLED: errors}
    if isinstance(errors, BackgroundErrors):
        return dict.fromkeys([n for n in analysed if n not in HEIGHT_WIND] or analysed, errors)
    if not isinstance(errors, Mapping) or not all(
        isinstance(m, BackgroundErrors) for m in errors.values()
    ):
        raise InputError(
            "errors must be a ScalarErrors, a HeightWindErrors, or a dict of them by variable"
        )
    return dict(errors)


def _by_variable(ceiling: Any) -> dict[str, Any]:
    """A ceiling that names no variable goes under ""."""
    if ceiling is None:
        return {}
    named = isinstance(ceiling, Mapping) and all(isinstance(key, str) for key in ceiling)
    ceilings: dict[str, Any] = {}
    for key, given in (ceiling if named else {"": ceiling}).items():
        Varying.of(given, f"ceiling[{key!r}]" if key else "ceiling", zero=False)
        ceilings |= dict.fromkeys(("u", "v") if key == "wind" else (canonical_name(key),), given)
    return ceilings


def _check_ceilings(ceilings: dict[str, Any], parts: list[Any], variables: list[str]) -> None:
    if "" in ceilings and len(parts) > 1:
        raise InputError(
            f"ceiling is one for {cf.listed(part[0] for part in parts)}; give a dict by variable"
        )
    if strays := sorted(set(ceilings) - {"", *variables}):
        raise InputError(f"ceiling is given for {strays[0]}; choose from {cf.listed(variables)}")


def _grown(model: BackgroundErrors, own: Any, fields: list[Field], growth: Growth) -> xr.DataArray:
    first = fields[0]
    sites = _sites(first)
    ceiling, derived = _ceiling(own, fields, sites, growth)
    variance = np.mean([_on(field, first, sites) ** 2 for field in fields], axis=0)
    width = growth.smoothing_km
    if width is None:
        width = float(np.nanmedian(model.correlation.length.at(sites, sites.get("pressure")))) / 2
    error = np.sqrt(_smoothed(variance, first, width) if width > 0 else variance)
    values = growth.law(np.where(np.isnan(error), ceiling, error), ceiling)
    array = new_field(first.variable, first.grid, first.pressure, values, first.units).source
    array = array.rename(first.name.removesuffix("_error") + "_background_error")
    array.attrs = {"long_name": "standard deviation of the background's error"}
    if first.units:
        array.attrs["units"] = first.units
    if derived:
        array.coords[_CEILING] = (array.dims, ceiling.reshape(array.shape))
    return array


def _sites(field: Field) -> Sites:
    columns = {"lat": field.grid.lat, "lon": field.grid.lon}
    if field.pressure is not None:
        columns["pressure"] = field.pressure.reshape(-1, *(1,) * field.grid.lat.ndim)
    return Sites("the previous analysis", field.values.shape, columns, {})


def _on(field: Field, like: Field, sites: Sites) -> Floats:
    """The field's values at another's points and levels."""
    grid, pressure = like.grid, sites.columns.get("pressure")
    pairs = (field.grid.lat, grid.lat), (field.grid.lon, grid.lon), (field.pressure, like.pressure)
    if all(np.array_equal(np.asarray(a), np.asarray(b)) for a, b in pairs):
        return field.values
    return np.broadcast_to(field.at(grid.lat, grid.lon, pressure, clamp=True), sites.shape)


def _ceiling(own: Any, fields: list[Field], sites: Sites, growth: Growth) -> tuple[Floats, bool]:
    """The ceiling at the sites, and whether it was derived from the model's own size."""
    first, pressure = fields[0], sites.get("pressure")
    keys = [key for key in (*(field.variable for field in fields), "") if key in growth.ceiling]

    def at(given: Any) -> Floats:
        units = first.units or None
        return Varying.of(given, f"ceiling of {first.variable}", units).at(sites, pressure)

    builtin = saturation_error(first.variable, first.grid.lat, pressure)
    if keys:
        values = at(growth.ceiling[keys[0]])
    elif builtin is not None:
        values = builtin
    elif _CEILING in getattr(own, "coords", ()):
        values = at(own[_CEILING].reset_coords(_CEILING, drop=True))
    else:
        values = _CEILING_MULTIPLE * at(own)
    values = np.maximum(np.broadcast_to(values, sites.shape), np.finfo(np.float32).tiny)
    return values, not keys and builtin is None


def _smoothed(variance: Floats, field: Field, width_km: float) -> Floats:
    lat, lon = field.grid.lat.ravel(), field.grid.lon.ravel()
    area = np.ones(lat.size)
    if isinstance(field.grid, LatLonGrid):
        area = np.maximum(np.cos(np.radians(lat)), 1e-4)
    columns = variance.reshape(len(variance), -1).T
    smoothed = smooth(RADIUS_KM * unit_vectors(lat, lon), area, columns, width_km)
    return smoothed.T.reshape(variance.shape)


def recorded_models(analysis: StoredAnalysis) -> dict[str, BackgroundErrors]:
    """The models that an analysis used, by group, ready to be grown."""
    try:
        tables = tomllib.loads(str(analysis.dataset.attrs["pyoi_settings"]))["errors"]
    except (KeyError, tomllib.TOMLDecodeError):
        raise InputError(
            f"{analysis.what} has no record of its error models in pyoi_settings; give errors="
        ) from None
    for name, table in tables.items():
        for argument, variables in _parts(name).items():
            size = table.get(argument)
            is_field = isinstance(size, str) or (isinstance(size, dict) and "file" in size)
            if is_field and analysis.field(variables[0], "_error"):
                table[argument] = _stand_in(analysis, variables[0])
    models: dict[str, BackgroundErrors] = {}
    for name, arguments in error_models.read_models(tables, "pyoi_settings.errors").items():
        bare = HeightWindErrors(Gaussian(1), 1, 1) if name == COUPLED else ScalarErrors(Gaussian(1))
        models[name] = replace(bare, **arguments)
    return models


def _stand_in(analysis: StoredAnalysis, variable: str) -> Any:
    """A record holds no fields. This size takes their place, and sets only a default ceiling.

    That ceiling is the analysed field's spread on each level, or its largest error if that is
    more. A multiple of the errors themselves would rise with every cycle.
    """
    error, whole = analysis.field(variable, "_error"), analysis.field(variable, "")
    assert error is not None
    sizes = np.nan_to_num(error.values).reshape(len(error.values), -1).max(axis=1)
    if whole is not None:
        spread = np.ma.masked_invalid(whole.values).reshape(len(sizes), -1).std(axis=1)
        sizes = np.maximum(sizes, spread.filled(0))
    sizes = (sizes / _CEILING_MULTIPLE).tolist()
    if error.pressure is None:
        return sizes[0]
    return dict(zip(error.pressure.tolist(), sizes, strict=True))
