import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import pyoi
from pyoi.analysis.cycling.error_growth import Growth
from pyoi.data.grids.base import unit_vectors
from pyoi.io.output.netcdf import write_analysis
from pyoi.sphere.smoothing import smooth

GRID = {"level": [850.0, 500], "lat": np.arange(70.0, 19, -5), "lon": np.arange(0.0, 61, 5)}
SCALAR = pyoi.ScalarErrors(pyoi.Gaussian(500), 2)
COUPLED = pyoi.HeightWindErrors(pyoi.Gaussian(500), {850: 15, 500: 20}, 3, [[1, 0.4], [0.4, 1]])


def fields(**values):
    shape = [len(axis) for axis in GRID.values()]
    arrays = {n: (list(GRID), np.full(shape, v), {"units": u}) for n, (v, u) in values.items()}
    return xr.Dataset(arrays, coords=GRID)


def test_the_law_solves_its_equation():
    def slope(_, error):
        return (np.log(2) / 36 * error + 0.1 / 24 * 50) * (1 - error / 50)

    start = np.array([0.0, 5, 49, 50])
    expected = solve_ivp(slope, (0, 30), start, rtol=1e-10, atol=1e-10).y[:, -1]
    np.testing.assert_allclose(Growth(30).law(start, 50.0), expected, rtol=1e-7)


@settings(derandomize=True, deadline=None)
@given(st.floats(0, 20), st.floats(0, 1e4), st.floats(0.01, 100), st.floats(0, 2))
def test_growth_stays_between_the_error_and_the_ceiling(error, hours, doubling, drift):
    grown = Growth(hours, doubling, drift).law(np.array(error), 10.0)
    assert min(error, 10) * (1 - 1e-12) <= grown <= 10


def test_smoothing_is_near_the_dense_gaussian_across_the_pole():
    lat, lon = (a.ravel() for a in np.meshgrid(np.arange(70, 90.1, 0.5), np.arange(0, 360, 6.0)))
    points, area = 6371 * unit_vectors(lat, lon), np.cos(np.radians(lat)) + 1e-4
    values = np.random.default_rng(0).normal(size=len(lat)) + (points[:, 0] > 0)
    weight = area * np.exp(-((points[:, None] - points) ** 2).sum(axis=-1) / (2 * 400**2))
    found = smooth(points, area, values[:, None], 400)[:, 0]
    assert np.abs(found - weight @ values / weight.sum(axis=1)).max() < 0.08


def test_units_wind_and_a_bare_matrix():
    previous = fields(z_error=(98.0665, "m2 s-2"), u_error=(1.0, "m/s"), v_error=(7.0, "m/s"))
    grown = pyoi.grow_errors(previous, COUPLED, hours=0, ceiling={"wind": 20})
    np.testing.assert_allclose(grown.height_std, 10)
    np.testing.assert_allclose(grown.wind_std, 5)
    sites = {"lat": 45, "lon": 10, "variable": "height", "pressure": [850, 500]}
    np.testing.assert_allclose(grown.covariance(sites), [[100, 40], [40, 100]])


def test_ceilings():
    previous = fields(t_error=(0.0, "degC"), ozone_error=(np.nan, "1"))
    grown = pyoi.grow_errors(previous, SCALAR, hours=1e4)
    np.testing.assert_allclose(grown["ozone"].std, 6)
    assert grown["temperature"].std.sel(lat=20).max() < grown["temperature"].std.sel(lat=60).min()
    again = pyoi.grow_errors(previous, grown, hours=1e4, ceiling={"t": {850: 3, 500: 1}})
    np.testing.assert_allclose(again["ozone"].std, 6)
    np.testing.assert_allclose(again["temperature"].std[:, 0, 0], [3, 1])


@pytest.mark.parametrize(("name", "variable", "units"), [("z", "height", "m"), ("o3", "o3", "1")])
@pytest.mark.parametrize("grid", [None, {"lat": [45, 46, 65], "lon": [10, 12, 55]}])
def test_a_cycle_through_files_settles(name, variable, units, grid, tmp_path):
    background = fields(**{name: (5500.0, units)})
    background[name].loc[{"level": 850}] = 1500
    data = {"lat": 45, "lon": 10, "pressure": 500, "variable": variable, "value": [5501]}
    errors, peaks = COUPLED if name == "z" else SCALAR, []
    for _ in range(4):
        result = pyoi.analyze(data | {"error": 1}, background, errors, grid=grid)
        write_analysis(result.fields, tmp_path / "last.nc")
        errors = pyoi.grow_errors(tmp_path / "last.nc", hours=24)
        (model,) = errors.values()
        std = model.height_std if name == "z" else model.std
        assert model.correlation.length_km == 500
        assert std.min() < 0.95 * std.max()
        peaks.append(float(std.max()))
    assert peaks == pytest.approx(sorted(peaks), rel=1e-3)
    assert peaks[-1] <= (115 if name == "z" else 6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"hours": -1}, "hours"),
        ({"ceiling": 3}, "dict by variable"),
        ({"ceiling": {"hieght": 3}}, "hieght"),
        ({"ceiling": {"height": 0}}, "above 0"),
        ({"errors": None}, "no record"),
        ({"errors": {"t": SCALAR}}, "give models"),
        ({"previous": fields(z_increment=(0.0, "m"))}, "no error fields"),
    ],
)
def test_bad_input(arguments, words):
    previous = fields(z_error=(9.0, "m"), u_error=(1.0, "m/s"))
    with pytest.raises(pyoi.InputError, match=words):
        pyoi.grow_errors(**{"previous": previous, "errors": COUPLED} | arguments)


@pytest.mark.filterwarnings("ignore::pyoi.AnalysisWarning")
def test_the_next_real_analysis(real_data):
    data = pyoi.read_observations(real_data / "bob-1991/radiosondes.csv")
    forecast = pyoi.read_background(real_data / "bob-1991/forecast_native.nc")
    first = pyoi.analyze(data, forecast, time="1991-08-19T12")
    errors = pyoi.grow_errors(first, hours=12)
    second = pyoi.analyze(data, forecast, errors, time="1991-08-20T00")
    assert errors["height_wind"].height_std.mean() > first.fields.z_error.mean()
    assert (second.feedback.status == "used").sum() > 1000
    assert 1e-6 < pyoi.kinematics(second).vorticity_increment.std() < 1e-4
