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
from pyoi.analysis.error_statistics import defaults, scaling
from pyoi.analysis.error_statistics.scaling import robust_size
from pyoi.analysis.prepare.move_to_levels import nearest_level
from pyoi.base import Flags, Floats
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.covariance.vertical import Vertical
from pyoi.studies.fitting.samples import Sample

Size = float | dict[float, float]
#: Gives a parameter's value from its name and the spread of its prior.
Lookup = Any

_SIZES = {"height_std": ("height",), "wind_std": ("u", "v")}
_SHARES = ("coupling", "divergent_fraction")
_SCALES = ("elevation_scale_m", "land_scale")
# The priors' standard deviations. A slope is that of a size's logarithm in ln p.
_LENGTH, _SIZE, _SLOPE, _SCALE, _SHARE = 0.7, 0.5, 0.2, 0.5, 0.7
MIDDLE_HPA = 400.0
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

    @classmethod
    def of(cls, sample: Sample, settings: Settings) -> "Space":
        data, group = sample.data, sample.group
        chosen = scaling.resolve_statistics(data, group, settings, sample.climate)
        model, std = chosen.model, chosen.model.site_terms(data.sites()).std
        for name, variables in (_SIZES if group.coupled else {"std": group.variables}).items():
            if (rows := data.are(*variables)).any():
                own = np.broadcast_to(std, len(data))[rows]
                factor = _brought_within(own, data.departure[rows], _BACKGROUND_SHARES)
                model = replace(model, **{name: _resized(getattr(model, name), factor)})
        deep = bool(group.levels and np.ptp(np.log(data.pressure)) > 0.1)
        kept = tuple(rule for rule in settings.observation_errors if rule.correlated)
        return cls(model, list(_kinds(sample, kept, deep)), kept, deep, tuple(data.names()))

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
        new: dict[str, Any] = {
            "correlation": stretched(model.correlation, np.exp(get("length", _LENGTH)))
        }
        sizes = _SIZES if coupled else {"std": self.variables}
        observed = [name for name, own in sizes.items() if set(own) & set(self.variables)]
        for name in observed:
            if isinstance(size := getattr(model, name), Real | Mapping):
                new[name] = _resized(size, *self._change(name, size, get))
        for name in _SCALES:
            if scale := getattr(model, name, None):
                new[name] = scale * np.exp(get(name, _SCALE))
        for name in _SHARES[len(observed) < 2 :] if "wind_std" in observed else ():
            if isinstance(share := getattr(model, name), Real) and 0 < share < 1:  # type: ignore[operator]
                new[name] = expit(logit(share) + get(name, _SHARE))
        names = ("vertical", "unbalanced_vertical")[: len(observed) * self.deep]
        for name, between in zip(names, model.vertical_correlations, strict=False):
            if isinstance(between, Vertical):
                new[name] = replace(between, scale=between.scale * np.exp(get(name, _SCALE)))
        return replace(model, **new)

    def _change(self, name: str, size: Any, get: Lookup) -> tuple[float, float]:
        sloped = self.deep and isinstance(size, Mapping)
        return np.exp(get(name, _SIZE)), get(f"{name} slope", _SLOPE) if sloped else 0.0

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


def _resized(size: Any, factor: float, slope: float = 0.0) -> Any:
    if isinstance(size, Mapping):
        return {p: value * factor * (MIDDLE_HPA / p) ** slope for p, value in size.items()}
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


def _kinds(sample: Sample, kept: tuple[ObservationErrors, ...], deep: bool) -> Iterator[Kind]:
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
                entries: dict[str, Any] = _sizes(sample, rows) | names | {"platform": platform}
                if deep and not any(rule.matches(data.sites(rows)).any() for rule in kept):
                    entries |= _column_correlation(sample.passed[rows], variables)
                name = f"{platform or ''} {'wind' if variables[1:] else variables[0]}".strip()
                yield Kind(name + " (no platform)" * (platform == ""), ObservationErrors(**entries))


def _sizes(sample: Sample, rows: Flags) -> dict[str, Any]:
    """Stated errors are replaced if the level says all about them, and else inflated."""
    data = sample.passed[rows]
    error, departure = data["error"].to_numpy(), data["departure"].to_numpy()
    if not np.median(error):
        error = np.full(len(error), robust_size(departure) * _OBSERVATION_SHARES[0] or 1.0)
    level = _levels(data["pressure"].to_numpy()) if sample.group.levels else np.zeros(len(error))
    by_level = pd.Series(error).groupby(level)
    typical, factor = by_level.median(), _brought_within(error, departure, _OBSERVATION_SHARES)
    std: Size = dict(typical[::-1].items()) if len(typical) > 1 else float(typical.iloc[0])  # type: ignore[arg-type]
    entries = {"std": _resized(std, factor)}
    if data["stated"].isna().all():
        return entries
    if data["feedback"].any() or np.allclose(error, by_level.transform("median"), 0.01, 0):
        return entries | {"override": True}
    return entries | {"inflation": dict.fromkeys(std, factor) if isinstance(std, dict) else factor}


def _levels(pressure: Floats) -> Floats:
    """The data's own levels if they are few and well filled, or else the nearest built-in ones."""
    levels, counts = np.unique(pressure, return_counts=True)
    if len(levels) <= _MOST_LEVELS and np.median(counts) >= 5:
        return pressure
    return nearest_level(pressure, defaults.LEVELS)


def _column_correlation(data: pd.DataFrame, variables: tuple[str, ...]) -> dict[str, float]:
    """Only soundings have one."""
    if data.duplicated(["case", "lat", "lon", "variable"]).mean() < 0.5:
        return {}
    return defaults.SOUNDING if variables == ("height",) else _COLUMN
