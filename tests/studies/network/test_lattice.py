import numpy as np
import pytest

import pyoi
from pyoi.studies import Network, coincident_error, lattice_error

LENGTH = (2 * 1.56e-6) ** -0.5  # Bergman and Bonner's k
BACKGROUND = pyoi.Gaussian(LENGTH)
SPACING = [100, 200, 400, 800, 1600]
# From dense matrices, for an error of 0.5, by the length of the errors' correlation.
TABLE = {
    0: [0.1494, 0.1867, 0.2950, 0.5295, 0.9709],
    LENGTH / 2: [0.3799, 0.3755, 0.3766, 0.5319, 0.9709],
    LENGTH: [0.4472, 0.4472, 0.4486, 0.5732, 0.9711],
}


def at_centre(spacing, side=4, correlation=BACKGROUND, **statistics):
    axis = spacing * (np.arange(side) - (side - 1) / 2)
    x, y = (np.delete(a, [0, side - 1, side**2 - side, -1]) for a in np.meshgrid(axis, axis))
    network = Network({"x": x, "y": y, "error": 0.5}, pyoi.ScalarErrors(correlation), **statistics)
    return network.expected_error({"x": 0, "y": 0}).rms


def test_bergman_and_bonners_experiment():
    found = lattice_error(BACKGROUND, SPACING, 0.5, np.array(list(TABLE))[:, None])
    np.testing.assert_allclose(found, list(TABLE.values()), atol=6e-5)


@pytest.mark.parametrize("length", TABLE)
def test_a_network_gives_the_same(length):
    rule = pyoi.ObservationErrors(horizontal_km=length) if length else None
    found = [at_centre(spacing, observation_errors=rule) for spacing in SPACING]
    np.testing.assert_allclose(found, TABLE[length], atol=6e-5)


def test_equation_14():
    error = np.array([0, 0.25, 0.5, 1])
    for length, count in ((0, 12), (LENGTH, 1)):
        expected = error / np.sqrt(count + error**2)
        np.testing.assert_allclose(coincident_error(error, 12, length > 0), expected)
        np.testing.assert_allclose(lattice_error(BACKGROUND, 0, error, length), expected, atol=1e-7)
    assert lattice_error(BACKGROUND, 1, 0.5) == pytest.approx(coincident_error(0.5, 12), rel=1e-4)


@pytest.mark.parametrize(("side", "count"), [(4, 12), (6, 32)])
@pytest.mark.parametrize("mean", [0, 0.3, 0.9])
def test_equation_13(side, count, mean):
    expected = coincident_error(0.5, count, mean)
    rule = pyoi.ObservationErrors(horizontal_km=100, correlated_fraction=mean)
    assert at_centre(0, side, observation_errors=rule) == pytest.approx(expected)
    assert lattice_error(BACKGROUND, 0, 0.5, 100, mean, side=side) == pytest.approx(expected)


def test_ignoring_the_correlation_costs_accuracy():
    soar, rule = pyoi.SOAR(300), pyoi.ObservationErrors(horizontal_km=250, correlated_fraction=0.8)
    found = lattice_error(soar, 150, 0.5, 250, 0.8, side=6, assume_independent=True)
    assert found == pytest.approx(at_centre(150, 6, soar, true_observation_errors=rule))
    assert found > lattice_error(soar, 150, 0.5, 250, 0.8, side=6)


def test_perfect_observations_leave_only_the_interpolations_error():
    found = lattice_error(BACKGROUND, np.arange(0, 1601, 50), 0)
    assert (np.diff(found) > -1e-6).all()
    assert found[4] < 0.01 < found[12]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lattice_error(500, 100, 0.5), "correlation is 500"),
        (lambda: lattice_error(BACKGROUND, -1, 0.5), "spacing_km holds -1"),
        (lambda: lattice_error(BACKGROUND, 1, np.nan), "error holds nan"),
        (lambda: lattice_error(BACKGROUND, [1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda: lattice_error(BACKGROUND, 1, 1, side=5), "even"),
        (lambda: coincident_error(1, 0), "count holds 0"),
        (lambda: coincident_error(1, 2, 1.5), "mean_correlation holds 1.5"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pyoi.InputError, match=message):
        call()
