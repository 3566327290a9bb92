"""The values of Lorenc (1981), section 5, recomputed to more figures. They are for a plane."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from pyoi import Gaussian, HeightWindErrors, Interpolator, ScalarErrors

pytestmark = pytest.mark.usefixtures("simd")

GEOSTROPHIC = 9.80665 / (2 * 7.292115e-5 * np.sin(np.radians(60)) * 500e3)
ERRORS = HeightWindErrors(
    Gaussian(500),
    height_std={1000: 18, 500: 21},
    wind_std={1000: 18 * GEOSTROPHIC, 500: 21 * GEOSTROPHIC},
    vertical=[[1, 0.237], [0.237, 1]],
    coupling=1,
    divergent_fraction=0,
)


def line(*data):
    variable, pressure, x, error = zip(*data, strict=True)
    table = {"variable": variable, "pressure": pressure, "x": x, "error": error}
    return table | {"y": 0, "pressure_bottom": 1000}


def target(variable):
    return {"variable": variable, "pressure": 500, "x": 0, "y": 0}


def test_the_background_errors():
    b = ERRORS.covariance(line(("thickness", 500, 0, 0), ("v", 500, 0, 0)))
    assert np.sqrt(np.diag(b)) == approx([24.20, 3.261], rel=2e-4)


@pytest.mark.parametrize(
    ("names", "perfect", "typical"),
    [
        ("z", [20.78, 0.144], [20.81, 0.125]),
        ("t", [19.06, 0.419], [20.25, 0.167]),
        ("v", [18.85, 0.441], [20.14, 0.182]),
        ("tv", [14.35, 0.611, 0.628], [19.12, 0.192, 0.206]),
        ("zv", [18.41, 0.192, 0.461], [19.89, 0.142, 0.188]),
        ("zt", [16.70, 0.520, 0.699], [19.67, 0.225, 0.215]),
        ("ztv", [1.89, 0.853, 1.147, 0.880], [18.29, 0.262, 0.250, 0.224]),
    ],
)
def test_table_1(names, perfect, typical):
    data = {
        "z": ("height", 1000, -500, 7),
        "t": ("thickness", 500, -500, 29.8),
        "v": ("v", 500, -250, 3.9),
    }
    sites = line(*(data[name] for name in names))
    scale = np.sqrt(np.diag(ERRORS.covariance(sites))) / 21
    for table, (error, *weights) in ((sites | {"error": 0}, perfect), (sites, typical)):
        oi = Interpolator(table, ERRORS)
        assert oi.error(target("height")) == approx(error, abs=0.0051)
        assert oi.weights(target("height")) * scale == approx(weights, abs=0.00051)


@pytest.mark.parametrize(
    ("thicknesses", "winds", "error"),
    [
        ([500], [], 2.960),
        ([-500, 500], [], 2.512),
        ([-250, 250], [], 2.367),
        ([-250, 250], [0], 0.381),
        ([], [0], 3.168),
    ],
)
def test_table_2(thicknesses, winds, error):
    data = [("thickness", 500, x, 0) for x in thicknesses] + [("v", 1000, x, 0) for x in winds]
    assert Interpolator(line(*data), ERRORS).error(target("v")) == approx(error, abs=0.00051)


def test_figure_1():
    height, wind = ("height", 500, 300, 0), ("v", 500, 0, 0)
    for data, error in (([wind], 21), ([height], 11.55), ([height, wind], 5.49)):
        assert Interpolator(line(*data), ERRORS).error(target("height")) == approx(
            error, abs=0.0051
        )


X = 500.0 * np.arange(-4, 5)
WAVE = 20 * (-1.0) ** np.arange(9)


def wave(length, error=7):
    return Interpolator({"x": X, "y": 0, "error": error}, ScalarErrors(Gaussian(length), 18))


@pytest.mark.parametrize(("length", "centre"), [(300, 55.42), (500, 43.90), (700, 40.12)])
def test_figure_2(length, centre):
    assert 40 + wave(length).increment(WAVE, {"x": 0, "y": 0}) == approx(centre, abs=0.0051)


@pytest.mark.parametrize(("length", "highest"), [(500, 96.4), (700, 311.8)])
def test_perfect_data_overshoot(length, highest):
    analysis = 40 + wave(length, 0).increment(WAVE, {"x": np.arange(4000), "y": 0})
    assert analysis.max() == approx(highest, abs=0.051)


@pytest.mark.parametrize(("shrink", "highest"), [(1, 302.7), (100, 311.8)])
def test_the_sphere_tends_to_the_plane(shrink, highest):
    degrees = np.degrees(1 / 6371) / shrink
    errors = ScalarErrors(Gaussian(700 / shrink), 18)
    oi = Interpolator({"lat": 0, "lon": X * degrees, "error": 0}, errors)
    analysis = 40 + oi.increment(WAVE, {"lat": 0, "lon": np.arange(4000) * degrees})
    assert analysis.max() == approx(highest, abs=0.051)


@pytest.mark.parametrize(
    ("length", "score", "failures", "dropped"), [(500, 3.89, 3, [0]), (700, 3.91, 5, [-1000, 1000])]
)
def test_figure_5(length, score, failures, dropped):
    oi = wave(length)
    printed = oi.check(WAVE)
    assert not printed.rejected.any()
    assert printed.score.max() == approx(score, abs=0.0051)
    assert (oi.check(WAVE, allowance=0.03, trusted=True).score > 4).sum() == failures
    assert X[oi.check(WAVE, allowance=0.03).rejected].tolist() == dropped
