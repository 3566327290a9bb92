"""x and y: as a plane, and through a coordinate reference system."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from simulated_fields import kriged, waves

import pyoi
from pyoi.cli import main

ERRORS = pyoi.ScalarErrors(pyoi.SOAR(30), 1.0)


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(400, 600, 80), rng.uniform(6600, 6750, 80)
    value = 5 + waves(rng, [40, 40])(x, y) + rng.normal(0, 0.2, 80)
    return pd.DataFrame({"x": x, "y": y, "variable": "q", "value": value, "error": 0.2})


def sloping(unit="km", size=1):
    x, y = np.arange(380.0, 621, 20), np.arange(6780.0, 6579, -20)
    coords = {"x": ("x", size * x, {"units": unit}), "y": ("y", size * y, {"units": unit})}
    return xr.Dataset({"q": (("x", "y"), x[:, None] / 100 + 0 * y)}, coords)


def test_a_spacing_is_in_km_and_the_analysis_is_dense_kriging(data):
    config = {"prepare": {"merge": False}, "check": {"enabled": False}}
    fields = pyoi.analyze(data.assign(background=5.0), errors=ERRORS, grid=10, config=config).fields
    assert_allclose(np.diff(fields["x"]), 10)
    targets = {"x": fields["x"].values, "y": 6700.0}
    increment, _ = kriged(ERRORS, data, targets, data["value"] - 5, 0.2)
    assert_allclose(fields["q_increment"].sel(y=6700), increment, atol=1e-9)


@pytest.mark.parametrize(("unit", "size"), [("km", 1), ("m", 1000)])
def test_a_background_on_the_plane(data, unit, size):
    result = pyoi.analyze(data, sloping(unit, size), ERRORS)
    assert_allclose(result.feedback["background"], data["x"] / 100)
    assert result.fields["q"].dims == ("x", "y")
    at = pyoi.predict(data, {"x": [500], "y": 6700}, sloping(unit, size), ERRORS)
    assert result.fields["q"].sel(x=500 * size, y=6700 * size) == pytest.approx(at["analysis"][0])


def test_a_plane_and_the_earth_do_not_mix(data):
    earth = xr.Dataset({"q": (("lat", "lon"), np.ones((2, 2)))}, {"lat": [0, 1], "lon": [0, 1]})
    with pytest.raises(pyoi.InputError, match="--crs"):
        pyoi.analyze(data, earth)
    with pytest.raises(pyoi.InputError, match="--crs"):
        pyoi.analyze({"lat": [60], "lon": 15, "variable": "q", "value": 1}, sloping())


@pytest.mark.parametrize("crs", ["", "--crs EPSG:25833"])
@pytest.mark.parametrize("background", ["", "-b guess.nc"])
def test_the_commands(data, tmp_path, monkeypatch, crs, background):
    monkeypatch.chdir(tmp_path)
    data.assign(x=1000 * data["x"], y=1000 * data["y"]).to_csv("data.csv", index=False)
    sloping("m", 1000).to_netcdf("guess.nc")
    given = f"data.csv {crs or '--unit x=m --unit y=m'} {background} -q"
    for words in (
        f"analyze {given} --grid 5 -o a.nc --feedback a.csv --plot a.png --report a.html",
        "analyze --config a.nc -o b.nc -q",
        f"validate {given} --block-km 40",
        f"fit {given} -o fit.toml",
        f"predict {given} --at data.csv -o at.csv",
        "inspect a.nc a.csv",
        "diagnose a.csv",
    ):
        assert main(words.split()) == 0, words
    fields = xr.load_dataset("a.nc")
    xr.testing.assert_allclose(fields, xr.load_dataset("b.nc"))
    assert_allclose(np.diff(fields["y"]), 5)
    assert_allclose(pd.read_csv("at.csv")["analysis"], pd.read_csv("a.csv")["analysis"], atol=1e-6)
    if crs:
        point = fields.sel(x=500, y=6700)
        lat, lon = pyproj.Transformer.from_crs(25833, 4326).transform(500e3, 6700e3)
        assert_allclose([point["lat"], point["lon"]], [lat, lon])
