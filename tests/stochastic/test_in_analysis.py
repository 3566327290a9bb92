import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pyoi
from pyoi.stochastic import ErrorModel

MODEL = ErrorModel(150)


@pytest.fixture(scope="module")
def scalar():
    return MODEL.scalar_errors(std=2)


@pytest.fixture(scope="module")
def height_wind():
    return MODEL.height_wind_errors(2, 0.3, divergent_fraction=0.2)


@pytest.fixture(params=[("scalar", 0.03), ("height_wind", 0.07)], ids=lambda case: case[0])
def case(request):
    """Errors, and how closely they follow the model's zonal correlations."""
    return request.getfixturevalue(request.param[0]), request.param[1]


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    lat = np.append(np.degrees(np.arcsin(rng.uniform(-1, 1, count - 2))), [90, -90])
    return {"lat": lat, "lon": rng.uniform(-180, 360, count), "variable": "height", "pressure": 500}


def test_scalar_errors_are_the_models_between_any_points(scalar):
    sites = scattered(24)
    lat, lon = sites["lat"], sites["lon"]
    expected = MODEL.covariance(lat[:, None], lon[:, None], lat, lon)
    std = np.sqrt(expected.diagonal())
    np.testing.assert_allclose(
        scalar.covariance(sites) / 4, expected / np.outer(std, std), atol=0.03
    )


def test_positive_definite(scalar, height_wind):
    sites = scattered(900)
    sites["lat"][:300] /= 6  # where the length changes fastest
    sites["lon"][:300] /= 20
    assert np.linalg.eigvalsh(scalar.covariance(sites))[0] > -1e-9
    sites["variable"] = ["height", "u", "v"] * 300
    assert np.linalg.eigvalsh(height_wind.covariance(sites))[0] > -1e-9


@pytest.mark.parametrize("lat", [0, 13.7, -30, 50, -70])
def test_one_datum_spreads_as_the_model_says(case, lat):
    (errors, tolerance), lon = case, np.array([0, 2, 5, 10, 20, 40, 90])
    place = {"lat": lat, "variable": "height", "pressure": 500}
    oi = pyoi.Interpolator(place | {"lon": [170], "error": 1}, errors)
    found = oi.increment([1], place | {"lon": 170 + lon}) / 0.8
    np.testing.assert_allclose(found, MODEL.zonal_correlation(lat, lon), atol=tolerance)


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-6), ("volumes", 0.1)])
def test_the_interpolator_against_dense_matrices(case, method, tolerance):
    errors, sites, targets = case[0], scattered(700), scattered(200, seed=1)
    matrix = errors.covariance(sites) + np.eye(700)
    departures = np.linalg.cholesky(matrix) @ np.random.default_rng(0).normal(size=700)
    expected = errors.covariance(targets, sites) @ np.linalg.solve(matrix, departures)
    oi = pyoi.Interpolator(sites | {"error": 1}, errors, method=method)
    assert np.std(oi.increment(departures, targets) - expected) < tolerance * expected.std()


def two_heights(**settings):
    coords = {"pressure": [500.0], "lat": np.arange(-90, 91, 5.0), "lon": np.arange(0, 360, 5.0)}
    background = xr.DataArray(np.full((1, 37, 72), 5500.0), coords, attrs={"units": "m"})
    background.pressure.attrs["units"] = "hPa"
    data = pd.DataFrame({"lat": [0, 50], "lon": [0, 180], "pressure": 500, "variable": "height"})
    data = data.assign(value=5501, error=1)
    return pyoi.analyze(data, background.to_dataset(name="z"), **settings)


def test_analyze_and_its_record(case, tmp_path):
    errors, tolerance = case
    result = two_heights(errors=errors)
    (tmp_path / "again.toml").write_text(result.fields.attrs["pyoi_settings"])
    xr.testing.assert_allclose(two_heights(config=tmp_path / "again.toml").fields, result.fields)
    assert (result.feedback.status == "used").all()
    for lat, lon in ((0, 0), (50, 180)):
        found = result.fields.z_increment.sel(pressure=500, lat=lat, lon=lon + np.arange(0, 41, 5))
        expected = MODEL.zonal_correlation(lat, np.arange(0, 41, 5))
        np.testing.assert_allclose(found / 0.8, expected, atol=tolerance)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ('family = "stochastic", c0 = 150', "too rough.*c0 ="),
        ('family = "stochastic", c0 = -1', "correlation: c0 is -1"),
        ('family = "stochastic"', "c0 is missing"),
        ('family = "soar", length_km = { c0 = "a" }', "length_km: c0 is 'a'"),
    ],
)
def test_bad_settings(model, message):
    config = tomllib.loads(f"errors.height_wind.correlation = {{ {model} }}")
    with pytest.raises(pyoi.InputError, match=message):
        two_heights(config=config)


def test_lengths_shorten_towards_the_poles(height_wind):
    lengths = height_wind.correlation.length_km(np.arange(0, 91.0))
    assert (np.diff(lengths) < 0.1).all()
    assert height_wind.correlation.length_km(-40) == lengths[40]
    assert height_wind.divergent_fraction == 0.2


@pytest.mark.parametrize("std", [3, {500: 3, 850: 1}, lambda lat, lon, pressure: 1500 / pressure])
def test_the_variance_may_follow_the_model(std):
    errors = MODEL.scalar_errors(std, reference_lat=50, resolution=6)
    lat = np.array([0, -8.8, 30, -50, 90])
    variance = errors.covariance({"lat": lat, "lon": 0, "pressure": 500}).diagonal()
    np.testing.assert_allclose(variance, 9 * MODEL.variance(lat) / MODEL.variance(50), rtol=5e-3)


def test_a_vertical_matrix_takes_the_profiles_levels():
    options = {"reference_lat": 50, "resolution": 6, "vertical": [[1, 0.4], [0.4, 1]]}
    errors = MODEL.scalar_errors({500: 3, 850: 1}, **options)
    found = errors.covariance({"lat": 50, "lon": 0, "pressure": [500, 850]})
    np.testing.assert_allclose(found, [[9, 1.2], [1.2, 1]], rtol=1e-6)


def test_pickle(height_wind):
    for errors in (height_wind, MODEL.scalar_errors(2, reference_lat=45, resolution=6)):
        copy = pickle.loads(pickle.dumps(errors))
        assert np.array_equal(copy.covariance(scattered(9)), errors.covariance(scattered(9)))


@pytest.mark.parametrize("bad", [{"reference_lat": 100}, {"resolution": 0.1}, {"std": -1}])
def test_bad_input(bad):
    with pytest.raises(pyoi.InputError, match=next(iter(bad))):
        MODEL.scalar_errors(**{"reference_lat": 45} | bad)
