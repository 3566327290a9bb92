"""Background errors that follow the flow: a static model, and an ensemble's covariance."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyoi.base import Floats, InputError, number_between, positive
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.kernel_model import AMPLITUDES, Terms
from pyoi.covariance.parameters import Varying
from pyoi.covariance.vertical import Between
from pyoi.data.levels import VerticalCoordinate
from pyoi.data.sites import MEMBER_COLUMNS, Sites

if TYPE_CHECKING:
    import xarray as xr

    from pyoi.data.members import Members


@dataclass(frozen=True, eq=False)
class HybridErrors(BackgroundErrors):
    """A static model of the background's errors, blended with the spread of an ensemble.

    The covariance is (1 - weight) times the static one, plus weight times the members' sample
    covariance. The latter is multiplied by Gaspari and Cohn's (1999) function of distance, and by
    the static model's correlations between levels and times, which keeps it positive definite.

    Parameters
    ----------
    static : ScalarErrors or HeightWindErrors
        The errors that hold on any day.
    members : DataArray, Dataset or None
        The ensemble at one time, with a dimension such as `member`, `number` or `realization`. A
        place outside its grid, or where a member has no value, is set aside. With None, the
        members are the columns `m0`, `m1`... of the sites and the targets.
    weight : float
        The ensemble's share, from 0 to 1.
    localization_km : float
        The ensemble's covariances are multiplied by 0.21 at this distance, and by 0 at twice it.

    Examples
    --------
    >>> import pyoi
    >>> static = pyoi.ScalarErrors(pyoi.Gaussian(length_km=100), std=1.0)
    >>> errors = pyoi.HybridErrors(static, None, weight=0.5, localization_km=500)
    >>> sites = {"x": [0, 300], "y": 0, "m0": [9, 12], "m1": [11, 8]}
    >>> errors.covariance(sites).round(2)
    array([[ 1.5 , -1.16],
           [-1.16,  4.5 ]])
    """

    correlation: Correlation = field(init=False, repr=False)
    time_scale_hours: float | None = field(init=False, repr=False)
    static: BackgroundErrors
    members: "xr.DataArray | xr.Dataset | None" = field(repr=False)
    weight: float = 0.5
    localization_km: float = 500.0

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __post_init__(self) -> None:
        if not isinstance(self.static, BackgroundErrors) or isinstance(self.static, HybridErrors):
            raise InputError(
                f"static is a {type(self.static).__name__}; give ScalarErrors or HeightWindErrors"
            )
        number_between(self.weight, "weight", 0, 1)
        positive(self.localization_km, "localization_km")
        object.__setattr__(self, "correlation", self.static.correlation)
        object.__setattr__(self, "time_scale_hours", self.static.time_scale_hours)
        self._gridded  # noqa: B018 (bad ones are refused now)

    @cached_property
    def _gridded(self) -> "Members | None":
        if self.members is None:
            return None
        from pyoi.data.members import Members  # whoever has a DataArray has loaded xarray

        return self.members if isinstance(self.members, Members) else Members.of(self.members)

    @property
    def _standard_deviations(self) -> list[Varying]:
        return []

    @property
    def vertical_correlations(self) -> list[Between]:
        return self.static.vertical_correlations

    def verticals_in(self, coordinate: VerticalCoordinate) -> list[Between]:
        """Those of the static model."""
        return self.static.verticals_in(coordinate)

    @property
    def columns(self) -> tuple[str, ...]:
        """What it reads of a table of sites, beyond the usual columns."""
        return (*self.static.columns, *(MEMBER_COLUMNS if self.members is None else ()))

    def placed(self, data: Sites) -> Sites:
        """As the static model places them."""
        return self.static.placed(data)

    @property
    def kernel_settings(self) -> dict[str, Any]:
        return self.static.kernel_settings | {"localization": float(self.localization_km)}

    def site_terms(self, sites: Sites) -> Terms:
        terms, anomalies = self.static.site_terms(sites), self.anomalies(sites)
        anomalies = anomalies * np.sqrt(self.weight / (anomalies.shape[-1] - 1))
        variance = np.sum(anomalies**2, axis=(-2, -1))
        if terms.bottom is not None:  # the two ends of a layer are localised apart too
            ends = np.broadcast_arrays(
                sites.level, np.where(np.isnan(terms.bottom), sites.level, terms.bottom)
            )
            between = self.vertical_correlations[0](*(np.where(end > 0, end, 1.0) for end in ends))
            variance = variance + 2 * between * np.sum(np.prod(anomalies, axis=-2), axis=-1)
        kept = np.sqrt(1 - self.weight)
        values = {name: kept * v if name in AMPLITUDES else v for name, v in terms.values.items()}
        std = np.sqrt(np.maximum((kept * terms.std) ** 2 + variance, 0))
        return replace(terms, values=values, std=std, anomalies=anomalies)

    def anomalies(self, sites: Sites) -> Floats:
        """Each member less their mean, as [site...][end][member]. A layer's ends add up to it."""
        layer = sites.are("variable", ["thickness"]) & self.coupled
        if self._gridded is None:
            if layer.any():
                raise InputError(f"{sites.what}: a thickness needs members on a grid; give those")
            return _from_columns(sites)[..., None, :]
        found = np.zeros((*sites.shape, 1 + layer.any(), len(self._gridded)))
        level = sites.level if sites.vertical else None
        for name in sites.labels.get("variable", ("",)):
            rows = np.asarray(sites.are("variable", [name]))[..., None]
            of_layers = name == "thickness" and self.coupled
            for end, own in enumerate((level, sites.get("pressure_bottom"))[: 1 + of_layers]):
                values = self._gridded.anomalies("height" if of_layers else name, sites, own)
                found[..., end, :] = np.where(rows, -values if end else values, found[..., end, :])
        return found


def _from_columns(sites: Sites) -> Floats:
    names = [name for name in MEMBER_COLUMNS if name in sites.columns]
    first = MEMBER_COLUMNS.index(names[0]) if names else 0
    if len(names) < 2 or first > 1 or names != list(MEMBER_COLUMNS[first : first + len(names)]):
        raise InputError(
            f"{sites.what}: the members are {', '.join(names) or 'none'}; give at "
            "least two columns "
            "m0, m1..., with none left out or blank"
        )
    values = np.stack(
        [np.broadcast_to(sites.columns[name], sites.shape) for name in names], axis=-1
    )
    return np.asarray(values - values.mean(axis=-1, keepdims=True))


def static_part(model: BackgroundErrors) -> Any:
    return model.static if isinstance(model, HybridErrors) else model


def with_static(model: BackgroundErrors, **changes: Any) -> BackgroundErrors:
    """With other arguments for the static model, or for its static part."""
    changed = replace(static_part(model), **changes)
    return replace(model, static=changed) if isinstance(model, HybridErrors) else changed
