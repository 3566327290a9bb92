import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import flat, network

from pyoi import SOAR, Gaussian, HeightWindErrors, InputError, ScalarErrors, Vertical

ALL = ["height", "thickness", "u", "v"]
FAMILIES = {Gaussian: reference.gaussian, SOAR: reference.soar}
families = pytest.mark.parametrize("family", FAMILIES)

OPTIONS = {
    "default": {},
    "geostrophic": {"coupling": 1, "divergent_fraction": 0},
    "divergent": {"coupling": 0, "divergent_fraction": 1},
    "coupling function": {"coupling": lambda lat: np.sin(np.radians(lat))},
    "by level": {"height_std": {900: 8, 300: 30, 500: 21}, "wind_std": {1000: 2, 250: 6}},
    "std function": {"height_std": lambda lat, lon, p: 20 + 5 * np.sin(lat + lon) + p / 200},
    "two verticals": {"unbalanced_vertical": lambda p, q: np.minimum(p / q, q / p)},
    "length by level": {"length": {1000: 500, 250: 1500}},
    "length by place": {"length": lambda lat, lon, p: 1200 + 400 * np.cos(lat) - p / 3},
}
REGIONS = {
    "tropics": {"lat": (-35, 35), "lon": (160, 200)},
    "north pole": {"lat": (75, 90), "lon": (0, 360)},
    "south": {"lat": (-90, -50), "lon": (-180, 180)},
}


def models(family, length=900, **options):
    options = {"height_std": 20, "wind_std": 3} | options
    ours = HeightWindErrors(family(length), **options)
    return ours, reference.Model(FAMILIES[family], length, **options)


@families
@pytest.mark.parametrize("options", OPTIONS)
def test_height_and_wind_match_the_reference(simd, family, options):
    ours, dense = models(family, **OPTIONS[options])
    for region in REGIONS.values():
        sites = network(45, 1, variables=ALL, **region)
        others = network(21, 2, variables=ALL, levels=(925, 500, 100), **region)
        assert_allclose(ours.covariance(sites), dense.covariance(sites), atol=1e-9)
        assert_allclose(ours.covariance(others, sites), dense.covariance(others, sites), atol=1e-9)


@families
@pytest.mark.parametrize("first", ALL)
def test_each_pair_of_variables_alone(simd, family, first):
    ours, dense = models(family)
    for second in ALL:
        pair = network(9, 1, variables=[first]), network(11, 2, variables=[second])
        assert_allclose(ours.covariance(*pair), dense.covariance(*pair), atol=1e-9)


@families
def test_the_plane_and_the_poles(simd, family):
    ours, dense = models(family)
    plane = network(40, variables=ALL)
    plane["x"], plane["y"] = 50 * plane.pop("lon"), 50 * plane.pop("lat")
    assert_allclose(ours.covariance(plane), dense.covariance(plane), atol=1e-9)
    poles = network(60, variables=ALL, lon=(-180, 180))
    poles["lat"] = np.resize([90, -90, 88, -89.999], 60)
    assert_allclose(ours.covariance(poles), dense.covariance(poles), atol=1e-9)


@families
@pytest.mark.parametrize("region", REGIONS)
def test_winds_are_finite_differences_of_the_correlation(simd, family, region):
    length, step, divergent = 900, 0.1, 0.3
    pair = [
        network(30, seed, variables=["height", "u", "v"], levels=[500], **REGIONS[region])
        for seed in (1, 2)
    ]

    def stencil(sites, potential):
        at, east, north = reference.frame(sites)
        u, v = ((sites["variable"] == name)[:, None] for name in "uv")
        along = step * (u * east + v * north if potential else v * east - u * north)
        wind = (u | v)[:, 0]
        k = wind * length * np.sqrt(divergent if potential else 1 - divergent) / (2 * step)
        return [(at + along, k), (at - along, -k), (at, ~wind * (1 - potential))]

    expected = sum(
        np.outer(a, b) * family(length)(np.linalg.norm(p[:, None] - q, axis=-1))
        for potential in (0, 1)
        for p, a in stencil(pair[0], potential)
        for q, b in stencil(pair[1], potential)
    )
    errors = HeightWindErrors(family(length), 1, 1, None, np.ones_like, divergent)
    assert_allclose(errors.covariance(*pair), expected, atol=2e-7)


