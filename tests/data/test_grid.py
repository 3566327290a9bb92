import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from pyoi import InputError
from pyoi.data.grids.factory import grid_of, regular_grid


def rows(lat, lon):
    return grid_of(xr.Dataset(coords={"lat": lat, "lon": lon}))


def smooth(lat, lon):
    phi, lam = np.radians(lat), np.radians(lon)
    return np.cos(phi) * np.cos(lam - 1) + 0.5 * np.sin(phi)


def anywhere(n, seed=0):
    rng = np.random.default_rng(seed)
    return np.degrees(np.arcsin(rng.uniform(-1, 1, n))), rng.uniform(-360, 360, n)


def stereographic(x, y):
    return 90 - 2 * np.degrees(np.arctan(np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def polar():
    lat, lon = stereographic(*np.meshgrid(np.linspace(-0.3, 0.3, 41), np.linspace(-0.2, 0.2, 31)))
    return grid_of({"lat": lat, "lon": lon})


def gaussian_latitudes(n):
    return np.degrees(np.arcsin(np.polynomial.legendre.leggauss(n)[0]))[::-1]


def reduced():
    counts = 20 + 4 * np.r_[0:32, 31:-1:-1]
    lon = np.concatenate([np.arange(n) * 360 / n for n in counts])
    return grid_of({"lat": np.repeat(gaussian_latitudes(64), counts), "lon": lon})


def mesh():
    steps = np.arange(4000)
    lat = np.degrees(np.arcsin((2 * steps + 1) / steps.size - 1))
    return grid_of(pd.DataFrame({"Latitude": lat, "Longitude": steps * 137.50776405 % 360}))


def twisted():
    lat, lon = np.meshgrid(np.linspace(-90, 90, 61), np.arange(0, 360, 3.0), indexing="ij")
    return grid_of({"lat": lat, "lon": lon + lat / 3})


GLOBAL = {
    "regular": lambda: regular_grid(3),
    "gaussian": lambda: rows(gaussian_latitudes(64), np.arange(128) * 360 / 128),
    "repeated seam": lambda: rows(np.arange(-90, 91, 3), np.arange(-180, 181, 3)),
    "reduced": reduced,
    "mesh": mesh,
    "twisted": twisted,
}
KINDS = GLOBAL | {"polar": polar, "regional": lambda: rows(np.arange(20, 50), np.arange(170, 200))}


@pytest.fixture(scope="module", params=KINDS)
def grid(request):
    return KINDS[request.param]()


def test_a_smooth_field_is_recovered(grid):
    lat, lon = anywhere(4000)
    stencil = grid.locate(lat, lon)
    miss = (stencil.apply(smooth(grid.lat, grid.lon)) - smooth(lat, lon))[stencil.inside]
    assert miss.size > 30
    assert np.sqrt(np.mean(miss**2)) < 2e-3
    np.testing.assert_allclose(stencil.weight.sum(axis=1), stencil.inside, atol=1e-12)
    assert stencil.weight.min() > -1e-9


def test_the_grids_own_points_are_inside_and_keep_their_values(grid):
    values = smooth(grid.lat, grid.lon)
    found = grid.locate(grid.lat, grid.lon).apply(values)
    np.testing.assert_allclose(found, values.ravel(), atol=1e-9)


def test_impossible_places_are_outside(grid):
    lat = np.ma.array([120, np.nan, 30, 30], mask=[0, 0, 0, 1])
    stencil = grid.locate(lat, [180, 180, np.inf, 180], clamp=True)
    assert np.isnan(stencil.apply(np.ones(grid.shape))).all()


def test_no_places(grid):
    assert grid.locate([], []).apply(np.ones((3, *grid.shape))).shape == (3, 0)


def test_clamping_serves_every_place(grid):
    stencil = grid.locate(*anywhere(200), clamp=True)
    np.testing.assert_allclose(stencil.apply(np.full(grid.shape, 7)), 7)


def test_a_used_grid_pickles(grid):
    before = grid.locate(*anywhere(200))
    after = pickle.loads(pickle.dumps(grid)).locate(*anywhere(200))
    np.testing.assert_array_equal(after.weight, before.weight)


@pytest.mark.parametrize("kind", KINDS)
def test_global_grids_reach_the_poles(kind):
    grid = KINDS[kind]()
    assert grid.is_global == (kind in GLOBAL)
    assert grid.locate([90, -90, 0], [12, 200, 359.9]).inside.all() == grid.is_global


@given(st.integers(0, 2**31), st.floats(-360, 300), st.booleans(), st.booleans())
def test_uneven_rows_match_scipy(seed, west, southward, wrapped):
    rng = np.random.default_rng(seed)
    lat, lon = np.cumsum(rng.uniform(1, 9, 7)), west + np.cumsum(rng.uniform(1, 9, 9))
    values = rng.normal(size=(7, 9))
    y, x = rng.uniform(-5, 60, 200), west + rng.uniform(-5, 70, 200)
    expected = RegularGridInterpolator((lat, lon), values, bounds_error=False)((y, x))
    step = -1 if southward else 1
    stencil = rows(lat[::step], lon % 360 if wrapped else lon).locate(y, x + 360)
    np.testing.assert_allclose(stencil.apply(values[::step]), expected, atol=1e-4)


@pytest.mark.parametrize("lon", [315, -45])
def test_the_seam_of_a_global_grid(lon):
    stencil = rows([-10, 10], [0, 90, 180, 270]).locate(0, lon)
    assert stencil.apply([[4, 0, 0, 2]] * 2) == 3


@pytest.mark.parametrize(
    ("columns", "middle"),
    [([350, 0, 10], 0), ([-10, 0, 10], 0), ([170, -180, -170], 180), ([170, 180, 190], -180)],
)
def test_a_regional_grid_across_a_seam(columns, middle):
    stencil = rows([0, 10], columns).locate(5, middle + np.array([-5, 5, 11, -11, 180]))
    np.testing.assert_array_equal(stencil.apply([[0, 2, 6]] * 2), [1, 4, np.nan, np.nan, np.nan])


def test_a_missing_neighbour_spoils_only_the_places_that_need_it():
    grid = rows(np.float32([10.1, 10.2]), np.float32([250.1, 250.2]))
    found = grid.locate([10.1, 10.15], [250.1, 250.15]).apply([[1, np.nan], [np.inf, np.nan]])
    np.testing.assert_array_equal(found, [1, np.nan])


def test_the_edge_of_a_projected_grid_is_that_of_its_plane():
    x, y = np.random.default_rng(1).uniform(-0.4, 0.4, (2, 3000))
    margin = np.minimum(0.3 - np.abs(x), 0.2 - np.abs(y))
    clear = np.abs(margin) > 1e-4
    inside = polar().locate(*stereographic(x, y)).inside
    np.testing.assert_array_equal(inside[clear], margin[clear] > 0)


def test_a_few_points_serve_themselves_and_their_triangle():
    grid = grid_of({"lat": [0, 0, 1], "lon": [0, 1, 0]})
    found = grid.locate([0, 0.25, 2], [1, 0.25, 2]).apply([0, 4, 8])
    np.testing.assert_allclose(found, [4, 3, np.nan], atol=1e-3)
    assert grid_of({"lat": 5, "lon": 6}).locate([5, 5], [6, 7]).inside.tolist() == [True, False]


def test_regular_grids():
    assert regular_grid(1.875).shape == (97, 192)
    assert regular_grid(5, *anywhere(500)).is_global
    regional = regular_grid(1, [40, 50, np.nan], [175, -175, 0])
    assert regional.locate([40, 50, 45], [175, -175, 0]).inside.tolist() == [True, True, False]
    assert regional.shape == (15, 15)


@pytest.mark.parametrize("degrees", [0, -1, np.nan, 100, 1e-4])
def test_a_bad_spacing_is_refused(degrees):
    with pytest.raises(InputError, match="spacing"):
        regular_grid(degrees)


NORTH = {"units": "degrees_north"}
ROTATED = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude"})


@pytest.mark.parametrize(
    ("coords", "message"),
    [
        ({"lat": [0, 120], "lon": [0, 1]}, "holds 120"),
        ({"lat": [0, np.nan], "lon": [0, 1]}, "holds nan"),
        ({"lat": [0, 0], "lon": [0, 1]}, "repeats"),
        ({"y": [0, 1], "x": [0, 1]}, "no latitude"),
        ({"a": ("a", [0], NORTH), "b": ("b", [0], NORTH), "lon": [0]}, "could each be"),
        ({"lat": [0, 1], "lon": [0, 1], "pole": ROTATED}, "rotated"),
    ],
)
def test_bad_coordinates_are_refused(coords, message):
    with pytest.raises(InputError, match=message):
        grid_of(xr.Dataset(coords=coords))
