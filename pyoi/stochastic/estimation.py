"""The c0 that fits error fields best (Balgovind et al. 1983, section 7 and Table 3)."""

import warnings
from dataclasses import dataclass, field
from math import ceil, floor, sqrt
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from pyoi.base import AnalysisWarning, Floats, InputError
from pyoi.stochastic import arguments as given
from pyoi.stochastic.model import ErrorModel
from pyoi.stochastic.observed import correlations
from pyoi.stochastic.spherical_harmonics import MOST_DEGREES

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_NORMS = ("mean_abs", "rms", "relative_mean_abs", "relative_rms")
_LOWEST, _HIGHEST = 0, 14  # powers of 2, between which c0 is sought
_BAND = 3.0  # degrees of latitude


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit` found. `pyoi.plot.correlation_by_latitude` draws it.

    Attributes
    ----------
    best : dict
        The best c0 in each norm: "mean_abs", "rms", "relative_mean_abs" and "relative_rms".
    lat, km : arrays
        Where the correlations were compared.
    observed, fitted : arrays of shape (lat, km)
        The fields' correlations and those of `model`; NaN where there was nothing to compare.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> lat, lon = np.arange(20, 61, 10), np.arange(0, 360, 5)
    >>> simulated = pyoi.stochastic.ErrorModel(c0=60).sample(lat, lon, size=40, seed=0)
    >>> fitted = pyoi.stochastic.fit(simulated, lat, lon)
    >>> fitted.observed.shape == (len(fitted.lat), len(fitted.km))
    True
    >>> round(fitted.best["rms"], -1)
    60.0
    """

    best: dict[str, float]
    lat: Floats = field(repr=False)
    km: Floats = field(repr=False)
    observed: Floats = field(repr=False)
    fitted: Floats = field(repr=False)
    _columns: dict[str, Floats] = field(repr=False)

    @property
    def model(self) -> ErrorModel:
        """The model that is best in the RMS norm."""
        return ErrorModel(self.best["rms"])

    @property
    def table(self) -> "pd.DataFrame":
        """By c0: norms of the misfit, those over the model's own norms, and the model's own."""
        import pandas as pd

        return pd.DataFrame(self._columns).set_index("c0")


def fit(
    fields: "xr.DataArray | ArrayLike",
    lat: ArrayLike | None = None,
    lon: ArrayLike | None = None,
    *,
    km: ArrayLike | None = None,
    c0: ArrayLike | None = None,
) -> Fit:
    """Find the c0 whose zonal correlations are closest to those of error fields.

    Rows are averaged in bands of 3°, and every band and distance counts alike. To leave latitudes
    out, select from the fields. The search runs from 1 to 16,384, and warns if it ends at a limit.

    Parameters
    ----------
    fields, lat, lon, km
        As for `observed_correlation`.
    c0 : list, optional
        The rows of the table; by default, round values about the best. The search ignores them.

    Returns
    -------
    Fit
        The best c0 and its `model`, with the observed and the fitted correlations.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> lat, lon = np.arange(20, 61, 10), np.arange(0, 360, 5)
    >>> simulated = pyoi.stochastic.ErrorModel(c0=60).sample(lat, lon, size=40, seed=0)
    >>> fitted = pyoi.stochastic.fit(simulated, lat, lon)
    >>> round(fitted.model.c0, -1)
    60.0
    """
    rows = None if c0 is None else _rows(c0)
    lat, km, observed = correlations(fields, lat, lon, km)
    _check(km, observed)
    lat, observed = _in_bands(lat, km, observed)
    ladder = _Ladder(lat, km, observed)
    best = ladder.search()
    _warn_at_limits(best["rms"])
    if rows is None:
        rows = _round_values(best)
    ladder.cover(floor(np.log2(rows.min())), ceil(np.log2(rows.max())))
    fitted = np.full(observed.shape, np.nan)
    fitted[ladder.known] = ladder.at(np.array(best["rms"]))
    return Fit(best, lat, km, observed, fitted, {"c0": rows} | ladder.norms(rows))


class _Ladder:
    """The model's correlations at powers of 2. They are smooth in ln c0, so a spline fills in."""

    def __init__(self, lat: Floats, km: Floats, observed: Floats) -> None:
        self.lat, self.km, self.known = lat, km, ~np.isnan(observed)
        self.observed = observed[self.known]
        self.rungs: dict[int, Floats] = {}

    def cover(self, low: int, high: int) -> None:
        low, high = min([low, *self.rungs]), max([high, *self.rungs])
        for power in set(range(max(low, _LOWEST), min(high, _HIGHEST) + 1)) - set(self.rungs):
            model = ErrorModel(2.0**power)
            degree = int(np.clip(32 * sqrt(model.c0), 100, MOST_DEGREES))  # good to 0.001
            values = model.correlation_by_distance(self.lat, self.km, "series", truncation=degree)
            self.rungs[power] = values[self.known]

    def at(self, c0: Floats) -> Floats:
        powers = sorted(self.rungs)
        return CubicSpline(powers, [self.rungs[power] for power in powers])(np.log2(c0))

    def norms(self, c0: Floats) -> dict[str, Floats]:
        model = self.at(c0)
        misfit, size = _sizes(model - self.observed), _sizes(model)
        names = (*_NORMS, "model_mean", "model_rms")
        return dict(zip(names, (*misfit, *(misfit / size), *size), strict=True))

    def search(self) -> dict[str, float]:
        """Add rungs until each norm's minimum has one to spare on either side."""
        self.cover(5, 8)
        while True:
            low, high = min(self.rungs), max(self.rungs)
            powers = np.linspace(low, high, 256 * (high - low) + 1)
            norms = self.norms(2**powers)
            best = {name: float(powers[norms[name].argmin()]) for name in _NORMS}
            self.cover(floor(min(best.values()) - 0.5), ceil(max(best.values()) + 0.5))
            if len(self.rungs) == high - low + 1:
                return {name: 2**power for name, power in best.items()}


def _sizes(values: Floats) -> Floats:
    return np.array([np.abs(values).mean(axis=-1), np.sqrt((values**2).mean(axis=-1))])


def _rows(c0: ArrayLike) -> Floats:
    rows = given.axis(given.finite(c0, "c0"), "c0")
    if (bad := rows[(rows < 2**_LOWEST) | (rows > 2**_HIGHEST)]).size:
        raise InputError(f"c0 holds {bad[0]:g}; give values from {2**_LOWEST} to {2**_HIGHEST}")
    return rows.copy()


def _round_values(best: dict[str, float]) -> Floats:
    values = np.outer(10.0 ** np.arange(5), [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).ravel()
    low, high = (
        min(best.values()) / 3,
        min(2 ** ceil(np.log2(max(best.values())) + 0.5), 2**_HIGHEST),
    )
    return values[(values >= low) & (values <= high)].round(1)


def _check(km: Floats, observed: Floats) -> None:
    apart = observed[:, km > 0]
    if np.isnan(apart).all():
        raise InputError(
            "cannot fit, because the fields are zero or missing, or no distance above 0 is within "
            "half of their width; check them, or give shorter distances as km"
        )
    if np.nanmin(apart) > 0.995:
        raise InputError(
            "cannot fit, because the fields hardly vary about their mean; give errors, such as "
            "forecasts less analyses or members less their mean"
        )


def _in_bands(lat: Floats, km: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """Means over the rows that have something to compare, from south to north."""
    useful = (~np.isnan(observed)).any(axis=1) & (np.abs(lat) < 90)
    lat, observed = lat[useful], observed[useful]
    band = np.sign(lat) * np.floor(np.abs(lat) / _BAND + 0.5)
    members = (np.unique(band)[:, None] == band).astype(float)
    counts = members @ ~np.isnan(observed)
    means = members @ np.nan_to_num(observed) / np.where(counts, counts, np.nan)
    lat = np.round(members @ lat / members.sum(axis=1), 6)
    return lat, np.where(np.isnan(given.separations(lat, km)), np.nan, means)


def _warn_at_limits(c0: float) -> None:
    if 2**_LOWEST < c0 < 2**_HIGHEST:
        return
    why = "broader" if c0 <= 2**_LOWEST else "narrower"
    hint = "remove any mean or bias" if c0 <= 2**_LOWEST else "they may be noise on this grid"
    message = f"the fit stopped at c0 = {c0:g}, as the fields' correlations are {why} still; {hint}"
    warnings.warn(message, AnalysisWarning, stacklevel=3)
