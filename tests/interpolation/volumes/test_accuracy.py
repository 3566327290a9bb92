"""How near volumes come to the exact increments."""

import cases
import numpy as np
import pytest

import pyoi


def relative_rms(found, exact):
    return np.sqrt(np.mean((found - exact) ** 2) / np.mean(exact**2))


@pytest.mark.parametrize(("name", "step"), [("small", 4), ("global", 4), ("regional", 19)])
def test_default_volumes_are_within_two_percent(name, step):
    case = cases.make(name)
    found, exact = (
        pyoi.Interpolator(case.sites, case.errors, method).increment(
            case.departures, case.targets(step)
        )
        for method in ("volumes", "exact")
    )
    assert relative_rms(found, exact) < 0.02


def test_volumes_approach_the_exact_analysis_of_real_soundings(real_data):
    observations = pyoi.read_observations(real_data / "bob-1991/radiosondes.csv")
    background = pyoi.read_background(real_data / "bob-1991/forecast_latlon.nc", "1991-08-19T12")
    config = {"input": {"variables": ["height", "u", "v"]}, "output": {"errors": False}}

    def fields(method):
        return pyoi.analyze(observations, background, method=method, config=config).fields

    exact, names = fields("exact"), ["z_increment", "u_increment", "v_increment"]
    misses = np.array(
        [
            [relative_rms(found[name].values, exact[name].values) for name in names]
            for found in (fields(pyoi.Volumes(size)) for size in (150, 600, 1200))
        ]
    )
    assert (misses[1] < 0.10).all(), misses
    assert (np.diff(misses, axis=0) < 0).all(), misses
