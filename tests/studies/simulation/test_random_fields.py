import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyoi.base import InputError
from pyoi.studies.simulation.random_fields import HeightWindField, UnitFields

R = 6371.0
STATISTICS = {
    "height_std": {1000: 18, 250: 30},
    "wind_std": {1000: 3, 250: 5},
    "vertical_scale": 0.5,
    "coupling": 0.85,
    "divergent_fraction": 0.1,
}


def frame(lat, lon):
    """Unit vectors up, east and north."""
    phi, lam = np.radians([lat, lon])
    up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], -1)
    east = np.stack([-np.sin(lam), np.cos(lam), 0 * lam], -1)
    return up, east, np.cross(up, east)


def correlation(lat, lon, pressure, length_km):
    up = frame(lat, lon)[0]
    horizontal = np.exp((up @ up.T - 1) * (R / length_km) ** 2)
    return horizontal / (1 + (np.log(pressure[:, None] / pressure) / 0.5) ** 2)


class Basis:
    """Stands in for the random generator, so that each field is one term of the series."""

    def __init__(self):
        self.used = 0

    def standard_normal(self, shape):
        _, degrees, count, modes = shape
        terms = np.eye(2 * degrees * modes, count, self.used)
        self.used += len(terms)
        assert self.used <= count
        return terms.reshape(2, degrees, modes, count).swapaxes(2, 3)


@pytest.fixture
def terms(monkeypatch):
    basis = Basis()
    monkeypatch.setattr(np.random, "default_rng", lambda seed: basis)


def test_sample_correlations_match_the_formula():
    lat, lon = np.array([[50, 62, 40, 50], [170, -165, 175, 170.0]])
    pressure = np.array([500, 430, 500, 850.0])
    draws = UnitFields(0, 2500, 0.5, count=500).at(lat, lon, pressure)[0]
    # The sampling error is at most sqrt(2 / 500) = 0.063.
    assert np.cov(draws.T) == pytest.approx(correlation(lat, lon, pressure, 2500), abs=0.2)


def test_the_series_sums_to_the_stated_correlation(terms):
    lat, lon = np.array([[90, 70, 10, -5, -90.0], [0, 100, 179, -160, 30]])
    pressure = np.array([1100, 777, 262, 500, 5.0])
    value, east, north = UnitFields(0, 6000, 0.5, count=4000).at(lat, lon, pressure)
    assert value.T @ value == pytest.approx(correlation(lat, lon, pressure, 6000), abs=1e-4)
    assert np.sum([east**2, north**2], axis=1) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("length_km", [150, 500, 3000])
def test_values_and_slopes_have_unit_variance_at_any_length(length_km):
    lat = np.degrees(np.arcsin(np.linspace(-0.99, 0.99, 30)))
    fields = UnitFields(1, length_km, 5.0, count=round(length_km / 100) ** 2)
    values = fields.on_grid(lat, np.arange(0, 360, 4), [500])
    assert np.mean(values**2, axis=(1, 2, 3, 4)) == pytest.approx(1, abs=0.07)


def test_covariances_of_height_and_wind_match_the_model(terms):
    length = 5000.0
    lat, lon = np.array([[50, 62, 12, -8, -40, -90.0], [170, -165, 175, 160, 150, 20]])
    pressure = np.array([500, 430, 500, 700, 850, 1000.0])
    units = UnitFields(0, length, 0.5, count=5000).at(lat, lon, pressure)
    in_turn = np.einsum("fg,dtp->dfgtp", np.eye(3), units).reshape(3, 3, -1, 6)
    responses = HeightWindField(0, length, **STATISTICS)._combine(in_turn, lat, pressure)
    levels = np.log(pressure / 1000) / np.log(0.25)
    responses /= np.array([18 + 12 * levels, 3 + 2 * levels, 3 + 2 * levels])[:, None]
    responses = responses.transpose(0, 2, 1).reshape(18, -1)

    up, east, north = frame(lat, lon)
    mu = np.where(abs(lat) < 30, 0.85 * np.sin(np.radians(3 * lat)), 0.85 * np.sign(lat))
    p, none, expected = np.tile(up, (3, 1)), np.zeros((6, 3)), 0
    for height, u, v in [
        (mu, -np.sqrt(0.9) * north, np.sqrt(0.9) * east),
        (np.sqrt(1 - mu**2), none, none),
        (0 * mu, np.sqrt(0.1) * east, np.sqrt(0.1) * north),
    ]:
        alpha, a = np.r_[height, np.zeros(12)], np.vstack([none, u, v])
        reading = alpha[:, None] + a @ p.T * R / length
        expected += reading * reading.T + a @ a.T
    expected *= np.tile(correlation(lat, lon, pressure, length), (3, 3))
    assert responses @ responses.T == pytest.approx(expected, abs=1e-4)


@given(st.floats(-89, 89), st.floats(-360, 360), st.floats(5, 1100))
def test_slopes_match_finite_differences(lat, lon, pressure):
    step = 1e-3
    lats, lons = lat + step * np.array([0, 0, 0, 1, -1]), lon + step * np.array([0, 1, -1, 0, 0])
    value, east, north = UnitFields(2, 1500, 0.5).at(lats, lons, pressure)[:, 0]
    span = 2 * np.radians(step) * R / 1500
    assert north[0] == pytest.approx((value[3] - value[4]) / span, abs=1e-5)
    assert east[0] * np.cos(np.radians(lat)) == pytest.approx(
        (value[1] - value[2]) / span, abs=1e-5
    )


def test_points_and_grid_read_the_same_field():
    field = HeightWindField(3, 800, **STATISTICS)
    lat, lon, pressure = np.array([90, 20, -45]), np.array([0, 90, 200, 359]), np.array([925, 70])
    grid = field.on_grid(lat, lon, pressure)
    assert field.at(lat[:, None], lon, pressure[:, None, None]) == pytest.approx(grid, abs=1e-7)
    height, u, v = grid[:, 0, 0]
    assert height == pytest.approx(height[0], abs=1e-3)
    assert (u[1], v[1]) == pytest.approx((v[0], -u[0]), abs=1e-3)


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="length_km is 0"):
        UnitFields(0, 0, 0.5)
    with pytest.raises(InputError, match="vertical_scale is nan"):
        UnitFields(0, 500, np.nan)
    with pytest.raises(InputError, match="pressure holds 50000"):
        UnitFields(0, 500, 0.5).at(0, 0, 50000)
