"""Franke, Barker and Goerss (1987): what a wrong correlation costs.

As in the paper, degrees of latitude and longitude serve as plane coordinates. They are given to
pyoi as if they were km.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from pyoi.base import AnalysisWarning, Floats
from pyoi.covariance.background_errors import ScalarErrors
from pyoi.covariance.horizontal.autoregressive import SOAR, TOAR
from pyoi.covariance.horizontal.custom import Custom
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.covariance.horizontal.special_functions import BesselSeries, DampedCosine
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.studies.network.design import ExpectedError, Network
from pyoi.studies.papers.figure_data import Contours, Panel, Paper, Points, Value

Stations = tuple[Floats, Floats]


def _nse(b: float, constant: float = 0.0) -> Isotropic:
    return Gaussian(b / 2**0.5, constant=constant)


def _soar(b: float, constant: float = 0.0) -> Isotropic:
    return SOAR(1 / b, constant=constant)


def _toar(a: float, b: float, c: float, constant: float) -> Isotropic:
    if constant >= 0:
        return TOAR(1 / b, 1 / c, 2 * np.pi / a, constant=constant)
    shape = _toar(a, b, c, 0)
    return Custom(lambda s: constant + (1 - constant) * shape(np.minimum(s, 40)), 1)


def _cosine(a: float, b: float, c: float, steady: float) -> Isotropic:
    return DampedCosine(1 / b, 2 * np.pi / a, 1 - steady, c)


TRUTH = BesselSeries(30, [0.3335, 0.1844, 0.1031, 0.0362, 0.0554, 0.0400], constant=0.2474)
_FOUR_TERMS = BesselSeries(30, [0.3090, 0.2213, 0.0930, 0.0956], constant=0.2811)
_BEST_SOAR = _soar(0.2055, 0.2722)
#: Each assumed correlation, with the published errors of the three regions.
TABLE_1: dict[str, tuple[Isotropic, str]] = {
    "Bessel, six terms": (TRUTH, "0.2667, 0.3752, 0.7483"),
    "Bessel, four terms": (_FOUR_TERMS, "0.3046, 0.4088, 0.7503"),
    "NSE b 10": (_nse(10), "0.3047, 0.4184, 0.7822"),
    "NSE b 14.88, A 0.32": (_nse(14.88, 0.32), "0.3688, 0.5282, 0.7631"),
    "NSE b 10, A 0.25": (_nse(10, 0.25), "0.3098, 0.4158, 0.7541"),
    "NSE b 15": (_nse(15), "0.3619, 0.4414, 0.7649"),
    "NSE b 12.31, A 0.3205": (_nse(12.31, 0.3205), "0.3474, 0.4299, 0.7593"),
    "SOAR b 0.1215": (_soar(0.1215), "0.3034, 0.4022, 0.7562"),
    "SOAR b 0.1374": (_soar(0.1374), "0.2931, 0.3968, 0.7562"),
    "SOAR b 0.2055, A 0.2722": (_BEST_SOAR, "0.2780, 0.3859, 0.7491"),
    "SOAR b 0.2654, A 0.3758": (_soar(0.2654, 0.3758), "0.2743, 0.3825, 0.7495"),
    "TOAR a 0.4732": (_toar(0.4732, 0.3828, 0.0914, 0.1974), "0.2717, 0.3794, 0.7485"),
    "TOAR a 0.4468": (_toar(0.4468, 0.1482, 0.0052, -5.9965), "0.2697, 0.3801, 0.7514"),
    "damped cosine a 0.4749": (_cosine(0.4749, 0.1367, 0.5, 0.9592), "0.2686, 0.3779, 0.7486"),
    "damped cosine a 1.2236": (_cosine(1.2236, 0.1507, 0.5, 1.0027), "0.2749, 0.3734, 0.7491"),
    "damped cosine a 0.7009": (_cosine(0.7009, 0.2069, 0.3753, 1.0105), "0.2692, 0.3779, 0.7484"),
    "damped cosine a 0.7987": (_cosine(0.7987, 0.2350, 0.3317, 1.0147), "0.2706, 0.3784, 0.7485"),
}
_RATIO = 1 / 3  # of the observations' error to the background's
_DEGREES = np.linspace(0, 30, 121)
_INTERIOR = {"x": np.arange(2.5, 30, 2.5), "y": np.arange(2.5, 20, 2.5)[:, None]}
_FINE = {"x": np.linspace(0, 30, 61), "y": np.linspace(0, 20, 41)[:, None]}


def _scattered(count: int) -> Stations:
    """Simulated stations in the unit square, about as even as a radiosonde network.

    They are a lattice with irrational steps, so that no random generator can change them.
    """
    plastic, n = 1.324717957244746, np.arange(1, count + 1)
    return (0.5 + n / plastic) % 1, (0.5 + n / plastic**2) % 1


def _regions() -> dict[str, Stations]:
    """Simulated, with the paper's counts: all land, land in the west, and three islands."""
    (x, y), (east, north) = _scattered(36), _scattered(24)
    coast = np.append(east * (10 + 10 * north), 23), np.append(20 * north, 5)
    islands = np.array([4.0, 17, 27]), np.array([7.0, 17, 8])
    return {"mid-US": (30 * x, 20 * y), "east coast": coast, "mid-Atlantic": islands}


