import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import PathCollection
from matplotlib.contour import ContourSet
from matplotlib.image import imread
from matplotlib.quiver import Quiver

import pyoi
from pyoi.analysis.result import Result
from pyoi.plot import analysis_map
from pyoi.plot.files import save
from pyoi.plot.maps.frame import Frame
from pyoi.plot.selection import select

LAT, LON = np.arange(30.0, 61, 2), np.arange(-20.0, 31, 2)
FEEDBACK = pd.DataFrame(
    {
        "station": ["GOOD", "$BAD_^$", "IDLE", "FAR"],
        "lat": [40.0, 50, 45, -40],
        "lon": [0.0, 350, 5, 100],
        "variable": "height",
        "pressure": 500.0,
        "status": ["used", "rejected", "unused", "rejected"],
    }
)


def fields_on(lat=("lat", LAT), lon=("lon", LON)):
    """Fields that can be told apart by their level and place."""
    level = ("level", [850.0, 500], {"units": "hPa"})
    ds = xr.Dataset(coords={"level": level, "lat": lat, "lon": lon})
    ds = ds.assign_coords(time=np.datetime64("2020-11-01T12", "ns"))
    shape = ds.level / 500 * np.cos(np.radians(ds.lat)) * np.sin(np.radians(ds.lon))
    for name, variable, units, mean, size in [
        ("t", "temperature", "degC", -10, 3),
        ("z", "height", "m", 5500, 100),
        ("u", "u", "m s-1", 10, 5),
        ("v", "v", "m s-1", -5, 2),
    ]:
        ds[name] = (mean + size * shape).assign_attrs(units=units)
        ds[f"{name}_increment"] = (size * shape).assign_attrs(units=units, pyoi_variable=variable)
        ds[f"{name}_error"] = (size * abs(shape)).assign_attrs(units=units)
    return ds


def panels_of(fields, feedback=FEEDBACK, **options):
    figure = analysis_map(Result(fields, feedback, {}), **options)
    return {axes.get_title("left").split()[0].strip(","): axes for axes in figure.axes}


def drawn(axes, kind):
    return [artist for artist in axes.collections if type(artist) is kind]


def test_the_map_has_the_analysis_increment_winds_and_rejected_stations():
    panels = panels_of(fields_on())
    assert list(panels) == ["Analysis", "Increment", "Estimated", "Stations"]
    assert panels["Analysis"].figure.get_suptitle() == "500 hPa height, 2020-11-01 12:00 UTC"
    (contours,) = panels["Analysis"].findobj(ContourSet)
    assert 5450 < contours.levels.min() < contours.levels.max() < 5560
    (wind,) = drawn(panels["Analysis"], Quiver)
    shape = np.cos(np.radians(wind.Y)) * np.sin(np.radians(wind.X))
    np.testing.assert_allclose([wind.U, wind.V], [10 + 5 * shape, -5 + 2 * shape])
    assert drawn(panels["Increment"], Quiver)
    marks = [marks.get_offsets().tolist() for marks in drawn(panels["Stations"], PathCollection)]
    assert marks == [[[0, 40]], [[-10, 50]]]
    assert [text.get_text() for text in panels["Stations"].texts] == ["$BAD_^$"]


def test_the_increment_marks_only_what_was_rejected_at_its_level():
    fields = fields_on()[["z_increment", "t_increment"]]
    for options, count in [({}, 1), ({"pressure": 850}, 0), ({"variable": "t"}, 0)]:
        assert len(drawn(panels_of(fields, **options)["Increment"], PathCollection)) == count


def test_the_worst_of_many_rejected_stations_are_named():
    number = np.arange(30)
    feedback = pd.DataFrame({"station": number, "lat": 31 + number / 2, "lon": number - 10})
    feedback = feedback.assign(value=number, background=0, error=1, status="rejected")
    names = panels_of(fields_on()[["z_increment"]], feedback)["Stations"].texts
    assert [int(text.get_text()) for text in names] == list(range(29, 9, -1))


def test_land_is_where_it_belongs():
    (land,) = (p for p in panels_of(fields_on())["Stations"].patches if p.get_fill())
    madrid, biscay = (-3.7, 40.4), (-5, 45.5)
    assert land.get_path().contains_point(madrid)
    assert not land.get_path().contains_point(biscay)


@pytest.mark.parametrize(
    ("kept", "expected"),
    [
        (["z_increment", "z_error"], ["Increment", "Estimated", "Stations"]),
        (["z", "z_increment"], ["Analysis", "Increment", "Stations"]),
        (["t_increment"], ["Increment", "Stations"]),
    ],
)
def test_absent_fields_have_no_panel(kept, expected):
    assert list(panels_of(fields_on()[kept])) == expected


