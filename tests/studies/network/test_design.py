import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyoi
from pyoi import SOAR, Gaussian, HeightWindErrors, ObservationErrors, ScalarErrors
from pyoi.studies import Network

ASSUMED, TRUE = ScalarErrors(Gaussian(400), 1.5), ScalarErrors(SOAR(250), 2)
GRID = {"lat": np.linspace(40, 60, 9)[:, None], "lon": np.linspace(-15, 15, 11)}
COUPLED = {
    "errors": HeightWindErrors(Gaussian(500), {850: 12, 500: 20}, 3),
    "observation_errors": ObservationErrors(variable="height", vertical=0.3),
}
WRONG = {
    "true_errors": HeightWindErrors(SOAR(300), 15, 4, coupling=0.5),
    "true_observation_errors": [
        ObservationErrors(8, variable="height", horizontal_km=200, correlated_fraction=0.6)
    ],
}


def scattered(count, seed=0):
    lat, lon, error = np.random.default_rng(seed).uniform([40, -15, 0.2], [60, 15, 1], (count, 3)).T
    return pd.DataFrame({"lat": lat, "lon": lon, "error": error})


def soundings(count, seed=0):
    places = scattered(count, seed)[["lat", "lon"]].assign(station=lambda t: t.index + 100 * seed)
    data = {"variable": ["height", "height", "u"], "pressure": [850, 500, 500], "error": [5, 7, 2]}
    return places.merge(pd.DataFrame(data), "cross").sample(frac=0.9, random_state=seed)


def dense_error(weights, sites, targets, errors, noise):
    matrix, h = errors.covariance(sites) + noise, errors.covariance(targets, sites)
    spread = np.einsum("...i,ij,...j->...", weights, matrix, weights)
    return np.sqrt(errors.std**2 - 2 * (weights * h).sum(axis=-1) + spread)


def test_wrong_statistics_against_dense_matrices():
    sites = scattered(40)
    matrix = ASSUMED.covariance(sites) + np.diag(sites.error**2)
    weights = ASSUMED.covariance(GRID, sites) @ np.linalg.inv(matrix)
    noise = ScalarErrors(Gaussian(150), 0.7).covariance(sites)
    rule = ObservationErrors(0.7, horizontal_km=150)
    network = Network(sites, ASSUMED, true_errors=TRUE, true_observation_errors=rule)
    found, expected = network.expected_error(GRID), dense_error(weights, sites, GRID, TRUE, noise)
    np.testing.assert_allclose(found.error, expected)
    np.testing.assert_allclose(found.estimated, pyoi.Interpolator(sites, ASSUMED).error(GRID))
    area = np.cos(np.radians(GRID["lat"][:, 0]))
    assert found.rms**2 == pytest.approx(np.average((expected**2).mean(axis=1), weights=area))
    assert found.background_rms == pytest.approx(2)
    meshed = dict(zip(GRID, np.meshgrid(*GRID.values()), strict=True))
    assert network.expected_error(meshed).rms == pytest.approx(found.rms)
    mask = np.arange(11) == 3
    assert network.expected_error(GRID, mask).rms ** 2 == pytest.approx(
        np.mean(expected[:, 3] ** 2)
    )


def test_against_simulated_analyses():
    sites, targets, rng = scattered(25), scattered(6, seed=1), np.random.default_rng(0)
    both = TRUE.covariance(pd.concat([sites, targets]))
    fields = rng.multivariate_normal(np.zeros(31), both, 3000)
    departures = fields[:, :25] + rng.normal(0, 1.2, (3000, 25))
    misses = departures @ pyoi.Interpolator(sites, ASSUMED).weights(targets).T - fields[:, 25:]
    truth = {"true_errors": TRUE, "true_observation_errors": ObservationErrors(1.2)}
    found = Network(sites, ASSUMED, **truth).expected_error(targets)
    np.testing.assert_allclose(found.error, misses.std(axis=0), rtol=0.04)


@given(length=st.floats(50, 1500), std=st.floats(0.2, 5), seed=st.integers(0, 99))
def test_no_statistics_do_better_than_the_true_ones(length, std, seed):
    sites = scattered(15, seed)
    best = Network(sites, TRUE).expected_error(GRID).error
    wrong = Network(sites, ScalarErrors(Gaussian(length), std), true_errors=TRUE)
    assert (wrong.expected_error(GRID).error > best - 1e-9).all()


def test_the_truth_may_be_what_is_assumed():
    network = Network(soundings(12), **COUPLED, true_errors=COUPLED["errors"])
    found = network.expected_error(GRID | {"variable": [[["u"]], [["v"]]], "pressure": 700})
    np.testing.assert_allclose(found.error, found.estimated)
    assert found.error.shape == (2, 9, 11)


def test_volumes_are_judged_by_their_own_weights(monkeypatch):
    monkeypatch.setattr("pyoi.studies.network.design._NEIGHBOURS", 7)
    sites, method = scattered(300), pyoi.Volumes(20)
    weights = pyoi.Interpolator(sites, ASSUMED, method).weights(GRID)
    found = Network(sites, ASSUMED, method, true_errors=TRUE).expected_error(GRID)
    expected = dense_error(weights, sites, GRID, TRUE, np.diag(sites.error**2))
    np.testing.assert_allclose(found.error, expected)


