"""Correlations between levels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError, positive
from pyoi.covariance.parameters import Varying, check_levels, levels_in
from pyoi.data.levels import ALTITUDE, DEPTH, PRESSURE, VerticalCoordinate
from pyoi.data.sites import numbers, returned

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Between = Callable[[Floats, Floats], Any]
# A scale or a profile of them, the name of a form, a function such as Vertical,
# (levels, matrix), or a matrix.
VerticalLike: TypeAlias = (
    "float | Mapping[float, float] | str | Between | tuple[ArrayLike, ArrayLike] | pd.DataFrame"
    " | xr.DataArray | ArrayLike"
)

FORMS: dict[str, Callable[[Floats], Floats]] = {
    "rational": lambda s: 1 / (1 + s * s),
    "gaussian": lambda s: np.exp(-0.5 * s * s),
    "soar": lambda s: (1 + s) * np.exp(-s),
    "exponential": lambda s: np.exp(-s),
}


@dataclass(frozen=True)
class Vertical:
    """The correlation of errors between two levels.

    It is a function of s, their distance over the scale. For pressures p and q that distance is
    |ln(p/q)|, and in depth or altitude it is in metres. Pass it as an error model's `vertical`.

    Parameters
    ----------
    scale : float or dict by level
        The default correlates 1000 and 500 hPa by 0.25, close to Lorenc's 0.237. A dict gives a
        scale that varies, linearly between its levels. s is then the integral of 1 / scale.
    form : {"rational", "gaussian", "soar", "exponential"}
        1 / (1 + s²), exp(-s²/2), (1 + s) exp(-s) or exp(-s).

    Examples
    --------
    >>> import pyoi
    >>> pyoi.Vertical(scale=0.4)(1000, [1000, 850, 500]).round(2)
    array([1.  , 0.86, 0.25])
    """

    scale: float | Mapping[float, float] = 0.4
    form: str = "rational"

    def __post_init__(self) -> None:
        if hasattr(self.scale, "items"):
            Varying.of(self.scale, "the vertical scale", zero=False)
        else:
            positive(self.scale, "the vertical scale")
        if self.form not in FORMS:
            raise InputError(f"the vertical form is {self.form!r}; give one of {', '.join(FORMS)}")

    def __call__(self, p: ArrayLike, q: ArrayLike) -> Floats:
        """The correlation between two levels.

        Parameters
        ----------
        p, q : array
            Pressures in hPa, which broadcast against each other.

        Returns
        -------
        array
            One correlation for each pair.
        """
        return VerticalIn(self, PRESSURE)(np.asarray(p), np.asarray(q))


@dataclass(frozen=True, eq=False)
class VerticalIn:
    """A Vertical, for levels in some coordinate."""

    given: Vertical
    coordinate: VerticalCoordinate

    def __call__(self, p: Floats, q: Floats) -> Floats:
        p, q, scale = self.coordinate.linear(p), self.coordinate.linear(q), self.given.scale
        s = (
            (self._scales_to(p) - self._scales_to(q))
            if hasattr(scale, "items")
            else (p - q) / scale
        )
        return FORMS[self.given.form](np.abs(s))

    def _scales_to(self, z: Floats) -> Floats:
        """The integral of 1 / scale from the profile's first level."""
        profile = Varying.of(self.given.scale, "the vertical scale").profile
        assert profile
        nodes, scales = levels_in(self.coordinate, profile[0], "the vertical scale"), profile[1]
        whole = np.append(0, np.cumsum(np.diff(nodes) / _mean_scale(scales[:-1], scales[1:])))
        below = np.clip(np.searchsorted(nodes, z, "right") - 1, 0, None)
        part = (z - nodes[below]) / _mean_scale(scales[below], np.interp(z, nodes, scales))
        return np.asarray(whole[below] + part)


def _mean_scale(first: Floats, second: Floats) -> Floats:
    """The logarithmic mean, which is the harmonic mean of a line between them."""
    log = np.log(second / first)
    return np.asarray(first * np.where(log == 0, 1, np.expm1(log) / np.where(log == 0, 1, log)))


#: What serves where an error model has no `vertical`. The sea changes fastest near its surface.
DEFAULTS = {
    PRESSURE: Vertical(),
    DEPTH: Vertical({0.0: 40.0, 100.0: 70.0, 500.0: 250.0, 2000.0: 700.0, 6000.0: 1400.0}),
    ALTITUDE: Vertical(3000.0),
}


def in_coordinate(between: Between, coordinate: VerticalCoordinate) -> Between:
    """A function of the user's own takes whatever levels the data have."""
    if type(between) is Vertical:
        return VerticalIn(between, coordinate)
    if isinstance(between, LevelMatrix):
        levels_in(coordinate, between.levels, "vertical")
        return _MatrixIn(between, coordinate)
    return between


