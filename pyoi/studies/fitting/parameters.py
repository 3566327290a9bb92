"""A group's error statistics as a function of a vector, which is 0 for those that it starts from.

Each parameter is a logarithm of a factor, or a shift in the logit of a share, and has a normal
prior. So where the data say little, the statistics stay near the start.
"""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.error_statistics import defaults
from pyoi.analysis.error_statistics.built_in import robust_size
from pyoi.base import Flags, Floats
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.horizontal.custom import Sum
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.covariance.vertical import Vertical
from pyoi.data.levels import ALTITUDE, DEPTH, PRESSURE, VerticalCoordinate
from pyoi.studies.fitting.samples import Sample

Size = float | dict[float, float]
#: Gives a parameter's value from its name and the spread of its prior.
Lookup = Any

_SIZES = {"height_std": ("height",), "wind_std": ("u", "v")}
_SHARES = ("coupling", "divergent_fraction")
_SCALES = ("elevation_scale_m", "land_scale", "time_scale_hours")
# The priors' standard deviations. A slope is that of a size's logarithm in ln p.
_LENGTH, _SIZE, _SLOPE, _SCALE, _SHARE = 0.7, 0.5, 0.2, 0.5, 0.7
_SECOND_SCALE = 1.2
#: The level about which a profile is tilted, and at which it is reported.
MIDDLE = {PRESSURE: 400.0, DEPTH: 400.0, ALTITUDE: 7000.0}
_LEAST_OWN, _MOST_PLATFORMS = 100, 4  # data for a platform to have its own errors, and how many may
_MOST_LEVELS = 40
# The start's errors are brought within these shares of the departures' size.
_BACKGROUND_SHARES, _OBSERVATION_SHARES = (0.3, 1.2), (0.15, 0.9)
_COLUMN = {"vertical": 0.3, "correlated_fraction": 0.3}  # where none is built in


@dataclass(frozen=True, eq=False)
class Kind:
    """Observations that share a rule."""

    name: str
    rule: ObservationErrors


