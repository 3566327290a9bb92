"""Models of the background's error."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import AnalysisWarning, Flags, Floats, InputError, number_between, positive
from pyoi.covariance.encoding import dense_covariance
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.kernel_model import KernelModel, Terms
from pyoi.covariance.parameters import Size, Varying
from pyoi.covariance.vertical import DEFAULTS, Between, VerticalLike, in_coordinate, vertical_of
from pyoi.data.levels import ALTITUDE, DEPTH, VerticalCoordinate
from pyoi.data.sites import Sites, Table, hours, read_sites, returned

HEIGHT_WIND = ("height", "thickness", "u", "v")


@dataclass(frozen=True)
class BackgroundErrors(KernelModel):
    """A model of the background-error covariance, B."""

    time_scale_hours: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.correlation, Correlation):
            raise InputError(
                f"correlation is {self.correlation!r}; give one such as Gaussian(length_km=500)"
            )
        if self.time_scale_hours is not None:
            positive(self.time_scale_hours, "time_scale_hours")
        self._standard_deviations, self.vertical_correlations, self.kernel_settings  # noqa: B018 (bad ones are refused now)

    def covariance(self, sites: Table, other_sites: "Table | None" = None) -> Floats:
        """The covariances of the background's errors, as a dense array.

        Parameters
        ----------
        sites, other_sites : DataFrame or dict of arrays
            The places of the rows and of the columns, described as for `Interpolator`.
            Without `other_sites`, the columns are the `sites` too.

        Returns
        -------
        array of shape `sites.shape + other_sites.shape`
            NaN for a row without a valid position.
        """
        rows = columns = self.read_data(sites, "sites")
        if other_sites is not None:
            rows = read_sites(sites, "sites", also=self.columns)
            columns = self.read_data(other_sites, "other_sites")
        return dense_covariance(self, rows, columns)

    def read_data(self, table: Table, what: str, labels: tuple[str, ...] = ("variable",)) -> Sites:
        """Sites as arrays. Warns if their times differ by days, and the model takes no heed."""
        if "time" not in self.columns:
            _warn_of_idle_times(table, what)
        return self.placed(read_sites(table, what, labels, self.columns))

    @property
    def columns(self) -> tuple[str, ...]:
        """What it reads of a table of sites, beyond the usual columns."""
        return () if self.time_scale_hours is None else ("time",)

    def placed(self, data: Sites) -> Sites:
        """An altitude is a level only if the model has a `vertical`, or it varies at a place."""
        if data.vertical != ALTITUDE or self._heeds_levels or _has_profiles(data):
            return data
        return data.with_columns(altitude=None, elevation=data.columns.get("elevation", data.level))

    @property
    def _heeds_levels(self) -> bool:
        return False

    def _in_time(self, sites: Sites) -> dict[str, Floats]:
        if self.time_scale_hours is None or "time" not in sites.columns:
            return {}
        return {"time": sites.columns["time"] / self.time_scale_hours}

    @property
    @abstractmethod
    def _standard_deviations(self) -> list[Varying]: ...


def _has_profiles(data: Sites) -> bool:
    rows = data.take(slice(0, 100_000))
    first, second, level = (
        np.broadcast_to(column, rows.shape)
        for column in (*map(rows.get, rows.position), rows.level)
    )
    places = len(np.unique(first + 1j * second))
    return len(np.unique(np.column_stack([first, second, level]), axis=0)) > 1.5 * places


def _warn_of_idle_times(table: Any, what: str) -> None:
    with suppress(InputError, KeyError, IndexError, TypeError, ValueError):
        cells = table["time"]
        if np.asarray(cells).dtype.kind not in "MOU":
            return
        times = hours(cells, what)
        if (known := times[np.isfinite(times)]).size and (span := np.ptp(known)) > 24:
            warnings.warn(
                f"{what}: the times span {span / 24:.3g} days, but count as one, since the errors "
                "have no time_scale_hours; give that, or drop the time column",
                AnalysisWarning,
                stacklevel=4,
            )


@dataclass(frozen=True)
class ScalarErrors(BackgroundErrors):
    """Background errors of one variable, with or without levels.

    Parameters
    ----------
    correlation
        The horizontal correlation, such as ``Gaussian(length_km=30)``.
    std : number, dict by level, DataArray, or function of lat, lon and level
        The standard deviation.
    vertical : Vertical, number, matrix or function of two arrays of levels, optional
        The correlation between levels. A number, or a dict of them by level, is the scale of the
        default form. A matrix is a DataFrame labelled by level, or a pair (levels, matrix).
        Levels are in hPa, or in metres if the sites have a `depth` or an `altitude`.
    time_scale_hours : float, optional
        The correlation falls to 1/e over this time. The sites and targets then have a `time`.
    elevation_scale_m, land_scale : float, optional
        Multiply the correlation by exp(-d² / 2 scale²), where d is the difference in `elevation`
        or in `land_fraction`. Every site and target then needs that column.

    Examples
    --------
    >>> import pyoi
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=500), std=2)
    >>> errors.covariance({"lat": 0, "lon": [0, 5]}).round(2)
    array([[4.  , 2.16],
           [2.16, 4.  ]])
    """

    std: Size = 1.0
    vertical: "VerticalLike | None" = None
    _: KW_ONLY
    elevation_scale_m: float | None = None
    land_scale: float | None = None

    @cached_property
    def _standard_deviations(self) -> list[Varying]:
        return [Varying.of(self.std, "std")]

    @cached_property
    def vertical_correlations(self) -> list[Between]:
        return [vertical_of(self.vertical, "vertical", self.std)]

    def verticals_in(self, coordinate: VerticalCoordinate) -> list[Between]:
        """The vertical correlation, as a function of levels in a coordinate."""
        if self.vertical is not None and not isinstance(self.vertical, str):
            return super().verticals_in(coordinate)
        default = replace(DEFAULTS[coordinate], form=self.vertical or "rational")
        return [in_coordinate(default, coordinate)]

    @property
    def _heeds_levels(self) -> bool:
        return self.vertical is not None or self._standard_deviations[0].profile is not None

    @cached_property
    def kernel_settings(self) -> dict[str, Any]:
        scales = {"elevation_scale_m": self.elevation_scale_m, "land_scale": self.land_scale}
        used = [positive(scale, name) for name, scale in scales.items() if scale is not None]
        return {"factors": bool(used), "divergent": 0.0}

    def site_terms(self, sites: Sites) -> Terms:
        if len(names := [name for name in sites.labels.get("variable", ()) if name]) > 1:
            raise InputError(
                f"{sites.what}: the variables are {', '.join(names)}, but ScalarErrors is for "
                "one; give each on its own, or use HeightWindErrors"
            )
        std = self._standard_deviations[0].at(sites, sites.level)
        values = {
            "a": std * self.correlation.normalization(sites)
        } | self.correlation.site_attributes(sites)
        if self.elevation_scale_m is not None:
            elevation = sites.need("elevation", "the errors have an elevation_scale_m")
            values["elevation"] = elevation / self.elevation_scale_m
        if self.land_scale is not None:
            land = sites.need("land_fraction", "the errors have a land_scale")
            values["land"] = land / self.land_scale
        return Terms(values | self._in_time(sites), std)


@dataclass(frozen=True)
class HeightWindErrors(BackgroundErrors):
    """Background errors of height, thickness, u and v together (Lorenc 1981, section 4).

    They are the sum of three independent fields: a streamfunction, which gives the rotational wind
    and the balanced height; an unbalanced height; and a velocity potential. The model is positive
    definite on the whole sphere, however the coupling, the sizes and the length vary.

    Parameters
    ----------
    correlation
        The horizontal correlation of each field, such as ``SOAR(length_km=350)``.
    height_std, wind_std : number, dict by level, DataArray, or function of lat, lon and level
        Standard deviations, in m, and in m/s for each component.
    vertical : Vertical, number, matrix or function of two arrays of levels, optional
        The correlation between levels. A number is the scale of the default form. A matrix is a
        DataFrame labelled in hPa, or a pair (levels, matrix).
    coupling : float or function of latitude
        The correlation of height with streamfunction. A number is its size outside the tropics;
        within 30° it is multiplied by sin(3 lat). On a plane without `lat`, it is used as given.
    divergent_fraction : float
        The divergent share of the wind's variance.
    unbalanced_vertical : optional
        A vertical correlation for the unbalanced height, which is all the height at the equator.
        By default it is `vertical`.
    time_scale_hours : float, optional
        The correlation falls to 1/e over this time. The sites and targets then have a `time`.

    Examples
    --------
    Where the height is too high, the wind to the north of it is too westerly:

    >>> import pyoi
    >>> errors = pyoi.HeightWindErrors(pyoi.SOAR(length_km=350), height_std=20, wind_std=3)
    >>> height = {"lat": 50, "lon": 0, "pressure": 500, "variable": "height"}
    >>> winds = {"lat": [47, 53], "lon": 0, "pressure": 500, "variable": "u"}
    >>> errors.covariance(height, winds).round(1)
    array([-17.8,  17.8])
    """

    height_std: Size
    wind_std: Size
    vertical: "VerticalLike | None" = None
    coupling: float | Callable[[Floats], ArrayLike] = 0.85
    divergent_fraction: float = 0.1
    _: KW_ONLY
    unbalanced_vertical: "VerticalLike | None" = None

    @cached_property
    def _standard_deviations(self) -> list[Varying]:
        height = Varying.of(self.height_std, "height_std", "m")
        return [height, Varying.of(self.wind_std, "wind_std", "m s-1")]

    @cached_property
    def vertical_correlations(self) -> list[Between]:
        profile = self.height_std if hasattr(self.height_std, "keys") else self.wind_std
        balanced = vertical_of(self.vertical, "vertical", profile)
        if self.unbalanced_vertical is None:
            return [balanced, balanced]
        return [balanced, vertical_of(self.unbalanced_vertical, "unbalanced_vertical", profile)]

    @cached_property
    def kernel_settings(self) -> dict[str, Any]:
        if reason := self.correlation.too_rough:
            raise InputError(
                f"{type(self.correlation).__name__} is too rough for winds: {reason}; "
                "use a smoother family, such as SOAR"
            )
        if not callable(self.coupling):
            number_between(self.coupling, "coupling", -1, 1)
        divergent = number_between(self.divergent_fraction, "divergent_fraction", 0, 1)
        return {"factors": False, "divergent": divergent}

    def _coupling(self, sites: Sites) -> Floats:
        if not callable(self.coupling):
            lat = sites.columns.get("lat", np.array(90.0))
            return self.coupling * np.sin(np.radians(3 * np.clip(lat, -30, 30)))
        lat = sites.need("lat", "the coupling is a function of it")
        coupling = returned(self.coupling(lat), lat.shape, "coupling")
        if (np.abs(coupling) > 1 + 1e-12).any():
            raise InputError(f"coupling reaches {np.nanmax(np.abs(coupling)):g}; keep it within ±1")
        return np.clip(coupling, -1, 1)

    def site_terms(self, sites: Sites) -> Terms:
        sites.need("variable", f"HeightWindErrors covers {', '.join(HEIGHT_WIND)}")
        if others := set(sites.labels["variable"]) - set(HEIGHT_WIND):
            raise InputError(
                f"{sites.what}: the variable {min(others)!r} is none of {', '.join(HEIGHT_WIND)}; "
                "use ScalarErrors for it"
            )
        if sites.vertical == DEPTH or (sites.vertical == ALTITUDE and np.ptp(sites.level) > 0):
            raise InputError(
                f"{sites.what}: the levels are in {sites.vertical.name}, but HeightWindErrors is "
                "for pressure levels; give the pressure, or use ScalarErrors for each variable"
            )
        component = sites.are("variable", ["u"]) + 2.0 * sites.are("variable", ["v"])
        wind, pressure, coupling = component > 0, sites.get("pressure"), self._coupling(sites)
        height_std, wind_std = (size.at(sites, pressure) for size in self._standard_deviations)
        values = self.correlation.site_attributes(sites)
        east, north = self.correlation.derivative_variances(sites, values["length"])
        amplitude = wind_std / np.sqrt((east + north) / 2)
        if east is not north:  # `wind_std` is then the RMS of the two components'
            share = np.where(component == 1, self.divergent_fraction, 1 - self.divergent_fraction)
            wind_std = amplitude * np.sqrt(share * east + (1 - share) * north)
        values |= {
            "component": component,
            "a": np.where(wind, amplitude, coupling * height_std),
            "b": np.where(wind, 0.0, np.sqrt(1 - coupling**2) * height_std),
        }
        terms = Terms(values | self._in_time(sites), np.where(wind, wind_std, height_std))
        layer = sites.are("variable", ["thickness"])
        return self._with_bottoms(terms, sites, layer, coupling) if layer.any() else terms

    def _with_bottoms(self, top: Terms, sites: Sites, layer: Flags, coupling: Floats) -> Terms:
        """A thickness is the height at its top less that at its bottom."""
        pressure = sites.need("pressure", "a thickness has its top there")
        bottom = np.where(layer, sites.need("pressure_bottom", "there is a thickness"), pressure)
        if (wrong := np.broadcast_to(layer & (bottom <= pressure), sites.shape)).any():
            raise InputError(
                f"{sites.what}: in row {wrong.argmax()} a thickness's pressure_bottom is not "
                "above its pressure; give the layer's top as pressure, which is the lesser"
            )
        std = np.where(layer, self._standard_deviations[0].at(sites, bottom), 0.0)
        length, other = top.values["length"], self.correlation.length.at(sites, bottom)
        ends = [np.where(end > 0, end, 1.0) for end in np.broadcast_arrays(pressure, bottom)]
        balanced, unbalanced = (
            returned(between(*ends), ends[0].shape, "vertical")
            for between in self.vertical_correlations
        )
        correlation = coupling**2 * balanced + (1 - coupling**2) * unbalanced
        correlation = correlation * (2 * length * other / (length**2 + other**2)) ** 1.5
        variance = top.std**2 + std**2 - 2 * top.std * std * correlation
        values = top.values | {
            "length_bottom": other,
            "a_bottom": -coupling * std,
            "b_bottom": -np.sqrt(1 - coupling**2) * std,
        }
        variance = np.where(np.isnan(bottom), np.nan, np.maximum(variance, 0))
        return Terms(values, np.sqrt(variance), np.where(layer, bottom, np.nan))
