import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from pyoi import InputError
from pyoi.data.background import Background, field_of, new_field
from pyoi.data.grids.factory import regular_grid

DIMS = ("level", "lat", "lon")
COORDS = {"level": [1000.0, 500.0, 300.0], "lat": [10.0, 20.0, 30.0, 45.0], "lon": [0.0, 10.0]}


def array(values=None, **attrs):
    if values is None:
        values = np.random.default_rng(0).integers(200, 300, (3, 4, 2)).astype(float)
    return xr.DataArray(np.broadcast_to(values, (3, 4, 2)).copy(), COORDS, DIMS, attrs=attrs)


def surface(value, **attrs):
    return array(value, **attrs).isel(level=0, drop=True)


def find(variable, levels=True, **arrays):
    return Background.from_dataset(xr.Dataset(arrays)).find(variable, levels)


def test_linear_in_log_pressure_beside_a_missing_level():
    field = find("temperature", t=array([[[290]], [[250]], [[np.nan]]], units="K"))
    found = field.at(15, 5, [700, 500, 1000, 400, 1001, 0, np.nan])
    np.testing.assert_allclose(found, [269.417, 250, 290, *[np.nan] * 4], atol=5e-4)


def test_outside_is_nan_unless_clamped():
    t = array(units="K")
    field, places = find("temperature", t=t), ([0, 20], [0, 0], [500, 100])
    assert np.isnan(field.at(*places)).all()
    stencil = field.grid.locate(*places[:2])
    np.testing.assert_array_equal(field.at(*places, stencil, clamp=True), [t[1, 0, 0], t[2, 1, 0]])


@given(st.permutations(DIMS), st.sets(st.sampled_from(DIMS)))
def test_any_order_gives_the_same_values_and_comes_back(order, flipped):
    plain = array(units="K")
    turned = plain.isel({dim: slice(None, None, -1) for dim in flipped}).transpose(*order)
    field = find("temperature", t=turned)
    lat, lon, p = np.random.default_rng(1).uniform([10, 0, 300], [45, 10, 1000], (50, 3)).T
    scipy = RegularGridInterpolator((np.log(plain.level), plain.lat, plain.lon), plain.values)
    np.testing.assert_allclose(field.at(lat, lon, p), scipy((np.log(p), lat, lon)))
    xr.testing.assert_equal(field.restore(field.values, "analysis"), 2 * turned)


def test_places_and_pressures_broadcast():
    t = array(units="K")
    field = find("temperature", t=t)
    found = field.at(field.grid.lat, field.grid.lon, field.pressure[:, None, None])
    np.testing.assert_array_equal(found, t)
    assert field.at(20, 0, 500).shape == ()
    assert field.at([], [], []).shape == (0,)
    with pytest.raises(InputError, match="give a pressure"):
        field.at(20, 0)


@pytest.mark.parametrize("dtype", ["i2", ">f8", "f4", ">f4", "f8"])
def test_any_number_type_gives_float64_and_is_left_alone(dtype):
    plain = array(units="K")
    t = plain.copy(data=plain.values.astype(dtype))
    field = find("temperature", t=t)
    assert field.values.dtype == np.float64
    np.testing.assert_array_equal(field.values, plain)
    increment = np.ones(plain.shape)
    np.testing.assert_array_equal(field.restore(increment, "analysis"), plain + 1)
    np.testing.assert_array_equal(t, plain)
    assert t.values.flags.writeable
    assert (increment == 1).all()