@pytest.mark.parametrize("truth", [{}, WRONG], ids=["right", "wrong"])
def test_gains_and_losses_against_whole_new_networks(truth, monkeypatch):
    monkeypatch.setattr("pyoi.studies.network.design._CANDIDATES", 5)
    monkeypatch.setattr("pyoi.studies.network.station_impact._BLOCK", 900)
    sites, new = soundings(8), soundings(5, seed=1)
    targets = GRID | {"variable": "height", "pressure": 500}

    def rms(*tables):
        return Network(pd.concat(tables), **COUPLED, **truth).expected_error(targets).rms

    network, now = Network(sites, **COUPLED, **truth), rms(sites)
    losses = [rms(sites[sites.station != name]) - now for name in sites.station]
    np.testing.assert_allclose(network.loss_from_removing(targets), losses, atol=1e-9)
    gains = [now - rms(sites, new[new.station == name]) for name in new.station]
    np.testing.assert_allclose(network.gain_from_adding(new, targets), gains, atol=1e-9)


def test_the_best_place_on_a_plane_is_the_gap():
    x, y = (np.delete(a, 12) for a in 300.0 * np.indices((5, 5)))
    grid = {"y": np.arange(0, 1201, 100)[:, None], "x": np.arange(0, 1201, 100)}
    network = Network({"x": x, "y": y, "error": 0.2}, ScalarErrors(SOAR(150)))
    gain = network.gain_from_adding(grid | {"error": 0.2}, grid)
    assert np.unravel_index(gain.argmax(), gain.shape) == (6, 6)
    assert gain.min() > 0


def test_a_station_that_is_trusted_too_much_does_harm():
    sites = scattered(10).assign(platform=["ship"] + ["land"] * 9, error=0.2)
    rule = ObservationErrors(5, platform="ship")
    loss = Network(sites, ASSUMED, true_observation_errors=rule).loss_from_removing(GRID)
    assert loss.argmin() == 0
    assert loss[0] < 0


@pytest.mark.parametrize("method", ["exact", "volumes"])
def test_missing_values_are_set_aside(method):
    sites, targets = scattered(9), scattered(5, seed=1)
    gappy, holed = sites.copy(), targets.copy()
    gappy.loc[2, "error"] = holed.loc[1, "lat"] = np.nan
    network = Network(gappy, ASSUMED, method, true_errors=TRUE)
    plain = Network(sites.drop(2), ASSUMED, method, true_errors=TRUE)
    targets = targets.drop(1)
    assert network.expected_error(holed).rms == pytest.approx(plain.expected_error(targets).rms)
    expected = np.insert(plain.loss_from_removing(targets), 2, np.nan)
    np.testing.assert_allclose(network.loss_from_removing(holed), expected)
    expected = np.insert(plain.gain_from_adding(targets, targets), 1, np.nan)
    np.testing.assert_allclose(network.gain_from_adding(holed, holed), expected)


def test_the_first_station():
    place = {"lat": 50, "lon": 0}
    network = Network(scattered(0), ASSUMED, true_errors=ScalarErrors(Gaussian(9), 1.5))
    assert network.expected_error(place).rms == 1.5
    assert network.loss_from_removing(place).shape == (0,)
    gain = network.gain_from_adding(place | {"error": 2}, place)
    assert gain == pytest.approx(1.5 - 1.2)


def test_a_copy_of_a_perfect_station_is_worth_nothing():
    sites = scattered(5).assign(error=0.0)
    np.testing.assert_allclose(Network(sites, ASSUMED).gain_from_adding(sites, GRID), 0, atol=1e-9)
    twice = pd.concat([sites, sites]).assign(station=range(10))
    with pytest.warns(pyoi.AnalysisWarning, match="ill-conditioned"):
        loss = Network(twice, ASSUMED).loss_from_removing(GRID)
    np.testing.assert_allclose(loss, 0, atol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: Network(GRID, ASSUMED), "there is no error"),
        (lambda n: Network(scattered(3), ASSUMED, true_errors=SOAR(1)), "true_errors is a SOAR"),
        (lambda n: n.expected_error({"x": 0, "y": 0}), "give lat and lon"),
        (lambda n: n.expected_error(GRID, [1, 2]), r"shape \(9, 11\)"),
        (lambda n: n.expected_error(GRID, -1), "area holds -1"),
        (lambda n: n.expected_error(GRID, 0), "none has"),
        (lambda n: n.loss_from_removing(GRID, 0), "none has"),
        (lambda n: n.expected_error({"lat": 0, "lon": 0, "variable": ["u", "height"]}), "no RMS"),
        (lambda n: n.gain_from_adding(GRID, GRID), "candidates: there is no error"),
        (lambda n: n.gain_from_adding(GRID | {"error": 1, "pressure": 5}, GRID), "a pressure"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pyoi.InputError, match=message):
        call(Network(scattered(3), ASSUMED))


def test_true_statistics_must_cover_the_sites():
    true = ScalarErrors(SOAR(1), lambda lat, lon, pressure: np.where(lat > 5, np.nan, 1))
    with pytest.raises(pyoi.InputError, match="no value at row 1"):
        Network({"lat": [0, 9], "lon": 0, "error": 1}, ASSUMED, true_errors=true)