def test_the_files_names_units_and_order_do_not_matter():
    fields = fields_on()
    other = fields.transpose("lon", "level", "lat").expand_dims("time")
    other = other.assign_coords(level=("level", [85000, 50000], {"units": "Pa"}))
    for end in ("", "_increment", "_error"):
        z = other[f"z{end}"]
        other[f"phi{end}"] = (z * 9.80665).assign_attrs(z.attrs, units="m**2 s**-2")
        other = other.drop_vars(f"z{end}")
    shown = select(other, None, 800)
    assert (shown.level, shown.units) == (850, "m")
    np.testing.assert_allclose(shown.analysis, fields.z[0])
    np.testing.assert_allclose(shown.error, fields.z_error[0])
    np.testing.assert_allclose(shown.wind_increment[1], fields.v_increment[0])


@pytest.mark.parametrize("name", ["t", "temperature"])
def test_a_variable_is_chosen_by_either_name(name):
    shown = select(fields_on(), name, None)
    assert shown.units == "°C"
    np.testing.assert_array_equal(shown.increment, fields_on().t_increment[1])


def test_a_surface_field_gets_no_level_and_no_winds_from_aloft():
    fields = fields_on()
    change = fields.z_increment.isel(level=0, drop=True)
    fields["p_increment"] = change.assign_attrs(units="Pa", pyoi_variable="sea_level_pressure")
    for given_fields in (fields, fields.sel(level=500)):
        shown = select(given_fields, "mslp", None)
        assert shown.title.startswith("Sea-level pressure")
        assert shown.wind_increment is None
        np.testing.assert_allclose(shown.increment, change / 100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable": "ozone"}, "'ozone' was not analysed; choose one of: temperature, height"),
        ({"pressure": 50000}, "give a level in hPa"),
        ({"pressure": np.nan}, "give a level in hPa"),
    ],
)
def test_bad_choices_are_refused(options, message):
    with pytest.raises(pyoi.InputError, match=message):
        panels_of(fields_on(), **options)


ROWS, COLUMNS = np.meshgrid(np.arange(12.0), np.arange(15.0), indexing="ij")
GRIDS = {
    "global": (("lat", np.arange(90.0, -91, -10)), ("lon", np.arange(0.0, 360, 10)), 360),
    "date line": (("lat", LAT), ("lon", np.r_[150:180:5, -180:-139:5].astype(float)), 70),
    "curved": (
        (("y", "x"), 20 + 2 * ROWS + COLUMNS / 2),
        (("y", "x"), (3 * COLUMNS - ROWS + 345) % 360 - 180),
        53,
    ),
    "points": (("point", [40.0, 50, 45]), ("point", [170.0, -170, 175]), 22.4),
}


@pytest.mark.parametrize("kind", GRIDS)
def test_every_kind_of_grid_is_framed_and_shaded(kind):
    lat, lon, width = GRIDS[kind]
    axes = panels_of(fields_on(lat, lon)[["z_increment"]], FEEDBACK[:0])["Increment"]
    west, east = axes.get_xlim()
    assert east - west == pytest.approx(width)
    if kind == "points":
        assert drawn(axes, PathCollection)[0].get_offsets()[:, 0].tolist() == [170, 190, 175]
    else:
        (shading,) = axes.findobj(ContourSet)
        x = np.concatenate([path.vertices[:, 0] for path in shading.get_paths()])
        assert x.min() <= west + 1e-6
        assert x.max() >= east - 1e-6


@given(st.lists(st.tuples(st.floats(-90, 90), st.floats(-360, 360)), min_size=1, max_size=8))
def test_a_frame_holds_its_places(places):
    lat, lon = np.array(places).T
    frame = Frame.around(lat, lon, margin=0.06)
    assert frame.holds(lat, lon).all()
    assert 0 < frame.aspect < 20


@pytest.mark.parametrize(("value", "remark"), [(0.0, "zero everywhere"), (np.nan, "no values")])
def test_an_empty_panel_says_why(value, remark):
    fields = fields_on().map(xr.full_like, args=(value,), keep_attrs=True)
    assert [text.get_text() for text in panels_of(fields, FEEDBACK[:1])["Increment"].texts] == [
        remark
    ]


def test_a_figure_is_saved_in_the_format_of_its_name(tmp_path):
    figure = analysis_map(Result(fields_on()[["z_increment"]], FEEDBACK, {}))
    save(figure, tmp_path / "map.PNG")
    assert imread(tmp_path / "map.PNG").std() > 0.05
    with pytest.raises(pyoi.InputError, match="names no picture format"):
        save(figure, tmp_path / "map.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["map.PNG"]
