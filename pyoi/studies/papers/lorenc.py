"""Lorenc (1981), section 5: examples on a line."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyoi.base import Floats
from pyoi.constants import GRAVITY, ROTATION
from pyoi.covariance.background_errors import HeightWindErrors, ScalarErrors
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.interpolation.interpolator import Interpolator
from pyoi.studies.papers.figure_data import Panel, Paper, Points, Value

_GEOSTROPHIC = GRAVITY / (2 * ROTATION * np.sin(np.radians(60)) * 500e3)
_ERRORS = HeightWindErrors(
    Gaussian(500),
    height_std={1000: 18, 500: 21},
    wind_std={1000: 18 * _GEOSTROPHIC, 500: 21 * _GEOSTROPHIC},
    vertical=[[1, 0.237], [0.237, 1]],
    coupling=1,
    divergent_fraction=0,
)
#: Variable, hPa, km and error.
Datum = tuple[str, float, float, float]
_DATA: dict[str, Datum] = {
    "z": ("height", 1000, -500, 7),
    "t": ("thickness", 500, -500, 29.8),
    "v": ("v", 500, -250, 3.9),
}
# The error and the weights, from perfect data and from typical ones.
_TABLE_1 = {
    "z": ("20.8, 0.143", "20.8, 0.125"),
    "t": ("19.1, 0.419", "20.3, 0.166"),
    "v": ("18.9, 0.441", "20.1, 0.182"),
    "tv": ("14.4, 0.611, 0.628", "19.1, 0.191, 0.206"),
    "zv": ("18.4, 0.192, 0.461", "19.9, 0.142, 0.188"),
    "zt": ("16.7, 0.520, 0.699", "19.7, 0.225, 0.215"),
    "ztv": ("1.9, 0.853, 1.147, 0.880", "18.3, 0.262, 0.250, 0.224"),
}
_TABLE_2 = [([500], []), ([-500, 500], []), ([-250, 250], []), ([-250, 250], [0]), ([], [0])]

_STATIONS, _WAVE, _GUESS = 500.0 * np.arange(-4, 5), 20 * (-1.0) ** np.arange(9), 40
_X = np.arange(0.0, 4001, 5)
_ALLOWANCE = 0.03  # with the printed 0.1, no datum fails


def paper() -> Paper:
    checked = f"With the check, at an allowance of {_ALLOWANCE}"
    figures = {
        "1": [_figure_1()],
        "2": [_wave_panel("A wave of 1000 km from nine heights", _analysis)],
        "3": [_wave_panel("With the background's error doubled", lambda s: _analysis(s, std=36))],
        "4": [_wave_panel("From only the two nearest data", _from_two)],
        "5": [_wave_panel(checked, lambda s: _analysis(s, kept=~_rejected(s)))],
    }
    return Paper("Lorenc (1981)", dict(figures), [*_tables(), *_figure_values()])


def _sites(*data: Datum) -> dict[str, Any]:
    columns = dict(
        zip(("variable", "pressure", "x", "error"), zip(*data, strict=True), strict=True)
    )
    return columns | {"y": 0, "pressure_bottom": 1000}


def _target(variable: str) -> dict[str, Any]:
    return {"variable": variable, "pressure": 500, "x": 0, "y": 0}


def _error(variable: str, *data: Datum) -> float:
    return float(Interpolator(_sites(*data), _ERRORS).error(_target(variable)))


def _tables() -> Iterator[Value]:
    for column, kind in enumerate(("perfect", "typical")):
        for names, published in _TABLE_1.items():
            sites = _sites(*(_DATA[name] for name in names)) | ({} if column else {"error": 0})
            oi, target = Interpolator(sites, _ERRORS), _target("height")
            weights = oi.weights(target) * np.sqrt(np.diag(_ERRORS.covariance(sites))) / 21
            quantity = f"Table 1, {kind} {', '.join(names)}: error and weights"
            yield Value(quantity, published[column], np.append(oi.error(target), weights), 3)
    errors = [
        _error(
            "v", *(("thickness", 500, x, 0) for x in layers), *(("v", 1000, x, 0) for x in winds)
        )
        for layers, winds in _TABLE_2
    ]
    yield Value("Table 2, rows b to f, m/s", "2.96, 2.51, 2.37, 0.38, 3.17", errors, 3)


def _figure_1() -> Panel:
    x = np.arange(-1500.0, 1501, 25)
    heights: dict[str, list[Datum]] = {
        "A: the wind alone": [],
        "B: and a height at 900 km": [("height", 500, 900, 0)],
        "C: and a height at 300 km": [("height", 500, 300, 0)],
    }
    lines: dict[str, Points] = {
        label: (x, [_error("height", ("v", 500, km, 0), *data) for km in x])
        for label, data in heights.items()
    }
    return Panel("Error of the 500 hPa height", "position of the wind, km", "m", lines)


def _on_the_line(length: float, std: float = 18, error: float = 7, kept: Any = ...) -> Interpolator:
    sites = {"x": _STATIONS[kept], "y": 0, "error": error}
    return Interpolator(sites, ScalarErrors(Gaussian(length), std))


def _analysis(length: float, std: float = 18, error: float = 7, kept: Any = ...) -> Floats:
    return _GUESS + _on_the_line(length, std, error, kept).increment(_WAVE[kept], {"x": _X, "y": 0})


def _from_two(length: float) -> Floats:
    first = np.minimum(np.searchsorted(_STATIONS, _X, "right") - 1, len(_STATIONS) - 2)
    analyses = np.array([_analysis(length, kept=[i, i + 1]) for i in range(len(_STATIONS) - 1)])
    return analyses[first, np.arange(len(_X))]


def _rejected(length: float) -> Any:
    return _on_the_line(length).check(_WAVE, allowance=_ALLOWANCE).rejected


def _wave_panel(title: str, analysis: Callable[[float], Floats]) -> Panel:
    lines: dict[str, Points] = {f"s = {s} km": (_X, analysis(s)) for s in (300, 500, 700)}
    return Panel(title, "km", "m", lines, {"data": (_STATIONS[4:], _GUESS + _WAVE[4:])})


def _figure_values() -> Iterator[Value]:
    height: Datum = ("height", 500, 300, 0)
    errors = [_error("height", height), _error("height", height, ("v", 500, 0, 0))]
    yield Value("Figure 1, curve C without and with the wind, m", "11.5, 5.5", errors, 2)
    highest = [_analysis(length, error=0).max() for length in (500, 700)]
    yield Value("Overshoot from perfect data, s = 500 and 700 km, m", "96, 311", highest, 1)
    for allowance in (0.1, _ALLOWANCE):
        checks = (
            _on_the_line(s).check(_WAVE, allowance=allowance, trusted=True) for s in (500, 700)
        )
        failures = [(check.score > 4).sum() for check in checks]
        yield Value(f"Figure 5, first failures at an allowance of {allowance}", "3, 5", failures, 0)
    for length, published in ((500, "0"), (700, "-1000, 1000")):
        quantity = f"Figure 5, data rejected for s = {length} km, at km"
        yield Value(quantity, published, _STATIONS[_rejected(length)], 0)
