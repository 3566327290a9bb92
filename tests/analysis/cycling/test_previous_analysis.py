"""One analysis as the start of the next."""

import tomllib

import numpy as np
import pytest
import xarray as xr

import pyoi

ERRORS = {"temperature": pyoi.ScalarErrors(pyoi.Gaussian(500), 1)}
DATUM = {"lat": [45], "lon": 0, "variable": "t", "pressure": 850, "value": 281, "error": 0.3}


@pytest.fixture
def first(forecast):
    return pyoi.analyze(DATUM, forecast, ERRORS, time="2020-01-01T00")


def test_the_background_error_grows_from_the_previous_analysis(forecast, first):
    def background_error(time, **cycle):
        config = {"cycle": cycle}
        found = pyoi.analyze(DATUM, forecast, ERRORS, time=time, previous=first, config=config)
        return found.feedback["background_error"][0]

    soon, later = background_error("2020-01-01T06"), background_error("2020-01-02T00")
    assert first.feedback["analysis_error"][0] < soon < later
    assert background_error("2020-01-01T06", hours=24) == later
    assert background_error("2020-02-01", ceiling={"temperature": 2}) == pytest.approx(2, rel=0.01)


def test_a_cycled_run_is_repeated_from_its_record(forecast, first):
    options = {"time": "2020-01-01T06", "previous": first}
    second = pyoi.analyze(DATUM, forecast, ERRORS, **options)
    config = tomllib.loads(second.fields.attrs["pyoi_settings"])
    xr.testing.assert_equal(
        pyoi.analyze(DATUM, forecast, config=config, **options).fields, second.fields
    )


def test_a_previous_analysis_must_be_earlier_and_have_errors(forecast, first):
    with pytest.raises(pyoi.InputError, match="not before this analysis"):
        pyoi.analyze(DATUM, forecast, time="2020-01-01T00", previous=first)
    bare = pyoi.analyze(DATUM, forecast, config={"output": {"errors": False}})
    with pytest.raises(pyoi.InputError, match="no error fields"):
        pyoi.analyze(DATUM, forecast, previous=bare)


def test_kinematics_can_be_part_of_the_output(forecast, observe):
    result = pyoi.analyze(observe(), forecast, config={"output": {"kinematics": True}})
    expected = pyoi.kinematics(pyoi.analyze(observe(), forecast))
    assert len(expected) == 3
    for name in expected:
        np.testing.assert_array_equal(result.fields[name], expected[name])
