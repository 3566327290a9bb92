"""Sites under an error model, in the form that the kernels read (csrc/oi.h)."""

from typing import Any

import numpy as np

from pyoi._core import dense, threads
from pyoi._core.structs import Model, Points
from pyoi.base import Flags, Floats, InputError
from pyoi.covariance.heights import Heights
from pyoi.covariance.kernel_model import KernelModel, Terms
from pyoi.covariance.vertical import VerticalIn, check_table, tabulate
from pyoi.data.levels import ALTITUDE, COORDINATES, PRESSURE
from pyoi.data.sites import Sites
from pyoi.sphere.geometry import locate

# Vertical correlations are a table over the data's levels. With more levels than this, as aircraft
# and floats give, the levels are rounded.
MOST_LEVELS = 2048
_TABLES = ("vertical", "unbalanced_vertical")


def valid_rows(sites: Sites, terms: Terms) -> Flags:
    """Where the position and everything that the model needs are known; it broadcasts."""
    needed = [sites.columns[n] for n in (*sites.position, *COORDINATES) if n in sites.columns]
    valid = np.array(True)
    for values in (*needed, terms.std, *terms.values.values()):
        if not (finite := np.isfinite(values)).all():
            valid = valid & finite
    return valid


def places(sites: Sites) -> dict[str, Any]:
    first, second = (np.broadcast_to(sites.columns[name], sites.shape) for name in sites.position)
    if sites.plane:
        return {"x": first.ravel(), "y": second.ravel()}
    return dict(zip(("x", "y", "z", "east_x", "east_y"), locate(first, second), strict=True))


class Encoding:
    """Fixes the levels of some data, and encodes them and any targets against those."""

    def __init__(self, errors: KernelModel, data: Sites, terms: Terms, exact: bool = False) -> None:
        self.errors, self.plane = errors, data.plane
        self.coordinate = data.vertical if data.size else None
        self.verticals = errors.verticals_in(self.coordinate or PRESSURE)
        self.levels: Floats | None = None
        self.heights = Heights.of(self.coordinate or PRESSURE, self.verticals[0], data.level)
        self._step, self._members = 0.0, 0
        if self.coordinate:
            self.levels = self.distinct(data.level, terms.bottom)
            if len(self.levels) > MOST_LEVELS and not exact:
                self._step = self.heights.step(self.levels, MOST_LEVELS)
                self.levels = self.distinct(self.levels)
        times = data.get("time") if "time" in terms.values and data.size else None
        self._times = None if times is None else np.array([times.min(), times.max()])
        settings = {
            "plane": self.plane,
            "varying": errors.correlation.length.number is None,
            "timed": self._times is not None,
        }
        errors.correlation.check_sites(data)
        self.model = Model(
            settings
            | errors.kernel_settings
            | errors.correlation.kernel_settings
            | self._tables(self.levels)
        )
        if self.levels is not None:
            for name, between in zip(_TABLES, self.verticals, strict=False):
                if not isinstance(between, VerticalIn):
                    check_table(self.model.settings[name], name)

    @property
    def rounded(self) -> bool:
        return self._step > 0

    def _round(self, levels: Floats) -> Floats:
        return self.heights.rounded(levels, self._step) if self.rounded else levels

    def distinct(self, levels: Floats, bottom: Floats | None = None) -> Floats:
        if bottom is not None:
            levels = np.append(levels, bottom[~np.isnan(bottom)])
        return np.unique(self._round(levels))

    def _tables(self, rows: Floats | None) -> dict[str, Floats]:
        verticals = self.verticals
        if rows is None or self.levels is None:
            return dict.fromkeys(
                _TABLES[: len(verticals)] if verticals[1:] else (), np.ones((1, 1))
            )
        tables = [tabulate(verticals[0], rows, self.levels, _TABLES[0])]
        for other in verticals[1:]:
            same = other is verticals[0]
            tables.append(tables[0] if same else tabulate(other, rows, self.levels, _TABLES[1]))
        return dict(zip(_TABLES, tables, strict=False))

    def conform(self, sites: Sites) -> Sites:
        """Targets as these data need them. They may lack a level or a time that all data share."""
        if sites.plane != self.plane:
            raise InputError(f"{sites.what}: give {'x and y' if self.plane else 'lat and lon'}")
        return self._with_time(self._with_level(sites))

    def _with_level(self, sites: Sites) -> Sites:
        if self.coordinate is None or self.levels is None:
            return self.errors.placed(sites)
        name = self.coordinate.name
        if sites.vertical == self.coordinate:
            return sites
        if sites.size and (len(self.levels) > 1 or sites.vertical not in (None, ALTITUDE)):
            sites.need(name, f"the data are on {len(self.levels)} levels of {name}")
        return sites.with_columns(**dict.fromkeys(COORDINATES) | {name: np.array(self.levels[0])})

    def _with_time(self, sites: Sites) -> Sites:
        if self._times is None:
            return sites.with_columns(time=None) if "time" in sites.columns else sites
        if "time" in sites.columns:
            return sites
        if np.ptp(self._times) and sites.size:
            sites.need("time", "the data are of several times, and the errors have a time scale")
        return sites.with_columns(time=np.array(self._times[0]))

    def model_at(self, levels: Floats) -> Model:
        """The model whose rows are these levels."""
        rows = None if self.levels is None else self._round(levels)
        return self.model.replace(**self._tables(rows))

    def encode(self, sites: Sites, terms: Terms) -> tuple[Model, Points]:
        """Valid sites as flat points, with the model between them and the data."""
        model = self.model
        values: dict[str, Any] = dict(terms.values)
        if self.levels is not None and sites.size:
            own = sites.level
            rows = self.distinct(own, terms.bottom)
            if np.isin(rows, self.levels).all():
                rows = self.levels
            else:
                model = self.model.replace(**self._tables(rows))
            values["level"] = np.searchsorted(rows, self._round(own))
            values["height"] = self.heights.at(own)
            if terms.bottom is not None:
                layer = ~np.isnan(terms.bottom)
                bottom = np.where(layer, terms.bottom, own)
                level = np.searchsorted(rows, self._round(bottom))
                values["level_bottom"] = np.where(layer, level, -1)
                values["height"] = (values["height"] + self.heights.at(bottom)) / 2
        flat = {name: sites.flat(value) for name, value in values.items()}
        if (anomalies := terms.anomalies) is not None:
            flat["anomalies"] = anomalies.reshape(sites.size, *anomalies.shape[-2:])
            self._members = self._members or anomalies.shape[-1]
            if anomalies.shape[-1] != self._members:
                raise InputError(
                    f"{sites.what}: there are {anomalies.shape[-1]} members, and the data have "
                    f"{self._members}; give the same for both"
                )
        return model, Points(sites.size, flat | places(sites))


