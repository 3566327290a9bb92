import numpy as np
import pytest

import pyoi
from pyoi.studies.simulation.cycle import World, scores, simulate_cycle

# The departures ask for this, with no look at the truth: the second test holds it to them.
GROWTH = {"model_error": 0.05}


@pytest.fixture(scope="module")
def results():
    return list(simulate_cycle(World(), growth=GROWTH))


@pytest.fixture(scope="module")
def errors(results):
    return scores(results)


def rms(rows):
    return np.sqrt((rows**2).mean())


def test_the_estimated_error_follows_the_true_one(errors):
    assert len(errors) == 20
    # One analysis's true error is a small sample, so ten are taken together.
    for part in errors[:10], errors[10:]:
        assert rms(part).estimated == pytest.approx(rms(part).true, 0.15)


def test_the_departures_confirm_the_growth(results):
    found = rms(pyoi.diagnose(results)[["background_error", "suggested_background_error"]])
    assert found.suggested_background_error == pytest.approx(found.background_error, 0.08)


def test_modelling_the_correlation_beats_ignoring_it(errors):
    ignoring = scores(simulate_cycle(World(), 10, correlated=False, growth=GROWTH))
    assert rms(errors[:10]).true < 0.99 * rms(ignoring).true


@pytest.mark.parametrize("assumed", [4, 16])
def test_an_error_that_is_wrong_by_two_is_recovered(assumed):
    found = pyoi.diagnose(simulate_cycle(World(), 8, sounding_error=assumed, growth=GROWTH))
    soundings = found[found["platform"] == "sounding"]
    assert soundings["error"].tolist() == [assumed] * 3
    np.testing.assert_allclose(soundings["suggested_error"], World().sounding_error, 0.15)
