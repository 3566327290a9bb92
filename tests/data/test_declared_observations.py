"""Long means are not reports of an instant, and tables in memory are understood as files are."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pyoi
from pyoi.data.table.standard import standard_table

PLACES = {"lat": [50.0, 51, 52], "lon": [1.0, 1, 2]}


def points(values=(280.0, 281, 282), **attrs):
    places = {name: ("obs", values) for name, values in PLACES.items()}
    labels = {"standard_name": "air_temperature", "units": "K"} | attrs
    return xr.Dataset(places | {"temp": ("obs", list(values), labels)})


@pytest.mark.parametrize(
    ("method", "hours", "width", "expected"),
    [
        ("time: mean", [0, 0, 0], 744, "temperature_mean"),
        ("area: time: median", [0, 0, 0], 24, "temperature_mean"),
        ("time: mean", [0, 24, 48], None, "temperature_mean"),
        ("time: mean (interval: 1 day)", [0, 0, 0], None, "temperature_mean"),
        ("time: mean (comment: monthly)", [0, 0, 0], None, "temperature_mean"),
        ("time: mean", [0, 24, 48], 1, "temperature_2m"),
        ("time: mean (interval: 10 minutes)", [0, 1, 2], None, "temperature_2m"),
        ("time: point area: mean", [0, 24, 48], 24, "temperature_2m"),
    ],
)
def test_a_mean_over_a_day_or_more(tmp_path, method, hours, width, expected):
    ds = points(cell_methods=method)
    ds["time"] = ("obs", hours, {"units": "hours since 2021-01-01"})
    if width:
        ds["span"] = (("obs", "ends"), np.add.outer(hours, [0, width]))
        ds["time"].attrs["bounds"] = "span"
    ds.to_netcdf(tmp_path / "a.nc")
    assert list(pyoi.read_observations(tmp_path / "a.nc")["variable"]) == [expected] * 3


@pytest.mark.parametrize(
    ("attrs", "expected"),
    [
        ({}, "temperature_2m"),
        ({"cell_methods": "time: maximum"}, "temperature_max"),
        ({"cell_methods": "time: mean (interval: 1 day)"}, "temperature_mean"),
        ({"standard_name": "soil_temperature"}, "soil_temperature"),
    ],
)
def test_a_datasets_attributes_count(attrs, expected):
    assert list(standard_table(points(**attrs))["variable"]) == [expected] * 3


def test_a_datasets_unit_counts():
    table = standard_table(points([0.0, 1, 2], units="degC"))
    np.testing.assert_allclose(table["value"], [273.15, 274.15, 275.15])


def test_a_wide_frame_keeps_statistics_and_station_pressure_apart():
    columns = {"temp": 280.0, "temp (daily max)": 290.0, "pres": [1012.3, 985.1, 1003.8]}
    table = standard_table(pd.DataFrame(PLACES | columns))
    assert table["pressure"].isna().all()
    first = table.groupby("variable")["value"].first()
    assert (first["temperature_2m"], first["surface_pressure"]) == (280, 1012.3)
    assert (table.loc[table["variable"] == "temperature_2m", "value"] == 280).all()