def expected(
    stations: Stations,
    assumed: Isotropic,
    true: Isotropic = TRUTH,
    ratio: float = _RATIO,
    targets: dict[str, Floats] = _INTERIOR,
) -> ExpectedError:
    """The stations are in degrees from the corner of a region of 30 by 20."""
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):  # some are invalid
        return Network(
            {"x": stations[0], "y": stations[1], "error": ratio},
            ScalarErrors(assumed),
            true_errors=ScalarErrors(true),
            true_observation_errors=ObservationErrors(_RATIO),
        ).expected_error(targets)


def paper() -> Paper:
    fits = {"six terms": 0.8592 * TRUTH(_DEGREES), "four terms": 0.8270 * _FOUR_TERMS(_DEGREES)}
    soars = {
        f"{n}: b {b}, A {constant}": _soar(b, constant)
        for n, (b, constant) in enumerate([(0.5, 0), (0.3, 0), (0.3, 0.15), (0.2055, 0.2722)], 1)
    }
    ratios = np.linspace(0.1, 1, 19)
    figures: dict[str, Sequence[Panel]] = {
        "1": [_curves("The two Bessel series, with their intercepts", fits)],
        "2": _with_maps(TRUTH),
        "3": _with_maps(_BEST_SOAR),
        "4": [_curves("Four SOARs", {label: soar(_DEGREES) for label, soar in soars.items()})],
        "5": [_sweep("assumed SOAR, of which 4 is true", [1, 2, 3, 4], [*soars.values()], _RATIO)],
        "6": [_sweep("assumed ratio of errors, of which 1/3 is true", ratios, _BEST_SOAR, ratios)],
    }
    values = [
        Value(label, published, [expected(at, assumed).rms for at in _regions().values()], 4)
        for label, (assumed, published) in TABLE_1.items()
    ]
    return Paper("Franke, Barker and Goerss (1987)", figures, values)


def _curves(title: str, curves: dict[str, Floats]) -> Panel:
    return Panel(title, "degrees", "correlation", {k: (_DEGREES, y) for k, y in curves.items()})


def _with_maps(assumed: Isotropic) -> list[Panel]:
    curves = {"true": TRUTH(_DEGREES), f"assumed {type(assumed).__name__}": assumed(_DEGREES)}
    panels = [_curves("The correlations", curves)]
    x, y = np.broadcast_arrays(*_FINE.values())
    for name, stations in _regions().items():
        error = expected(stations, assumed, targets=_FINE).error
        contours = Contours(x, y, error, np.append(np.arange(4, 8) / 20, np.arange(4, 11) / 10))
        title = f"Expected error, {name}: {len(stations[0])} simulated stations"
        panels.append(Panel(title, "degrees", "degrees", {}, {"": stations}, contours, is_map=True))
    return panels


def _sweep(label: str, x: Floats | list[int], assumed: object, ratios: object) -> Panel:
    cases = list(np.broadcast(np.array(assumed, object), np.array(ratios)))
    lines: dict[str, Points] = {
        name: (x, [expected(stations, one, _BEST_SOAR, ratio).rms for one, ratio in cases])
        for name, stations in _regions().items()
    }
    return Panel("On simulated stations", label, "RMS error over the background's", lines)
