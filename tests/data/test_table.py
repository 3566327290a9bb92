import numpy as np
import pandas as pd
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from pyoi import InputError
from pyoi.data.table.standard import standard_table

NUMBERS = ["lat", "lon", "pressure", "pressure_bottom", "value", "error"]
PLACE = {"lat": [10, 20], "lon": [30, 40]}


def test_sites_alone_get_every_column():
    table = standard_table({"lat": [1, 2], "lon": 3, "error": 0.5})
    assert (table[NUMBERS].dtypes == np.float64).all()
    assert table[["lat", "lon", "error"]].to_numpy().tolist() == [[1, 3, 0.5], [2, 3, 0.5]]
    assert table[["pressure", "pressure_bottom", "value"]].isna().all(axis=None)
    assert table["variable"].tolist() == ["", ""]


@pytest.mark.parametrize("size", [0, 1])
def test_no_datum_or_one(size):
    table = standard_table({"lat": np.zeros(size), "lon": 0, "variable": "u", "units": "kt"})
    assert table["variable"].tolist() == ["u"] * size


def test_arrays_broadcast_against_each_other():
    table = standard_table({"lat": [[1], [2]], "lon": [3, 4]})
    assert table[["lat", "lon"]].to_numpy().tolist() == [[1, 3], [1, 4], [2, 3], [2, 4]]


@pytest.mark.parametrize("container", [dict, pd.DataFrame])
@pytest.mark.parametrize(
    "cells",
    [
        [1, 2],
        ["1", " 2.0"],
        np.array([1, 2], "i2"),
        np.array([1, 2], "f4"),
        np.array([1, 2], ">f8"),
        np.array([1.0, 9, 2])[::2],
        np.frombuffer(np.array([1.0, 2]).tobytes()),
        pd.Series([1, 2], index=[7, 3]),
        pd.array([1, 2], dtype="Int64"),
    ],
)
def test_any_array_gives_the_float64_result(container, cells):
    table = standard_table(container(dict.fromkeys(NUMBERS, cells)))
    assert (table[NUMBERS].dtypes == np.float64).all()
    assert_array_equal(table[NUMBERS], [[1] * 6, [2] * 6])


@pytest.mark.parametrize("column", ["lat", "lon", "pressure", "value", "error"])
def test_nan_infinity_and_masks_keep_their_rows(column):
    cells = np.ma.array([1, np.nan, np.inf, -np.inf, -999], mask=[0, 0, 0, 0, 1])
    table = standard_table({"lat": 0, "lon": 0, "value": 0, column: cells})
    assert_array_equal(table[column], [1, np.nan, np.inf, -np.inf, np.nan])


def test_index_and_extra_columns_stay_and_nothing_is_shared():
    frame = pd.DataFrame(
        PLACE | {"value": [1.0, 2], "variable": "t", "units": "degC", "id": [5, 6], 0: [7, 8]},
        index=["b", "b"],
    )
    before = frame.copy(deep=True)
    table = standard_table(frame)
    assert_frame_equal(table[["id", 0]], frame[["id", 0]])
    for column in range(table.shape[1]):
        table.iloc[0, column] = table.iloc[1, column]
    assert_frame_equal(frame, before)


def test_labels_become_text():
    labels = {"station": ["007", None], "wmo_id": [1.0, 72712.0], "platform": [b"ship", None]}
    table = standard_table(PLACE | labels | {"variable": ["Z", np.nan]})
    assert table["station"].tolist() == ["007", "72712"]
    assert table["platform"].tolist() == ["ship", ""]
    assert table["variable"].tolist() == ["height", ""]


@pytest.mark.parametrize(
    "time",
    [
        "1991-08-19T12",
        "1991-08-19 14:00+02:00",
        1991081912,
        np.datetime64("1991-08-19T12"),
        pd.Series(pd.to_datetime(["1991-08-19 08:00-04:00"] * 2)),
    ],
)
def test_times_are_utc_without_a_zone(time):
    table = standard_table(pd.DataFrame(PLACE | {"time": time}))
    assert table["time"].tolist() == [pd.Timestamp("1991-08-19 12:00")] * 2


def test_units_are_converted_row_by_row():
    table = standard_table(
        {
            "lat": 0,
            "lon": 0,
            "pressure_Pa": 85000,
            "variable": ["t", "t", "slp", "rain"],
            "units": ["°C", "K", "Pa", "mm"],
            "value": [10, 280, 101300, 3],
            "error": [1, 1, 50, 1],
            "background": [0, 281, 101000, 2],
        }
    )
    assert_allclose(table["value"], [283.15, 280, 1013, 3])
    assert_allclose(table["error"], [1, 1, 0.5, 1])
    assert_allclose(table["background"], [273.15, 281, 1010, 2])
    assert table["pressure"].tolist() == [850] * 4
    assert table["units"].tolist() == ["K", "K", "hPa", "mm"]
    assert_frame_equal(standard_table(table), table)


def test_a_wide_table_melts_and_loses_no_row():
    wide = {"lat": 1, "lon": 2, "p": 500, "z": [5500, None, None], "u": [3, 4, None], "x": "a"}
    table = standard_table(pd.DataFrame(wide, index=[9, 8, 7]))
    assert table.index.tolist() == [9, 9, 8, 7]
    assert table["variable"].tolist() == ["height", "u", "u", "height"]
    assert_array_equal(table["value"], [5500, 3, 4, np.nan])
    assert table["x"].tolist() == ["a"] * 4
    assert_frame_equal(standard_table(table), table)


@given(st.floats(0.1, 150), st.floats(0, 360))
def test_components_give_back_direction_and_speed(speed, direction):
    wind = {"lat": 0, "lon": 0, "wind_speed": speed, "wind_dir": direction}
    u, v = standard_table(wind)["value"]
    assert_allclose(-(v + 1j * u), speed * np.exp(1j * np.radians(direction)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lat": [0, 120]}, "row 1, column 'lat': 120 is not a latitude"),
        ({"error": [1, -1]}, "row 1, column 'error': -1 is negative"),
        ({"pressure": 50000}, "too high for hPa"),
        ({"pressure": 0}, "not a pressure"),
        ({"variable": "slp", "value": 101300}, "cannot be sea_level_pressure in hPa"),
        ({"value": [1, "high"]}, "'high' is not a number"),
        ({"value": [1, 2, 3]}, "shapes differ"),
        ({"value": pint.Quantity([1, 2], "degC")}, "is a quantity"),
        ({"value": 1, "variable": "u", "units": "K"}, "cannot convert"),
        ({"time": "01/02/2020"}, "the day or the month first"),
    ],
)
def test_bad_input_is_refused_in_one_line(change, message):
    with pytest.raises(InputError, match=message) as caught:
        standard_table(PLACE | change)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(("data", "message"), [([1], "found a list"), ({"lat": 1}, "'lon'")])
def test_what_is_no_table_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        standard_table(data)