@dataclass(frozen=True, eq=False)
class Space:
    """The statistics to start from. `kept` are the user's rules that have a correlation."""

    model: BackgroundErrors
    kinds: list[Kind]
    kept: tuple[ObservationErrors, ...]
    deep: bool  # whether the data are on several levels
    variables: tuple[str, ...]
    vertical: VerticalCoordinate
    timed: bool  # whether the data can tell of a time scale

    @classmethod
    def of(cls, sample: Sample, settings: Settings, as_it_is: bool = False) -> "Space":
        """The start is made believable for the departures, unless it is to be `as_it_is`."""
        data, group = sample.data, sample.group
        model = sample.statistics(settings).model
        std, vertical = model.site_terms(data.sites()).std, group.vertical or PRESSURE
        for name, variables in (_SIZES if group.coupled else {"std": group.variables}).items():
            if (rows := data.are(*variables)).any() and not as_it_is:
                own = np.broadcast_to(std, len(data))[rows]
                factor = _brought_within(own, data.departure[rows], _BACKGROUND_SHARES)
                model = replace(model, **{name: _resized(getattr(model, name), factor)})
        deep = bool(group.levels and np.ptp(tilt(data.level, vertical)) > 0.1)
        kept = tuple(rule for rule in settings.observation_errors if rule.correlated)
        kinds = list(_kinds(sample, kept, deep and not as_it_is, as_it_is))
        return cls(model, kinds, kept, deep, tuple(data.names()), vertical, group.timed)

    @cached_property
    def spreads(self) -> dict[str, float]:
        """Of the priors, by parameter."""
        found: dict[str, float] = {}
        self._built(lambda name, spread: 0 * found.setdefault(name, spread))
        return found

    def at(self, x: Floats) -> tuple[BackgroundErrors, tuple[ObservationErrors, ...]]:
        values = dict(zip(self.spreads, x.tolist(), strict=True))
        return self._built(lambda name, _: values[name])

    def _built(self, get: Lookup) -> tuple[BackgroundErrors, tuple[ObservationErrors, ...]]:
        return self._model(get), tuple(self._rule(kind, get) for kind in self.kinds)

    def _model(self, get: Lookup) -> BackgroundErrors:
        model, coupled = self.model, self.model.coupled
        new: dict[str, Any] = {"correlation": _correlation(model.correlation, get)}
        sizes = _SIZES if coupled else {"std": self.variables}
        observed = [name for name, own in sizes.items() if set(own) & set(self.variables)]
        for name in observed:
            if isinstance(size := getattr(model, name), Real | Mapping):
                new[name] = _resized(size, *self._change(name, size, get))
        for name in _SCALES:
            if (scale := getattr(model, name, None)) and (self.timed or "time" not in name):
                new[name] = scale * np.exp(get(name, _SCALE))
        for name in _SHARES[len(observed) < 2 :] if "wind_std" in observed else ():
            if isinstance(share := getattr(model, name), Real) and 0 < share < 1:  # type: ignore[operator]
                new[name] = expit(logit(share) + get(name, _SHARE))
        names = ("vertical", "unbalanced_vertical")[: len(observed) * self.deep]
        for name, between in zip(names, model.vertical_correlations, strict=False):
            if isinstance(between, Vertical):
                new[name] = replace(
                    between, scale=_resized(between.scale, np.exp(get(name, _SCALE)))
                )
        return replace(model, **new)

    def _change(self, name: str, size: Any, get: Lookup) -> tuple[float, float, VerticalCoordinate]:
        sloped = self.deep and isinstance(size, Mapping)
        return (
            np.exp(get(name, _SIZE)),
            get(f"{name} slope", _SLOPE) if sloped else 0.0,
            self.vertical,
        )

    def _rule(self, kind: Kind, get: Lookup) -> ObservationErrors:
        rule = kind.rule
        change = self._change(f"{kind.name} error", rule.std, get)
        new: dict[str, Any] = {"std": _resized(rule.std, *change)}
        if rule.inflation is not None:
            new["inflation"] = _resized(rule.inflation, *change)
        if rule.vertical is not None:
            share = logit(rule.correlated_fraction) + get(f"{kind.name} error's share", _SHARE)
            new["vertical"] = rule.vertical * np.exp(get(f"{kind.name} error's vertical", _SCALE))
            new["correlated_fraction"] = expit(share)
        return replace(rule, **new)


def _correlation(start: Correlation, get: Lookup) -> Correlation:
    """Each of two scales has its own length and share."""
    if not (
        isinstance(start, Sum) and start.weights and len(start.parts) == 2 and all(start.weights)
    ):
        return stretched(start, np.exp(get("length", _LENGTH)))
    factors = (np.exp(get(name, _SECOND_SCALE)) for name in ("length", "second length"))
    share = expit(np.log(start.weights[1] / start.weights[0]) + get("second share", _SECOND_SCALE))
    return replace(
        start, parts=list(map(stretched, start.parts, factors)), weights=[1 - share, share]
    )


def tilt(level: Any, vertical: VerticalCoordinate) -> Any:
    """The height above the middle level, in a unit over which errors change about as in ln p."""
    middle = MIDDLE[vertical]
    if vertical == ALTITUDE:
        return level / middle - 1
    return np.log(middle / level if vertical == PRESSURE else (middle + 100) / (level + 100))


def _resized(
    size: Any, factor: float, slope: float = 0.0, vertical: VerticalCoordinate | None = None
) -> Any:
    if isinstance(size, Mapping):
        tilts = {level: tilt(level, vertical) if vertical else 0.0 for level in size}
        return {
            level: value * factor * np.exp(slope * tilts[level]) for level, value in size.items()
        }
    return size * factor if isinstance(size, Real) else size


def stretched(value: Any, factor: float) -> Any:
    """A correlation with every distance in it multiplied."""
    if isinstance(value, list | tuple):
        return type(value)(stretched(item, factor) for item in value)
    if not (isinstance(value, Correlation) and dataclasses.is_dataclass(value)):
        return value
    old = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    new = {n: (_resized if n.endswith("_km") else stretched)(v, factor) for n, v in old.items()}
    return replace(value, **new)


