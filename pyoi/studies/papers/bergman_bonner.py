"""Bergman and Bonner (1975): the error at the centre of 12 stations, against their spacing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.studies.network.lattice import lattice_error
from pyoi.studies.papers.figure_data import Contours, Panel, Paper, Points, Value

_LENGTH = (2 * 1.56e-6) ** -0.5  # of exp(-k s²), with k per km²
#: The length of the observations' errors, by their k.
_NOISE = {"independent errors": 0.0, "errors with 4k": _LENGTH / 2, "errors with k": _LENGTH}
_SPACING = np.arange(0.0, 1601, 25)


def _error(spacing: ArrayLike, size: ArrayLike, length: ArrayLike = 0) -> Floats:
    return lattice_error(Gaussian(_LENGTH), spacing, size, length)


def paper() -> Paper:
    figures: dict[str, Sequence[Panel]] = {}
    for number, size in zip("345", (0.25, 0.5, 1.0), strict=True):
        lines: dict[str, Points] = {
            label: (_SPACING, _error(_SPACING, size, length)) for label, length in _NOISE.items()
        }
        lines["perfect data"] = _SPACING, _error(_SPACING, 0)
        title = f"Observation error of {size:g} times the background's"
        figures[number] = [Panel(title, "spacing, km", "error over the background's", lines)]
    x, y = np.meshgrid(_SPACING, np.linspace(0, 1, 21))
    for number, (label, length) in zip("678", _NOISE.items(), strict=True):
        contours = Contours(x, y, _error(x, y, length), np.arange(1, 10) / 10)
        title, size_label = (
            f"Analysis error, for {label}",
            "observation error over the background's",
        )
        figures[number] = [Panel(title, "spacing, km", size_label, contours=contours)]
    return Paper("Bergman and Bonner (1975)", figures, _values())


def _values() -> list[Value]:
    sizes, near = np.array([0.25, 0.5, 1]), [100, 300, 500]
    half, whole = _LENGTH / 2, _LENGTH
    return [
        Value(
            "Equation 14a: zero spacing, independent", "0.072, 0.143, 0.277", _error(0, sizes), 3
        ),
        Value(
            "Equation 14b: zero spacing, correlated",
            "0.243, 0.447, 0.707",
            _error(0, sizes, whole),
            3,
        ),
        Value("Perfect data at 200 and 400 km", "negligible", _error([200, 400], 0), 3),
        Value("0.5 with 4k, at 100, 300 and 500 km", "almost constant", _error(near, 0.5, half), 3),
        Value("0.5 with k, at 100, 300 and 500 km", "almost constant", _error(near, 0.5, whole), 3),
        Value(
            "4k over independent, at 200 km",
            "at least 2",
            _error(200, sizes, half) / _error(200, sizes),
            2,
        ),
        Value(
            "k over independent, at 300 km",
            "at least 2",
            _error(300, sizes, whole) / _error(300, sizes),
            2,
        ),
        Value("The background's correlation at 500 km", "about 0.5", Gaussian(_LENGTH)(500), 2),
    ]
