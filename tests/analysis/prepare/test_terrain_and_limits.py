"""Terrain factors and limits."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pyoi

DATUM = {"lat": [0], "lon": 0, "variable": "temperature_2m", "value": 281, "error": 0.5}


def surface(**fields):
    axes = {"lat": np.arange(-1.0, 2), "lon": np.arange(-4.0, 5)}
    units = {"t2m": "K", "orog": "m", "lsm": "1", "rain": "mm", "smoke": "1"}
    arrays = {
        n: (tuple(axes), v + np.zeros((3, 9)), {"units": units[n]}) for n, v in fields.items()
    }
    return xr.Dataset(arrays, axes)


def along_equator(result, name):
    return result.fields[name].sel(lat=0).values


def test_elevation_and_land_weaken_the_increment():
    height, land = np.arange(9) * 100.0, np.linspace(0, 1, 9)
    background = surface(t2m=280, orog=height, lsm=land)
    plain = pyoi.analyze(DATUM, background, pyoi.ScalarErrors(pyoi.Gaussian(500), 1))
    errors = pyoi.ScalarErrors(pyoi.Gaussian(500), 1, elevation_scale_m=200, land_scale=0.5)
    result = pyoi.analyze(DATUM | {"elevation": 300}, background, errors)
    factor = np.exp(-0.5 * (((height - 300) / 200) ** 2 + ((land - 0.5) / 0.5) ** 2))
    expected = factor * along_equator(plain, "t2m_increment")
    assert_allclose(along_equator(result, "t2m_increment"), expected, atol=1e-6)
    assert any("without land_fraction took that of the background" in n for n in result.notes)


def test_a_grid_without_orography_drops_the_factor_and_says_so():
    data = DATUM | {"lat": [0, 0.1], "elevation": [0, 2000], "value": [281, 281.2]}
    errors = pyoi.ScalarErrors(pyoi.Gaussian(500), 1, elevation_scale_m=200)
    result = pyoi.analyze(data, surface(t2m=280), errors)
    config = {"prepare": {"merge": False}}
    plain = pyoi.analyze(
        data, surface(t2m=280), pyoi.ScalarErrors(errors.correlation), config=config
    )
    xr.testing.assert_allclose(result.fields, plain.fields)
    assert any("the grid has no orography" in note for note in result.notes)


def test_a_factor_needs_its_column():
    errors = pyoi.ScalarErrors(pyoi.Gaussian(500), 1, elevation_scale_m=200)
    with pytest.raises(pyoi.InputError, match="no elevation"):
        pyoi.analyze(DATUM, surface(t2m=280), errors)


@pytest.mark.parametrize(
    ("limits", "ends"),
    [({}, [-1.4759, 2.2181]), ({"overshoot": True}, [0, 1]), ({"lower_bound": 0}, [0, 2.2181])],
)
def test_limits(limits, ends):
    data = {"lat": 0, "lon": [0, 1], "variable": "smoke", "value": [0, 1], "error": 0.1}
    config = {"limits": {"smoke": limits}, "check": {"enabled": False}}
    errors = pyoi.ScalarErrors(pyoi.Gaussian(500), 1)
    result = pyoi.analyze(data, surface(smoke=0), errors, config=config)
    assert_allclose(along_equator(result, "smoke")[[1, 8]], ends, atol=1e-4)