def _brought_within(errors: Floats, departures: Floats, shares: tuple[float, float]) -> float:
    """The factor nearest to 1 that leaves errors of a believable size for these departures."""
    share = robust_size(errors) / (robust_size(departures) or 1) if errors.any() else 0
    return float(np.clip(share, *shares) / share) if share else 1.0


def _kinds(
    sample: Sample, kept: tuple[ObservationErrors, ...], deep: bool, as_it_is: bool
) -> Iterator[Kind]:
    """The large platforms, and then the rest together. A thickness keeps its built-in error."""
    data = sample.data
    sets = [("height",), ("u", "v"), ("thickness",)] if sample.group.coupled else [data.names()]
    for variables in map(tuple, sets):
        left = data.are(*variables)
        if variables == ("thickness",) and sample.group.coupled:
            left &= np.isfinite(data.error)
        counts = pd.Series(sample.column("platform")[left]).value_counts()
        large: Any = counts.index[counts >= _LEAST_OWN][:_MOST_PLATFORMS] if len(counts) > 1 else []
        for platform in (*large, None):
            rows = left if platform is None else left & data.are(platform, column="platform")
            left = left & ~rows
            if rows.any():
                names: dict[str, Any] = {"variable": variables if variables[1:] else variables[0]}
                entries: dict[str, Any] = (
                    _sizes(sample, rows, as_it_is) | names | {"platform": platform}
                )
                entries["transformed"] = bool(sample.largest.guess.transform)
                if (
                    deep
                    and sample.group.vertical == PRESSURE
                    and not any(rule.matches(data.sites(rows)).any() for rule in kept)
                ):
                    entries |= _column_correlation(sample.passed[rows], variables)
                name = f"{platform or ''} {'wind' if variables[1:] else variables[0]}".strip()
                yield Kind(name + " (no platform)" * (platform == ""), ObservationErrors(**entries))


def _sizes(sample: Sample, rows: Flags, as_it_is: bool) -> dict[str, Any]:
    """Stated errors are replaced if the level says all about them, and else inflated."""
    data = sample.passed[rows]
    error, departure = data["error"].to_numpy(), data["departure"].to_numpy()
    if not np.median(error):
        error = np.full(len(error), robust_size(departure) * _OBSERVATION_SHARES[0] or 1.0)
    vertical = sample.group.vertical
    level = _levels(data["level"].to_numpy(), vertical) if vertical else np.zeros(len(error))
    by_level = pd.Series(error).groupby(level)
    typical, factor = by_level.median(), _brought_within(error, departure, _OBSERVATION_SHARES)
    factor = 1.0 if as_it_is else factor
    std: Size = dict(typical[::-1].items()) if len(typical) > 1 else float(typical.iloc[0])  # type: ignore[arg-type]
    entries = {"std": _resized(std, factor)}
    if data["stated"].isna().all():
        return entries
    if data["feedback"].any() or np.allclose(error, by_level.transform("median"), 0.01, 0):
        return entries | {"override": True}
    return entries | {"inflation": dict.fromkeys(std, factor) if isinstance(std, dict) else factor}


def _levels(level: Floats, vertical: VerticalCoordinate) -> Floats:
    """The data's own levels if they are few and well filled, or else the nearest built-in ones."""
    levels, counts = np.unique(level, return_counts=True)
    if len(levels) <= _MOST_LEVELS and np.median(counts) >= 5:
        return level
    levels = np.sort(defaults.levels_in(vertical))
    own = vertical.linear(levels)
    return levels[np.searchsorted((own[1:] + own[:-1]) / 2, vertical.linear(level))]


def _column_correlation(data: pd.DataFrame, variables: tuple[str, ...]) -> dict[str, float]:
    """Only soundings have one."""
    if data.duplicated(["case", "north", "east", "variable"]).mean() < 0.5:
        return {}
    return defaults.SOUNDING if variables == ("height",) else _COLUMN
