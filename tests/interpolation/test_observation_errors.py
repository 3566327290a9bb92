import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyoi
from pyoi import ObservationErrors as Rule

K = 1.56e-6  # Bergman and Bonner's, in 1/km²


@pytest.mark.parametrize(
    ("k_rho", "expected"),
    [
        (None, [0.1494, 0.1867, 0.2950, 0.5295, 0.9709]),
        (4 * K, [0.3799, 0.3755, 0.3766, 0.5319, 0.9709]),
        (K, [0.4472, 0.4472, 0.4486, 0.5732, 0.9711]),
    ],
)
def test_bergman_and_bonners_lattice(simd, k_rho, expected):
    x, y = np.meshgrid(np.arange(4) - 1.5, np.arange(4) - 1.5)
    inside = np.abs(x * y) < 2
    errors = pyoi.ScalarErrors(pyoi.Gaussian((2 * K) ** -0.5))
    rule = k_rho and Rule(horizontal_km=(2 * k_rho) ** -0.5)
    found = [
        pyoi.Interpolator(
            {"x": h * x[inside], "y": h * y[inside], "error": 0.5}, errors, observation_errors=rule
        ).error({"x": 0, "y": 0})
        for h in (100, 200, 400, 800, 1600)
    ]
    np.testing.assert_allclose(found, expected, atol=6e-5)


def mixed_network(rng, stations=14):
    station = np.repeat(np.arange(stations), 8)
    sonde = station % 3 > 0
    return {
        "station": station.astype(str),
        "platform": np.where(sonde, "sonde", "satellite"),
        "lat": rng.uniform(35, 55, stations)[station] + 0.01 * rng.random(len(station)),
        "lon": rng.uniform(0, 25, stations)[station],
        "pressure": np.tile([850.0, 700, 500, 300], 2 * stations),
        "pressure_bottom": np.where(sonde, np.nan, np.tile([1000, 850, 700, 500], 2 * stations)),
        "variable": np.where(sonde, np.tile(np.repeat(["height", "u"], 4), stations), "thickness"),
        "error": rng.uniform(2, 12, len(station)),
    }


def dense_noise(sites, satellite_vertical):
    def same(name):
        return sites[name][:, None] == sites[name]

    lat, lon = np.radians([sites["lat"], sites["lon"]])
    at = 6371 * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)
    distance = np.linalg.norm(at[:, None] - at, axis=2)
    middle = np.log(sites["pressure"] * np.fmax(sites["pressure"], sites["pressure_bottom"])) / 2
    gap = np.abs(middle[:, None] - middle)
    sonde = 0.7 * same("station") * same("variable") / (1 + (gap / 0.6) ** 2)
    vertical = np.exp(-gap / 0.3) if satellite_vertical else gap == 0
    satellite = 0.9 * same("platform") * vertical * np.exp(-0.5 * (distance / 400) ** 2)
    correlation = np.where(sites["platform"] == "sonde", sonde, satellite)
    np.fill_diagonal(correlation, 1)
    return correlation * np.outer(sites["error"], sites["error"])


@pytest.mark.parametrize("method", ["exact", "volumes"])
@pytest.mark.parametrize("satellite_vertical", [None, pyoi.Vertical(0.3, "exponential")])
def test_correlations_by_platform_match_the_dense_solution(simd, method, satellite_vertical):
    rng = np.random.default_rng(1)
    sites = mixed_network(rng)
    rules = [
        Rule(platform="sonde", vertical=0.6, correlated_fraction=0.7),
        Rule(horizontal_km=400, vertical=satellite_vertical, correlated_fraction=0.9),
    ]
    errors = pyoi.HeightWindErrors(pyoi.SOAR(400), 20, 3)
    targets = {"lat": [40, 45, 50], "lon": 10, "pressure": 500, "variable": ["height", "u", "v"]}
    matrix = errors.covariance(sites) + dense_noise(sites, satellite_vertical)
    oi = pyoi.Interpolator(sites, errors, method, observation_errors=rules)
    expected = np.linalg.solve(matrix, errors.covariance(sites, targets)).T
    np.testing.assert_allclose(oi.weights(targets), expected, atol=1e-9)


def test_sizes_fill_blanks_by_the_first_matching_rule():
    sites = {
        "lat": 0,
        "lon": [0, 90, 180, 270],
        "platform": ["ship", "ship", "buoy", "land"],
        "error": [1, np.nan, np.nan, 1],
    }
    rules = [Rule(2, platform="ship"), Rule(0.5, platform="land", override=True), Rule(3)]
    oi = pyoi.Interpolator(sites, pyoi.ScalarErrors(pyoi.Gaussian(100)), observation_errors=rules)
    np.testing.assert_allclose(oi.increment(1, sites), [0.5, 0.2, 0.1, 0.8])


def test_a_name_shared_across_an_ocean_is_not_one_station():
    sites = {"lat": 0, "lon": [0, 40], "pressure": [500, 400], "station": "SHIP", "error": 1}
    errors = pyoi.ScalarErrors(pyoi.Gaussian(100))
    oi = pyoi.Interpolator(sites, errors, observation_errors=Rule(vertical=1.0))
    np.testing.assert_allclose(oi.increment([1, 0], sites), [0.5, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ({}, "sets nothing"),
        ({"horizontal_km": 0}, "horizontal_km"),
        ({"vertical": 1, "correlated_fraction": 2}, "correlated_fraction"),
        ({"std": 1, "platform": 3}, "platform"),
        ({"vertical": 1, "override": True}, "override"),
    ],
)
def test_bad_rules_are_refused(arguments, word):
    with pytest.raises(pyoi.InputError, match=word):
        Rule(**arguments)


def test_the_limiter_stops_an_overshoot():
    sites, targets = {"lat": 0, "lon": [0, 1], "error": 0.1}, {"lat": 0, "lon": [-3, 0.5, 4]}
    oi = pyoi.Interpolator(sites, pyoi.ScalarErrors(pyoi.Gaussian(500)))
    free = oi.increment([0, 1], targets)
    np.testing.assert_allclose(free[::2], [-1.4759, 2.2181], atol=1e-4)
    np.testing.assert_array_equal(oi.increment([0, 1], targets, limit=True), [0, free[1], 1])


@given(st.integers(0, 10**6))
def test_limited_increments_stay_in_range_and_have_no_jumps(seed):
    rng = np.random.default_rng(seed)
    sites = {"x": rng.uniform(0, 100, 40), "y": rng.uniform(0, 100, 40), "error": 0.01}
    departures = rng.normal(size=40)
    oi = pyoi.Interpolator(sites, pyoi.ScalarErrors(pyoi.Gaussian(30)))
    line = oi.increment(departures, {"x": np.linspace(-50, 150, 8000), "y": 50}, limit=True)
    assert departures.min() <= line.min() <= line.max() <= departures.max()
    assert np.abs(np.diff(line)).max() < 0.3