@pytest.mark.parametrize("lat", [50, -50])
def test_the_wind_goes_round_a_high_as_its_hemisphere_demands(lat):
    poleward = {"lat": 1.1 * lat, "lon": 0, "variable": "u"}
    high = {"lat": lat, "lon": 0, "variable": "height"}
    assert models(Gaussian)[0].covariance(poleward, high) > 10


@families
@given(seed=st.integers(0, 999), length=st.floats(50, 9000), name=st.sampled_from(list(OPTIONS)))
def test_global_networks_are_positive_semi_definite(family, seed, length, name):
    sites = network(150, seed, (-90, 90), (0, 360), ALL)
    b = models(family, **{"length": length} | OPTIONS[name])[0].covariance(sites)
    assert_allclose(b, b.T, atol=1e-10)
    assert np.linalg.eigvalsh(b)[0] > -1e-9


@families
def test_a_point_with_itself_and_its_antipode(simd, family):
    lat = np.linspace(-90, 90, 181)
    errors, here = ScalarErrors(family(6000)), {"lat": lat, "lon": 17.3}
    assert_allclose(np.diag(errors.covariance(here)), 1, atol=1e-15)
    opposite = errors.covariance(here, {"lat": -lat, "lon": 197.3})
    assert_allclose(np.diag(opposite), family(6000)(2 * reference.R))


@families
def test_elevation_and_land_factors(simd, family):
    rng, sites = np.random.default_rng(0), network(37)
    z, land = rng.uniform(0, 900, 37), rng.uniform(0, 1, 37)
    errors = ScalarErrors(family(700), 2, elevation_scale_m=300, land_scale=0.5)
    factor = np.exp(-0.5 * (((z[:, None] - z) / 300) ** 2 + ((land[:, None] - land) / 0.5) ** 2))
    expected = reference.Model(FAMILIES[family], 700, 2, coupling=0).covariance(sites) * factor
    found = errors.covariance(sites | {"elevation": z, "land_fraction": land})
    assert_allclose(found, expected, atol=1e-12)
    with pytest.raises(InputError, match="no elevation"):
        errors.covariance(sites)


def test_errors_and_lengths_as_fields():
    def std(lat, lon, p):
        return 3 + lat / 30 + lon / 40 + np.log(p)

    axes = {"pressure": [1000.0, 200], "lat": [70.0, 45, 20], "lon": [-30.0, 0, 30]}
    p, lat, lon = np.meshgrid(*axes.values(), indexing="ij")
    field = xr.DataArray(std(lat, lon, p), axes, name="std")
    field.pressure.attrs["units"] = "hPa"
    sites = network(30, variables=["temperature"])
    dense = reference.Model(reference.soar, lambda *at: 50 * std(*at), std, coupling=0)
    found = ScalarErrors(SOAR(50 * field), field).covariance(sites)
    assert_allclose(found, dense.covariance(sites), rtol=1e-10)


LEVELS = np.array([500.0, 1000, 250])
S = np.abs(np.log(LEVELS[:, None] / LEVELS))
MATRIX = np.array([[1, 0.3, 0.5], [0.3, 1, -0.1], [0.5, -0.1, 1]])
VERTICALS = {
    "default": (None, 1 / (1 + (S / 0.4) ** 2)),
    "scale": (0.7, 1 / (1 + (S / 0.7) ** 2)),
    "name": ("exponential", np.exp(-S / 0.4)),
    "gaussian": (Vertical(0.5, "gaussian"), np.exp(-2 * S**2)),
    "soar": (Vertical(0.5, "soar"), (1 + 2 * S) * np.exp(-2 * S)),
    "function": (lambda p, q: np.where(p == q, 1, 0.2), 0.2 + 0.8 * np.eye(3)),
    "constant": (lambda p, q: 1, np.ones((3, 3))),
    "pair": ((LEVELS, MATRIX), MATRIX),
    "bare": (MATRIX.tolist(), MATRIX),
    "frame": (pd.DataFrame(MATRIX, LEVELS, LEVELS), MATRIX),
    "array": (xr.DataArray(MATRIX, {"p": LEVELS, "q": LEVELS}), MATRIX),
}


