"""A quick estimate of some of a model's parameters, by the likelihood of a sample of the data.

The data are encoded once. A trial then only rescales their attributes, and so takes a millisecond
or two. Each parameter is the logarithm of a factor, with a wide normal prior about the start.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from pyoi.analysis.observation_set import ObservationSet
from pyoi.base import Flags, Floats, Integers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.encoding import Encoding, valid_rows
from pyoi.covariance.heights import SCALE, Heights
from pyoi.covariance.horizontal.autoregressive import SOAR, ExponentialCosine
from pyoi.covariance.vertical import Vertical, in_coordinate, tabulate
from pyoi.interpolation.equations import Equations, in_unit_errors
from pyoi.interpolation.likelihood import Blocks, Estimate, Innovations, maximise, some_blocks

LENGTH, STD, NOISE, TIME, VERTICAL = "correlation", "std", "noise", "time_scale_hours", "vertical"
ELEVATION = "elevation_scale_m"

FEWEST = 12  # data
_SPREADS = {
    LENGTH: 1.5,
    STD: 1.0,
    NOISE: 0.8,
    TIME: 1.5,
    VERTICAL: 0.7,
    ELEVATION: 1.0,
}  # of the priors
_MOST_DATA, _BLOCK, _GIVEN = 32_768, 8, 24
_BLOCKS, _DATA_A_BLOCK = (
    (240, 640),
    40,
)  # more data take longer to analyse, and so allow more blocks
_WILD = 6.0  # an innovation beyond so many standard deviations may be a gross error's
# The exponential is the safer, since it never overshoots. The SOAR must gain this much in log
# likelihood, and so much a datum, to replace it. It must not lose as much among the sparsest data.
_EVIDENCE, _EVIDENCE_A_DATUM = 6.0, 0.02
_SPARSE = 256
_AS_WIDE = 0.3  # a SOAR's length over that of an exponential


@dataclass(frozen=True)
class Estimated:
    model: BackgroundErrors
    noise: float  # the factor for the errors that were open


def estimated(
    data: ObservationSet,
    model: BackgroundErrors,
    unknown: Collection[str],
    open_errors: Flags,
    workers: int | None,
) -> Estimated:
    """The data have errors, of which the `open_errors` are only a start.

    If LENGTH is `unknown`, the model's correlation is an exponential, and may become a SOAR.
    """
    rows = _sample(data, model)
    data, open_errors = data.take(rows), open_errors[rows]
    idle = {
        ELEVATION: not getattr(model, ELEVATION, None),
        NOISE: not open_errors.any(),
        TIME: not (data.coordinates.timed and len(np.unique(data.time)) > 1),
        VERTICAL: len(np.unique(data.level[np.isfinite(data.level)])) < 2,
    }
    names = tuple(name for name in _SPREADS if name in unknown and not idle.get(name))
    if len(data) < FEWEST or not names:
        return Estimated(model, 1.0)
    trials = _Trials.of(data, model, names, open_errors, workers)
    best = trials.maximised(np.zeros(len(names)), 3)
    # The neighbours that matter depend on the scales, and a gross error would pass for noise.
    trials = trials.renewed(best.x)
    best = trials.maximised(best.x, 5)
    if LENGTH in names:
        smooth = replace(trials, family=SOAR, factor=_AS_WIDE)
        other = smooth.maximised(best.x, 4)
        enough = max(_EVIDENCE, _EVIDENCE_A_DATUM * len(trials.blocks.own))
        in_gaps = smooth.loss_in_gaps(other.x) - trials.loss_in_gaps(best.x)
        if best.loss - other.loss > enough and in_gaps < _EVIDENCE:
            trials, best = smooth, other
    return trials.result(best.x)


def _sample(data: ObservationSet, model: BackgroundErrors) -> Integers:
    """In an order that depends on the data alone.

    A profile gives about one datum for each scale.
    """
    code = data.north + np.pi * data.east + math.e * np.nan_to_num(data.level)
    bits = (code + data.coordinates.timed * data.time.astype(np.int64) / 1e6).view(np.uint64)
    mixed = (bits ^ (bits >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
    rows = np.argsort(mixed)
    if not np.diff(mixed[rows]).all():
        rows = np.lexsort([data.departure, mixed])
    rows = rows[: _MOST_DATA * (8 if data.coordinates.vertical else 1)]
    sites = data.sites(rows)
    rows = rows[np.broadcast_to(valid_rows(sites, model.site_terms(sites)), len(rows))]
    if len(rows) and (heights := _heights(data, model)):
        band = np.floor(2 * heights.at(data.level[rows]) / SCALE)
        keys = data.north[rows] + np.pi * data.east[rows] + 1j * (band + data.variable[rows] / 1e3)
        keys = keys + math.e * data.time[rows].astype(np.int64) / 1e6 * data.coordinates.timed
        rows = rows[np.sort(np.unique(keys, return_index=True)[1])]
    return rows[:_MOST_DATA]


def _heights(data: ObservationSet, model: BackgroundErrors) -> Heights | None:
    vertical = data.coordinates.vertical
    return Heights.of(vertical, model.verticals_in(vertical)[0], data.level) if vertical else None


@cache
def _shape(family: Any) -> dict[str, Any]:
    return dict(family(1.0).kernel_settings)


@dataclass(frozen=True, eq=False)
class _Trials:
    model: Any
    names: tuple[str, ...]
    equations: Equations
    departure: Floats
    scale: Floats
    open_errors: Flags
    blocks: Blocks
    workers: int | None
    family: Any = ExponentialCosine
    factor: float = 1.0  # of the length, for that family

    @classmethod
    def of(
        cls,
        data: ObservationSet,
        model: BackgroundErrors,
        names: tuple[str, ...],
        open_errors: Flags,
        workers: int | None,
    ) -> "_Trials":
        heights = _heights(data, model)
        if heights and len(np.unique(data.level)) > 100 and not model.coupled:
            data = replace(data, level=heights.rounded(data.level, SCALE / 8))
        sites = data.sites()
        terms = model.site_terms(sites)
        encoding = Encoding(model, sites, terms)
        kernel, points, scale = in_unit_errors(encoding, sites, terms, ())
        equations, scale = Equations(encoding, kernel, points), np.broadcast_to(scale, len(data))
        blocks = Blocks.of(some_blocks(equations.coordinates(), _BLOCK, _GIVEN, _BLOCKS[0]))
        return cls(model, names, equations, data.departure, scale, open_errors, blocks, workers)

    def renewed(self, x: Floats) -> "_Trials":
        factors, kept = self._factors(x), np.ones(len(self.departure), bool)
        whitened = np.abs(self.innovations(x)[0])
        wild = whitened > _WILD * max(_size(whitened), 0.1)
        kept[self.blocks.rows[self.blocks.counted[wild]]] = False
        by = {"time": TIME, "height": VERTICAL, "elevation": ELEVATION} | dict.fromkeys(
            "xyz", LENGTH
        )
        shrink = [factors.get(by.get(axis, ""), 1.0) for axis in self.equations.stretches]
        rows = np.flatnonzero(kept)
        found = some_blocks(
            self.equations.coordinates()[rows] / shrink,
            _BLOCK,
            _GIVEN,
            int(np.clip(len(rows) / _DATA_A_BLOCK, *_BLOCKS)),
        )
        return replace(self, blocks=Blocks.of([(rows[given], rows[own]) for given, own in found]))

    def maximised(self, x: Floats, steps: int) -> Estimate:
        spread = np.array([_SPREADS[name] for name in self.names])
        return maximise(self.innovations, x, spread, np.arange(len(x)), steps)

    def loss_in_gaps(self, x: Floats) -> float:
        """Of the first terms, whose data are far from any that they are given."""
        whitened, logs = (terms[:_SPARSE] for terms in self.innovations(x))
        return float(np.sum(logs + np.minimum(whitened**2, _WILD**2) / 2))

    def _factors(self, x: Floats) -> dict[str, float]:
        return dict.fromkeys(_SPREADS, 1.0) | dict(zip(self.names, np.exp(x).tolist(), strict=True))

    def innovations(self, x: Floats) -> Innovations:
        by, rows, kernel = self._factors(x), self.blocks.rows, self.equations.model
        data = self.equations.data.take(rows)
        noise = np.where(self.open_errors[rows], by[NOISE] ** 2, by[STD] ** -2) * data["noise"]
        data = data.replace(noise=noise, time=data["time"] / by[TIME])
        if ELEVATION in self.names:
            data = data.replace(elevation=data["elevation"] / by[ELEVATION])
        if LENGTH in self.names:
            data = data.replace(length=data.values["length"] * by[LENGTH] * self.factor)
            kernel = kernel.replace(**_shape(self.family))
        encoding = self.equations.encoding
        if VERTICAL in self.names and encoding.coordinate and encoding.levels is not None:
            between = in_coordinate(self._vertical(by[VERTICAL]), encoding.coordinate)
            kernel = kernel.replace(
                vertical=tabulate(between, encoding.levels, encoding.levels, "")
            )
        scale = self.scale[rows] * by[STD]
        return self.blocks.innovations(kernel, data, self.departure[rows], scale, self.workers)

    def _vertical(self, factor: float) -> Vertical:
        start = self.model.vertical_correlations[0]
        return replace(start, scale=resized(start.scale, factor))

    def result(self, x: Floats) -> Estimated:
        by, model = self._factors(x), self.model
        new: dict[str, Any] = {}
        if STD in self.names and self.open_errors.all():  # Huber's loss leaves heavy tails out
            by[STD] *= max(_size(self.innovations(x)[0]), 1)
        if LENGTH in self.names:
            length = model.correlation.length_km * by[LENGTH] * self.factor
            new[LENGTH] = self.family(rounded(length))
        if VERTICAL in self.names:
            own = self._vertical(by[VERTICAL])
            new[VERTICAL] = replace(own, scale=resized(own.scale, 1, digits=True))
        for name in {STD, TIME, ELEVATION} & set(self.names):
            new[name] = resized(getattr(model, name), by[name], digits=True)
        return Estimated(replace(model, **new), by[STD] * by[NOISE])


def _size(whitened: Floats) -> float:
    """The RMS, with each value held within several times it."""
    size = 1.0
    for _ in range(3):
        size = float(np.sqrt(np.mean(np.minimum(whitened**2, (5 * size) ** 2))))
    return size


def rounded(value: float) -> float:
    """To three digits, so that the record of a run is short and still repeats it."""
    return float(f"{value:.3g}")


def resized(size: Any, factor: float, digits: bool = False) -> Any:
    """A number, or a profile of them by level."""
    if isinstance(size, Mapping):
        return {level: resized(value, factor, digits) for level, value in size.items()}
    return rounded(size * factor) if digits else size * factor