@pytest.mark.parametrize(
    ("variable", "name", "units", "stored", "expected", "per_unit"),
    [
        ("temperature", "t", "degC", 10, 283.15, 1),
        ("height", "z", "m**2 s**-2", 9806.65, 1000, 9.80665),
        ("height", "HGT", "dam", 550, 5500, 0.1),
        ("u", "uwnd", "knots", 3600, 1852, 3600 / 1852),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not plausible")
def test_units_go_there_and_back(variable, name, units, stored, expected, per_unit):
    field = find(variable, **{name: array(stored, units=units)})
    np.testing.assert_allclose(field.values, expected)
    ones = np.ones(field.values.shape)
    for kind, suffix, start in [("analysis", "", stored), ("increment", "_increment", 0)]:
        restored = field.restore(ones, kind)
        assert (restored.name, restored.units) == (name + suffix, units)
        np.testing.assert_allclose(restored, start + per_unit)
    np.testing.assert_allclose(field.restore(ones, "error"), per_unit)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_zero_increment_keeps_the_bits(dtype):
    values = np.random.default_rng(2).normal(size=(3, 4, 2)).astype(dtype)
    values[0, 0] = -0.0, np.nan
    field = find("temperature", t=array(values, units="degF"))
    assert field.restore(np.zeros(values.shape), "analysis").values.tobytes() == values.tobytes()


def test_pascals():
    t = array(units="K").assign_coords(level=("level", [100000, 50000, 70], {"units": "Pa"}))
    assert find("temperature", t=t).pressure.tolist() == [1000, 500, 0.7]
    msl = find("sea_level_pressure", False, msl=surface(101300, units="Pa"))
    assert msl.at(15, 5) == pytest.approx(1013)


def test_attributes_outrank_names():
    arrays = {
        "t": array(1, standard_name="sea_water_temperature", units="K"),
        "var130": array(250, standard_name="air_temperature", units="K"),
    }
    assert find("temperature", **arrays).name == "var130"
    assert find("height", **arrays) is None


def test_surface_and_upper_fields_are_told_apart():
    ds = xr.Dataset(
        {
            "u": array(1, units="m/s"),
            "u10": surface(2, units="m/s"),
            "orog": surface(300, units="m"),
            "lsm": surface(1, units="(0 - 1)"),
            "ozone": array(4, units="ppb"),
        }
    )
    for background in map(Background.from_dataset, [ds, ds.sel(level=500)]):
        asked = [("u", True), ("u_10m", False), ("orography", False), ("land_fraction", False)]
        fields = [background.find(*pair) for pair in [*asked, ("ozone", True)]]
        assert [field.name for field in fields] == background.names == list(ds)
        assert len({id(field.grid) for field in fields}) == 1
        assert background.find("u_10m", True) is None
        assert background.find("v", True) is None


@pytest.mark.parametrize(
    ("variable", "arrays", "message"),
    [
        ("height", {"z": array(units="m"), "gh": array(units="m")}, "z, gh could each be"),
        ("height", {"z": array([[[1000]], [[55000]], [[90000]]])}, "no units"),
        ("temperature", {"t": array(15)}, "no units"),
        ("temperature", {"t": array(units="m")}, "cannot convert"),
        ("temperature", {"t": array(units="blips")}, "unknown unit"),
        ("u", {"u": array(1).expand_dims(member=3)}, "3 entries along member"),
        ("u", {"u": array(1).assign_coords(level=[1, 2, 3])}, "3 entries along level"),
        ("u", {"u": array(1).assign_coords(level=[1e5, 5e4, 3e4])}, "not pressures"),
        ("u", {"u": array(1).assign_coords(level=[500, 500, 300])}, "repeat"),
        ("u", {"u": array(1).drop_vars("lat")}, "no field has latitude"),
    ],
)
def test_doubt_is_refused_in_one_line(variable, arrays, message):
    with pytest.raises(InputError, match=message) as caught:
        find(variable, **arrays)
    assert "\n" not in str(caught.value)


def test_hybrid_levels_are_not_taken_for_pressures():
    attrs = {"units": "hPa", "long_name": "hybrid level at midpoints"}
    with pytest.raises(InputError, match="entries along level"):
        find("u", u=array(1).assign_coords(level=("level", [990, 500, 300], attrs)))


def test_winds_along_a_turned_grid_are_refused():
    u = array(1, standard_name="x_wind", units="m/s")
    assert find("u", u=u).name == "u"
    u = u.rename(lat="y", lon="x")
    with pytest.raises(InputError, match="relative to the grid"):
        find("u", u=u.assign_coords(lat=u.y + u.x / 10, lon=u.x - u.y / 10))


def test_packed_and_unwritten_values():
    packed = array(np.int16([100, -1]), units="K", scale_factor=0.5, add_offset=200, _FillValue=-1)
    for t in [packed, array([250, 9.96921e36], units="K")]:
        np.testing.assert_array_equal(find("temperature", t=t).values[0, 0], [250, np.nan])


def series():
    times = pd.date_range("2020-01-01", periods=3, freq="6h")
    return xr.concat([array(250 + i, units="K") for i in range(3)], times.rename("time"))


@pytest.mark.parametrize(
    "time", ["2020-01-01T06", "2020010106", "2020-01-01 07:00+01:00", pd.Timestamp(2020, 1, 1, 6)]
)
def test_a_time_is_selected(time):
    background = Background.from_dataset(series().rename("t"), time)
    assert background.time == np.datetime64("2020-01-01T06")
    assert (background.find("temperature", True).values == 251).all()


@pytest.mark.parametrize(
    ("time", "message"),
    [(None, "3 times.*T06:00"), ("2020-01-02", "no time.*T06:00"), ("noon", "cannot read")],
)
def test_a_wrong_time_is_explained(time, message):
    with pytest.raises(InputError, match=message):
        Background.from_dataset(series().rename("t"), time)


def test_the_valid_time_is_the_run_plus_the_step():
    t = series().rename("t").expand_dims(step=pd.to_timedelta([0, 6], unit="h"))
    assert Background.from_dataset(t, "2020-01-01T18").find("temperature", True).values.max() == 252
    with pytest.raises(InputError, match="2 forecasts"):
        Background.from_dataset(t, "2020-01-01T06")


def test_a_new_field_is_found_again():
    grid = regular_grid(30)
    field = new_field("temperature", grid, [850, 500], [[[5]], [[-20]]], "degC")
    restored = field.restore(np.zeros((2, *grid.shape)), "analysis")
    again = Background.from_dataset(restored).find("temperature", True)
    np.testing.assert_allclose(again.at(1, 2, [850, 500]), [278.15, 253.15])
    assert new_field("ozone", grid, None, 3).at(1, 2) == pytest.approx(3)


def test_a_field_of_errors_is_a_difference_and_constant_where_it_has_no_axis():
    by_latitude = xr.DataArray([1.0, 3.0], {"lat": [-30, 30]}, attrs={"units": "degC"})
    found = field_of(by_latitude, "K").at([0, 0, 80], [10, 300, 0], 500, clamp=True)
    np.testing.assert_allclose(found, [2, 2, 3])
    by_level = xr.DataArray([1.0, 3.0], {"level": [1000, 250]})
    assert field_of(by_level).at(-89, 270, 500) == pytest.approx(2)


def test_a_background_pickles():
    background = Background.from_dataset(array(units="K").rename("t"))
    field = background.find("temperature", True)
    copy, field_copy = pickle.loads(pickle.dumps((background, field)))
    assert copy.find("temperature", True).at(15, 5, 700) == field_copy.at(15, 5, 700)
