"""What scripts call around an analysis: neighbourhoods, gradients and coordinates."""

import gridpp_cases as cases
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyoi.compat.gridpp as ours
from pyoi import InputError

STATISTICS = {"Mean": np.mean, "Sum": np.sum, "Min": np.min, "Max": np.max, "Count": len}


@pytest.fixture
def gridpp():
    return pytest.importorskip("gridpp")


def with_gaps(shape):
    rng = np.random.default_rng(0)
    values = rng.normal(size=shape).astype(np.float32)
    values[rng.random(shape) < 0.2] = values[:3, :3] = np.nan
    values[-1, -1] = np.inf
    return values


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("reach", [0, 1, 2, 3, 5, 10**9])
def test_a_neighbourhood_matches_a_loop(name, reach):
    values = with_gaps((8, 13))
    values[4, 0] = 1e30
    found = ours.neighbourhood(values, reach, getattr(ours, name))
    expected = np.full(values.shape, 0.0 if name == "Count" else np.nan)
    for i, j in np.ndindex(values.shape):
        square = values[max(i - reach, 0) : i + reach + 1, max(j - reach, 0) : j + reach + 1]
        if len(known := square[np.isfinite(square)].astype(float)):
            expected[i, j] = STATISTICS[name](known)
    assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("shape", [(8, 13), (1, 6), (8, 13, 3)])
def test_a_neighbourhood_matches_gridpp(gridpp, name, shape):
    for reach in 0, 1, 4:
        found, expected = (
            g.neighbourhood(with_gaps(shape), reach, getattr(g, name)) for g in (ours, gridpp)
        )
        assert found.dtype == expected.dtype
        assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("downscaler", ["Nearest", "Bilinear"])
@pytest.mark.parametrize("times", [(), (2,)])
@pytest.mark.parametrize("shape", [(30,), (4, 6)])
def test_a_gradient_matches_gridpp(gridpp, downscaler, times, shape):
    source, to = cases.make(0, (9, 12), gaps=True), cases.make(1, shape, span=0.93, gaps=True)
    values = np.broadcast_to(source.background, (*times, 9, 12))
    found, expected = (
        g.simple_gradient(source.places(g)[0], to.places(g)[0], values, -0.01, vars(g)[downscaler])
        for g in (ours, gridpp)
    )
    assert found.shape == expected.shape
    assert_allclose(found, expected, atol=1e-3)


def test_a_gradient_recovers_a_field_that_follows_the_terrain():
    grid, points = cases.make(0).places(ours)
    for downscaler in ours.Nearest, ours.Bilinear:
        found = ours.simple_gradient(grid, points, 9 - grid.get_elevs() / 100, -0.01, downscaler)
        assert_allclose(found, 9 - points.get_elevs() / 100, atol=1e-5)


GRID = [[0, 0], [1, 1]], [[0, 1], [0, 1]]
ALIKE = {
    "a place": lambda g: g.convert_coordinates(60, 10, g.Geodetic),
    "places": lambda g: g.convert_coordinates([60, -5], [10, 200], g.Geodetic)[1:],
    "a plane": lambda g: g.convert_coordinates(1, 2, g.Cartesian),
    "no places": lambda g: g.convert_coordinates([], [], g.Geodetic)[1:],
    "no columns": lambda g: g.Grid([[], []], [[], []]).get_lats(),
    "their size": lambda g: g.Grid([[], []], [[], []]).size(),
    "no rows": lambda g: g.Grid(np.zeros((0, 3)), np.zeros((0, 3))).get_lats(),
    "no neighbours": lambda g: g.Grid(*GRID).get_neighbours(9, 9, 1),
    "no targets": lambda g: g.nearest(g.Grid(*GRID), g.Grid([[]], [[]]), GRID[0]),
    "no values": lambda g: g.neighbourhood([[]], 1, g.Mean),
    "no members": lambda g: g.neighbourhood(np.zeros((3, 2, 0)), 1, g.Min),
    "single precision": lambda g: g.BarnesStructure(2000).corr(
        g.Point(0, 0, 0, 0, g.Cartesian), g.Point(1000, 0, 0, 0, g.Cartesian)
    ),
    "from nowhere": lambda g: g.BarnesStructure(2000).corr(
        g.Point(np.nan, 0, 0, 0, g.Cartesian), g.Point(0, 0, 0, 0, g.Cartesian)
    ),
    "constants": lambda g: [g.Mean, g.Sum, g.Min, g.Max, g.Count, g.Nearest, g.Bilinear],
    "version": lambda g: g.__version__.split(".")[:2],
}


@pytest.mark.parametrize("name", ALIKE)
def test_small_things_are_exactly_alike(gridpp, name):
    found, expected = ALIKE[name](ours), ALIKE[name](gridpp)
    assert np.shape(found) == np.shape(expected)
    assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("halfwidth", lambda: ours.neighbourhood([[1]], -1, ours.Mean)),
        ("halfwidth", lambda: ours.neighbourhood([[1]], 1.5, ours.Mean)),
        ("statistic", lambda: ours.neighbourhood([[1]], 1, 20)),
        ("input", lambda: ours.neighbourhood([1], 1, ours.Mean)),
        ("downscaler", lambda: ours.simple_gradient(*[ours.Grid(*GRID)] * 2, GRID[0], 1, 2)),
        ("elev_gradient", lambda: ours.simple_gradient(*[ours.Grid(*GRID)] * 2, GRID[0], [1, 2])),
        ("ivalues", lambda: ours.simple_gradient(*[ours.Grid(*GRID)] * 2, [[1]], 1)),
        ("lats", lambda: ours.convert_coordinates(91, 0, ours.Geodetic)),
        ("lats", lambda: ours.convert_coordinates(*GRID, ours.Geodetic)),
        ("lons", lambda: ours.convert_coordinates([1, 2], [0], ours.Geodetic)),
        ("type", lambda: ours.convert_coordinates(0, 0, 2)),
        ("lats", lambda: ours.Point(np.nan, 0)),
    ],
)
def test_bad_arguments_are_named(name, call):
    with pytest.raises(InputError, match=f"^{name} "):
        call()
