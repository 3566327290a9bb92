"""Zonal correlations of error fields (Balgovind et al. 1983, sections 5 and 7)."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import CubicSpline

from pyoi.base import Floats, InputError, Integers
from pyoi.stochastic import arguments as given

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_ROUNDING = 2e-3  # degrees: GRIB 1 keeps thousandths


def observed_correlation(
    fields: "xr.DataArray | ArrayLike",
    lat: ArrayLike | None = None,
    lon: ArrayLike | None = None,
    *,
    km: ArrayLike | None = None,
) -> "pd.DataFrame":
    """The zonal correlations of error fields, against distance along each circle of latitude.

    Parameters
    ----------
    fields : DataArray, or array of shape (..., lat, lon)
        Errors, such as forecasts less analyses or members less their mean; no mean is removed.
        Every other axis counts as samples, so select one level. NaN marks missing values.
    lat, lon : lists
        For an array, its axes in degrees. Longitudes are evenly spaced, and may cover a region.
    km : list, optional
        By default 0 to 4,000 in steps of 200.

    Returns
    -------
    DataFrame
        A row a latitude and a column a distance. It is NaN beyond half of the circle or of the
        region's width, and where a row has no errors.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> lat, lon = np.arange(20, 61, 10), np.arange(0, 360, 5)
    >>> simulated = pyoi.stochastic.ErrorModel(c0=60).sample(lat, lon, size=40, seed=0)
    >>> table = pyoi.stochastic.observed_correlation(simulated, lat, lon, km=[0, 1000])
    >>> table.loc[40].round(1).tolist()
    [1.0, 0.7]
    """
    import pandas as pd

    lat, km, values = correlations(fields, lat, lon, km)
    return pd.DataFrame(values, pd.Index(lat, name="lat"), pd.Index(km, name="km"))


def correlations(fields: Any, lat: Any, lon: Any, km: Any) -> tuple[Floats, Floats, Floats]:
    """Latitudes, distances, and the correlations at them."""
    fields, lat, lon = _arrays(fields, lat, lon)
    km = given.distances(km)
    columns, step = _eastward(lon)
    by_lag = _by_lag(fields, columns, cyclic=abs(len(columns) * step - 360) < step / 2)
    lags = given.separations(lat, km) / step
    return lat, km, np.array([_between_lags(*row) for row in zip(by_lag, lags, strict=True)])


def _arrays(fields: Any, lat: Any, lon: Any) -> tuple[Floats, Floats, Floats]:
    if hasattr(fields, "data_vars"):
        names = ", ".join(map(str, fields.data_vars))
        raise InputError(f"fields is a Dataset of {names}; select one variable")
    if lat is None and lon is None and hasattr(fields, "dims"):
        fields, lat, lon = _labelled(fields)
    if lat is None or lon is None:
        raise InputError("fields has no coordinates; give both lat and lon, or a DataArray")
    lat, lon = given.axis(given.latitudes(lat), "lat"), given.axis(given.finite(lon, "lon"), "lon")
    values = given.finite(fields, "fields")
    if values.shape[-2:] != (len(lat), len(lon)) or not values.size:
        raise InputError(f"fields has shape {values.shape}; give (..., {len(lat)}, {len(lon)})")
    return values.reshape(-1, len(lat), len(lon)), lat, lon


def _labelled(array: Any) -> tuple[Any, Any, Any]:
    from pyoi.data.cf.coordinates import horizontal  # whoever has a DataArray has loaded xarray

    if (names := horizontal(array)) is None:
        raise InputError("fields has no latitude and longitude coordinates; give lat and lon")
    lat, lon = (array[name] for name in names)
    if lat.ndim != 1 or lon.ndim != 1 or lat.dims == lon.dims:
        raise InputError("fields is not on a grid of latitude by longitude; regrid it to one")
    return array.transpose(..., *lat.dims, *lon.dims).values, lat.values, lon.values


def _eastward(lon: Floats) -> tuple[Integers, float]:
    """The columns from the western edge on, without one that repeats another, and their step."""
    order = np.argsort(lon % 360, kind="stable")
    gaps = np.diff(lon[order] % 360, append=lon[order[0]] % 360 + 360)
    order, gaps = order[gaps > _ROUNDING / 10], gaps[gaps > _ROUNDING / 10]
    if len(order) < 4:
        raise InputError(f"lon has {len(order)} distinct values; correlations need at least 4")
    edge = int(gaps.argmax()) + 1
    gaps = np.roll(gaps, -edge)[:-1]
    if np.ptp(gaps) > max(_ROUNDING, 0.01 * gaps.mean()):
        raise InputError(f"lon has steps of {gaps.min():g} to {gaps.max():g}°; give even steps")
    return np.roll(order, -edge), float(gaps.mean())


def _by_lag(fields: Floats, columns: Integers, cyclic: bool) -> Floats:
    """Correlations (lat, lag) over all the pairs that are present, pooled over the fields."""
    length = len(columns) if cyclic else fft.next_fast_len(2 * len(columns), real=True)
    products = np.zeros((fields.shape[1], length // 2 + 1))
    squares = np.zeros(products.shape, complex)
    for field in fields:
        present = ~np.isnan(values := field[:, columns])
        values = np.where(present, values, 0.0)
        products += np.abs(fft.rfft(values, length)) ** 2
        squares += fft.rfft(values**2, length) * fft.rfft(present, length).conj()
    lags = np.arange(len(columns) // 2 + 1 + cyclic)  # an odd circle has no lag at 180°
    sums = fft.irfft(squares, length)
    sums[sums <= 1e-10 * sums[:, :1]] = np.nan  # no pairs, but for rounding
    return fft.irfft(products, length)[:, lags] / np.sqrt(sums[:, lags]) / np.sqrt(sums[:, -lags])


def _between_lags(by_lag: Floats, lags: Floats) -> Floats:
    """A spline, as in the paper, as far as the first lag that has no pairs."""
    known = int(np.append(np.isnan(by_lag), True).argmax())
    if known < 2:
        return np.full(len(lags), np.nan)
    return np.clip(CubicSpline(np.arange(known), by_lag[:known], extrapolate=False)(lags), -1, 1)