def keep_valid(errors: KernelModel, sites: Sites, also: Any = True) -> tuple[Any, Sites, Terms]:
    """The numbers of the valid rows, those rows, and their terms."""
    terms = errors.site_terms(sites)
    valid = valid_rows(sites, terms) & also
    if valid.all():
        return np.arange(sites.size), sites, terms
    rows = np.flatnonzero(np.broadcast_to(valid, sites.shape))
    sites = sites.take(rows)
    return rows, sites, errors.site_terms(sites)


def dense_covariance(errors: KernelModel, rows: Sites, columns: Sites) -> Floats:
    kept_columns, data, terms = keep_valid(errors, columns)
    encoding = Encoding(errors, data, terms, exact=True)
    model, points = encoding.encode(data, terms)
    kept_rows, targets = kept_columns, points
    if rows is not columns:
        own = errors.placed(rows)
        if own.vertical and columns.size and len(np.unique(own.level)) > 1:
            columns.need(own.vertical.name, f"{rows.what} are on several levels")
        if "time" in rows.columns and columns.size and len(np.unique(rows.get("time"))) > 1:
            columns.need("time", f"{rows.what} are of several times")
        kept_rows, valid, terms = keep_valid(errors, encoding.conform(rows))
        model, targets = encoding.encode(valid, terms)
    out = fill_covariance(model, targets, points)
    if out.shape != (rows.size, columns.size):
        known, out = out, np.full((rows.size, columns.size), np.nan)
        out[np.ix_(kept_rows, kept_columns)] = known
    return out.reshape(rows.shape + columns.shape)


def fill_covariance(model: Model, rows: Points, data: Points, noise: bool = False) -> Floats:
    out = np.empty((len(rows), len(data)))
    if out.size:
        chunks = threads.even_chunks(len(rows), 50 * len(data), multiple=64)
        threads.run(
            lambda span: dense.covariance(model, rows, *span, data, noise, out), chunks, None
        )
    return out