@dataclass(frozen=True, eq=False)
class LevelMatrix:
    """Correlations at given levels. A level between two is their mixture, so it stays valid."""

    levels: Floats
    matrix: Floats

    @classmethod
    def of(cls, levels: Any, matrix: Any, name: str) -> "LevelMatrix":
        levels, matrix = numbers(levels, f"{name}'s levels"), numbers(matrix, name)
        if levels.ndim != 1 or not levels.size or matrix.shape != 2 * levels.shape:
            raise InputError(f"{name} has shape {matrix.shape} for {levels.size} levels")
        check_levels(levels, name)
        if len(set(levels)) < len(levels):
            raise InputError(f"{name} has levels {levels.tolist()}; give distinct ones in hPa or m")
        check_table(matrix, name)
        if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
            raise InputError(
                f"{name} has the eigenvalue {least:.2g}; give a positive semi-definite matrix"
            )
        order = np.argsort(levels)
        return cls(levels[order], matrix[np.ix_(order, order)])

    def __call__(self, p: Floats, q: Floats) -> Floats:
        return _MatrixIn(self, PRESSURE)(p, q)


@dataclass(frozen=True, eq=False)
class _MatrixIn:
    given: LevelMatrix
    coordinate: VerticalCoordinate

    def __call__(self, p: Floats, q: Floats) -> Floats:
        first, second = self._mixture(p), self._mixture(q)
        product = self._product(first, second)
        return product / np.sqrt(self._product(first, first) * self._product(second, second))

    def _mixture(self, level: Floats) -> list[tuple[Any, Floats]]:
        count, linear = len(self.given.levels), self.coordinate.linear
        place = np.interp(linear(level), linear(self.given.levels), np.arange(count))
        below = place.astype(np.intp)
        return [(below, 1 - place + below), (np.minimum(below + 1, count - 1), place - below)]

    def _product(self, first: list[tuple[Any, Floats]], second: list[tuple[Any, Floats]]) -> Any:
        return sum(v * w * self.given.matrix[i, j] for i, v in first for j, w in second)


def vertical_of(given: Any, name: str, profile: Any = None) -> Between:
    """Any of the accepted forms as a function. A bare matrix has the levels of `profile`."""
    if given is None:
        return Vertical()
    if callable(given):
        return given
    if isinstance(given, str):
        return Vertical(form=given)
    if hasattr(given, "columns"):
        return _labelled(given.index, given.columns, given, name)
    if hasattr(given, "dims") and given.ndim == 2:
        return _labelled(given[given.dims[0]], given[given.dims[1]], given, name)
    if isinstance(given, Mapping):
        return Vertical(given)
    if isinstance(given, tuple | list) and len(given) == 2 and np.ndim(given[1]) == 2:
        return LevelMatrix.of(given[0], given[1], name)
    if isinstance(given, tuple | list | np.ndarray) and np.ndim(given):
        if not hasattr(profile, "keys"):
            raise InputError(f"{name} is a matrix without levels; give (levels, matrix)")
        return LevelMatrix.of(list(profile.keys()), given, name)
    return Vertical(positive(given, name))


def _labelled(rows: Any, columns: Any, matrix: Any, name: str) -> LevelMatrix:
    if not np.array_equal(numbers(rows, name), numbers(columns, name)):
        raise InputError(f"{name}'s rows and columns differ; label both with the same hPa")
    return LevelMatrix.of(rows, matrix, name)


def tabulate(between: Between, rows: Floats, columns: Floats, name: str) -> Floats:
    p, q, table = rows[:, None], columns[None, :], np.empty((len(rows), len(columns)))
    if isinstance(between, VerticalIn):  # a few rows at a time, which stay in cache
        for first in range(0, len(rows), step := 32):
            table[first : first + step] = between(p[first : first + step], q)
        return table
    if not isinstance(between, _MatrixIn):
        p, q = np.broadcast_arrays(p, q)
    table[:] = returned(between(p, q), table.shape, name)
    if not (np.abs(table) <= 1 + 1e-6).all():
        bad = table[~(np.abs(table) <= 1 + 1e-6)][0]
        raise InputError(f"{name} gives {bad:g}; a correlation is from -1 to 1")
    return table


def check_table(table: Floats, name: str) -> None:
    if not (np.abs(np.diagonal(table) - 1) <= 1e-6).all():
        raise InputError(f"{name} is not 1 between a level and itself; give correlations")
    if not (np.abs(table - table.T) <= 1e-6).all():
        raise InputError(f"{name} is not symmetric; it must give the same for (p, q) and (q, p)")


def scales_in_metres(between: Between, levels: Floats) -> Floats:
    """At each level, the distance onward over which the correlation falls to 0.6."""
    steps = 0.01 * 1.2 ** np.arange(85)
    values = returned(
        between(*np.broadcast_arrays(levels[:, None], levels[:, None] + steps)),
        (len(levels), len(steps)),
        "vertical",
    )
    below = np.broadcast_to(values, (len(levels), len(steps))) < 0.6
    return np.asarray(steps[np.where(below.any(axis=1), below.argmax(axis=1), -1)])