@pytest.mark.parametrize("form", VERTICALS)
def test_every_form_of_vertical(form):
    vertical, expected = VERTICALS[form]
    errors = ScalarErrors(Gaussian(500), dict.fromkeys(LEVELS, 1), vertical)
    assert_allclose(errors.covariance({"lat": 0, "lon": 0, "pressure": LEVELS}), expected)
    between = errors.covariance({"lat": 0, "lon": 0, "pressure": np.geomspace(100, 1050, 30)})
    assert_allclose(np.diag(between), 1)
    assert np.linalg.eigvalsh(between)[0] > -1e-12


def test_results_take_the_sites_shapes_with_nan_for_a_bad_row():
    grid = {"lat": np.array([[0], [np.nan], [4]]), "lon": np.array([0, 3])}
    found = ScalarErrors(Gaussian(500)).covariance(grid, {"lat": [1, 2, np.inf, 3], "lon": 0})
    others = {"lat": [1, 2, np.nan, 3], "lon": 0}
    expected = reference.Model(reference.gaussian, 500, coupling=0).covariance(flat(grid), others)
    assert (found.shape, found.dtype) == ((3, 2, 4), expected.dtype)
    assert_allclose(found, expected.reshape(3, 2, 4))


G = Gaussian(500)
COLUMN = {"lat": 0, "lon": 0, "pressure": [1000, 500]}
WINDS = HeightWindErrors(G, 20, 3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Gaussian(0), "length_km holds 0"),
        (lambda: SOAR(np.nan), "length_km holds nan"),
        (lambda: SOAR("far"), "length_km is a str"),
        (lambda: Gaussian({500: 1, 300: 2})(10), "varies"),
        (lambda: ScalarErrors(500), "correlation is 500"),
        (lambda: ScalarErrors(G, -1), "std holds -1"),
        (lambda: ScalarErrors(G, {}), "empty"),
        (lambda: ScalarErrors(G, {50000: 1}), "hPa"),
        (lambda: ScalarErrors(G, land_scale=0), "land_scale"),
        (lambda: ScalarErrors(G, 1, "cubic"), "form"),
        (lambda: ScalarErrors(G, 1, MATRIX), "without levels"),
        (lambda: ScalarErrors(G, 1, ([1000, 500], MATRIX)), "for 2 levels"),
        (lambda: ScalarErrors(G, 1, ([], np.eye(0))), "for 0 levels"),
        (lambda: ScalarErrors(G, 1, ([1000, 500], [[1, 2], [2, 1]])), "eigenvalue"),
        (lambda: ScalarErrors(G, 1, ([1000, 500], [[1, 0], [0.5, 1]])), "symmetric"),
        (lambda: ScalarErrors(G, 1, lambda p, q: 0.5).covariance(COLUMN), "not 1"),
        (lambda: ScalarErrors(G, 1, lambda p, q: p / q).covariance(COLUMN), "gives 2"),
        (lambda: ScalarErrors(G, 1, lambda p, q: np.eye(3)).covariance(COLUMN), "shape"),
        (lambda: ScalarErrors(G, lambda *at: np.ones(3)).covariance(COLUMN), "shape"),
        (lambda: ScalarErrors(G, lambda *at: -1).covariance(COLUMN), "std holds -1"),
        (lambda: ScalarErrors(G, {900: 1, 500: 2}).covariance({"lat": 0, "lon": 0}), "pressure"),
        (lambda: ScalarErrors(G).covariance(COLUMN | {"variable": ["u", "v"]}), "is for one"),
        (lambda: ScalarErrors(G).covariance({"lat": 0, "lon": 0}, {"x": 0, "y": 0}), "x and y"),
        (lambda: HeightWindErrors(G, 20, 3, coupling=1.5), "coupling"),
        (lambda: HeightWindErrors(G, 20, 3, divergent_fraction=-0.1), "divergent_fraction"),
        (lambda: WINDS.covariance(COLUMN), "no variable"),
        (lambda: WINDS.covariance(COLUMN | {"variable": "temperature"}), "ScalarErrors"),
        (lambda: WINDS.covariance(COLUMN | {"variable": "thickness"}), "pressure_bottom"),
        (
            lambda: WINDS.covariance(COLUMN | {"variable": "thickness", "pressure_bottom": 700}),
            "row 0",
        ),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
