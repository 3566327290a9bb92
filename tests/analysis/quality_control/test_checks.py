"""The three stages of checking, columns, and the lists of stations."""

import numpy as np
import pandas as pd
import pytest

import pyoi

LEVELS = [1000, 850, 500, 250, 200]
TEMPERATURE = {"temperature": pyoi.ScalarErrors(pyoi.SOAR(300), 1)}


@pytest.fixture
def lattice():
    """Stations 2° apart that agree with the forecast. Row 24 is the middle one."""
    lat, lon = (a.ravel() for a in np.meshgrid(np.arange(39.0, 52, 2), np.arange(-6.0, 7, 2)))
    names = [f"{i:03}" for i in range(49)]
    columns = {"variable": "temperature", "pressure": 850, "value": 280.0, "error": 0.5}
    return pd.DataFrame({"station": names, "lat": lat, "lon": lon, **columns})


def feedback_of(data, forecast, errors=TEMPERATURE, **check):
    config = {"check": check, "output": {"errors": False}}
    return pyoi.analyze(data, forecast, errors, config=config).feedback


@pytest.mark.parametrize(
    ("value", "reason", "suspect"),
    [
        (281, "", False),
        (283.5, "failed the statistical check", False),
        (286, "suspect, and failed the statistical check", True),
        (295, "failed the background check", False),
        (400, "outside the plausible range", False),
    ],
)
def test_each_stage_gives_its_reason(lattice, forecast, value, reason, suspect):
    lattice.loc[24, "value"] = value
    feedback = feedback_of(lattice, forecast)
    assert (feedback["reason"][24], feedback["suspect"][24]) == (reason, suspect)
    assert set(feedback["status"].drop(24)) == {"used"}
    assert feedback["background"][24] == 280
    assert set(feedback_of(lattice, forecast, enabled=False)["status"]) == {"used"}


def test_ranges_can_be_set(lattice, forecast):
    lattice.loc[24, "value"] = 281
    feedback = feedback_of(lattice, forecast, ranges={"temperature": [200, 280.5]})
    assert feedback["reason"][24] == "outside the plausible range"


def test_two_suspects_do_not_vouch_for_each_other(lattice, forecast):
    pair = lattice.iloc[:2].assign(lat=45, lon=[0, 0.5], value=286)
    with pytest.warns(pyoi.AnalysisWarning, match="no data were used"):
        assert set(feedback_of(pair, forecast)["status"]) == {"rejected"}
    assert set(feedback_of(pair, forecast, background_suspect=np.inf)["status"]) == {"used"}


def test_a_suspect_that_its_neighbours_bear_out_is_used(lattice, forecast):
    km = 111 * np.hypot(lattice["lat"] - 45, lattice["lon"] * 0.707)
    lattice["value"] += 6 * np.exp(-0.5 * (km / 400) ** 2)
    feedback = feedback_of(lattice, forecast)
    assert feedback["suspect"][24]
    assert set(feedback["status"]) == {"used"}


def test_the_score_is_the_residual_over_its_expected_size(lattice, forecast):
    lattice["value"] += np.random.default_rng(0).normal(0, 0.4, 49)
    feedback = feedback_of(lattice, forecast)
    covariance = TEMPERATURE["temperature"].covariance(lattice, lattice) + 0.25 * np.eye(49)
    inverse = np.linalg.inv(covariance)
    residual = inverse @ (lattice["value"] - 280) / np.diag(inverse)
    np.testing.assert_allclose(feedback["check_residual"], residual, atol=1e-9)
    expected = np.abs(residual) / np.sqrt(1 / np.diag(inverse) + 0.1)
    np.testing.assert_allclose(feedback["score"], expected, atol=1e-9)


def test_listed_stations_are_rejected_or_trusted(lattice, forecast, tmp_path):
    lattice.loc[24, "value"] = 295
    (tmp_path / "bad.txt").write_text("003  # drifts\n\n999\n")
    config = {"check": {"reject": tmp_path / "bad.txt", "trust": ["024"]}}
    result = pyoi.analyze(lattice, forecast, TEMPERATURE, config=config)
    assert result.feedback["reason"][3] == "the station is on the list to reject"
    assert result.feedback["status"][24] == "used"
    assert any("did not report: 999" in note for note in result.notes)
    with pytest.raises(pyoi.InputError, match="024 is in both"):
        feedback_of(lattice, forecast, reject=["024"], trust=["024"])


def test_a_biased_column_is_caught_as_a_whole(lattice, forecast):
    data = lattice.drop(columns="pressure").merge(pd.Series(LEVELS, name="pressure"), how="cross")
    heights = forecast["z"].sel(lat=45, lon=0, level=data["pressure"].values).values
    biased = data["station"] == "024"
    data = data.assign(variable="height", error=10.0, value=heights + 38 * biased)
    errors = pyoi.HeightWindErrors(pyoi.SOAR(400), 15, 3)
    assert set(feedback_of(data, forecast, errors, columns=False)["status"]) == {"used"}
    feedback = feedback_of(data, forecast, errors)
    assert set(feedback["reason"][biased]) == {"the whole column is biased"}
    assert set(feedback["status"][~biased]) == {"used"}
