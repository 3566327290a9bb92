"""Unless a test says otherwise, one datum of 1 gives 0.8 at its place, with variance 0.2."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx  # noqa: PT013
from reference import network, rows_of

import pyoi
from pyoi import AnalysisWarning, Gaussian, HeightWindErrors, InputError, Interpolator, ScalarErrors

ERRORS = ScalarErrors(Gaussian(500))
WINDS = HeightWindErrors(Gaussian(500), {1000: 1, 300: 2}, 1)
ALL = ["height", "thickness", "u", "v"]


@pytest.fixture(params=["exact", "volumes", "lorenc"])
def method(request):
    return request.param


@pytest.fixture
def at(method):
    def interpolator(lat, lon, error=0.5):
        return Interpolator({"lat": lat, "lon": lon, "error": error}, ERRORS, method)

    return interpolator


def equator(lon):
    return {"lat": 0, "lon": lon}


def test_the_date_line(at):
    assert at([0], [179]).increment([1], equator([177, -179, 181])) == approx(0.724663, abs=1e-6)


@pytest.mark.parametrize("side", [1, -1])
def test_the_pole(at, method, side):
    lon = np.arange(0, 360, 15)
    pole = {"lat": 90 * side, "lon": lon}
    assert at([89 * side], [0]).increment([1], pole) == approx(0.780460, abs=1e-6)
    wind = {"lat": [89 * side], "lon": 0, "variable": "u", "error": 0.5}
    oi = Interpolator(wind, HeightWindErrors(Gaussian(500), 1, 1), method)
    u, v = oi.increment([1], pole | {"variable": [["u"], ["v"]]})
    assert u[0] > 0.7
    assert_allclose(u - side * 1j * v, u[0] * np.exp(1j * np.radians(lon)), atol=1e-12)


def test_a_chord_of_one_length(at):
    oi, target = at([0], [0]), equator(np.degrees(2 * np.arcsin(250 / 6371)))
    assert oi.increment([1], target) == approx(0.485225, abs=1e-6)
    assert oi.error(target) ** 2 == approx(0.705696, abs=1e-6)


def test_far_from_all_data(at):
    oi, far = at([0, 1], [0, 0]), equator([90, 180])
    assert oi.increment([1, 2], far) == approx(0, abs=1e-50)
    assert oi.error(far).tolist() == [1, 1]


def test_two_values_at_one_place(at):
    oi = at([0, 0], [0, 0])
    assert oi.increment([1, 3], equator(0)) == approx(16 / 9)
    assert oi.error(equator(0)) ** 2 == approx(1 / 9)
    with pytest.warns(AnalysisWarning, match="raised"):
        assert at([0, 0], [0, 0], 0).increment([1, 3], equator(0)) == approx(2, abs=1e-5)


def test_more_data_at_one_place_than_a_volume_holds(at):
    assert at(np.zeros(700), 0).increment(np.ones(700), equator(0)) == approx(1, abs=0.01)


@pytest.mark.parametrize("call", ["increment", "error", "weights", "check"])
def test_close_perfect_data_are_reported(simd, at, call):
    oi, signs = at(0, 0.1 * np.arange(10), 0), (-1) ** np.arange(10)
    arguments = {"increment": (signs, equator(0)), "check": (signs,)}.get(call, (equator(0),))
    with pytest.warns(AnalysisWarning, match="ill-conditioned"):
        assert np.isfinite(getattr(oi, call)(*arguments)).all()


def test_the_error_at_a_perfect_datum(simd, at):
    lon = [0, 2, 4, 5.5]
    assert at(0, lon, 0).error(equator(lon)) == approx(0, abs=1e-7)


def test_extrapolation_overshoots(at):
    found = at(0, [0, 1], 0.1).increment([0, 1], equator([-3, 4]))
    assert found == approx([-1.4759, 2.2181], abs=1e-4)


@pytest.mark.parametrize("lat", [[], [np.nan, np.nan]])
def test_no_data(at, lat):
    oi, departures = at(lat, 0), np.ones(len(lat))
    assert oi.increment(departures, equator([0, 1])).tolist() == [0, 0]
    assert oi.error(equator([0, 1])).tolist() == [1, 1]
    assert_array_equal(oi.weights(equator([0, 1])), np.zeros((2, len(lat))), strict=True)
    assert oi.check(departures).tested.tolist() == [False] * len(lat)


@pytest.mark.parametrize("n", [0, 5])
def test_no_heights_or_winds(method, n):
    sites = network(n, variables=ALL) | {"error": np.nan}
    oi = Interpolator(sites, WINDS, method)
    grid = equator([0, 1]) | {"variable": "height", "pressure": [[1000], [300]]}
    assert oi.increment(np.ones(n), grid).tolist() == [[0, 0], [0, 0]]
    assert oi.error(grid).tolist() == [[1, 1], [2, 2]]
    assert not oi.increment(np.ones(n), network(9, variables=ALL)).any()


def test_no_targets_and_no_members(at):
    oi = at([0, 1], 0)
    assert oi.increment([1, 1], equator([])).shape == oi.error(equator([])).shape == (0,)
    assert oi.weights(equator([])).shape == (0, 2)
    assert oi.increment(np.empty((0, 2)), equator([0, 1, 2])).shape == (0, 3)


def test_all_data_rejected(at):
    oi = at(0, [0, 1])
    assert oi.check([100, -100]).rejected.all()
    assert oi.increment([np.nan, np.nan], equator(0)) == 0


def test_a_remote_station_is_not_tested(at):
    found = at(0, [0, 1, 2, 90, 3]).check([1, 1, 1, 1, np.nan])
    assert found.tested.tolist() == found["tested"].tolist() == [True, True, True, False, False]
    assert not found.rejected.any()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, np.ma.masked], ids=str)
@pytest.mark.parametrize("name", ["value", "lat", "lon", "error", "pressure", "pressure_bottom"])
def test_a_bad_cell_sets_its_row_aside(method, name, bad):
    sites = network(20, 1, (40, 44), (0, 4), ALL) | {"value": np.linspace(-1, 1, 20)}
    row = np.flatnonzero(sites["variable"] == "thickness")[1]
    kept = np.arange(20) != row
    good, targets = rows_of(sites, kept), network(9, 2, (40, 44), (0, 4), ALL)
    sites[name] = np.ma.array(sites[name])
    sites[name][row] = bad
    oi, clean = Interpolator(sites, WINDS, method), Interpolator(good, WINDS, method)
    assert_allclose(oi.increment(sites["value"], targets), clean.increment(good["value"], targets))
    expected = np.insert(clean.check(good["value"]).score, row, np.nan)
    assert_allclose(oi.check(sites["value"]).score, expected)
    if name not in ("value", "error"):
        assert not oi.weights(targets)[:, row].any()
        assert_array_equal(np.isnan(oi.error(sites)), ~kept)


@pytest.mark.parametrize("huge", [1e30, 1e200])
def test_a_huge_error_gives_no_weight(at, huge):
    assert at(0, [0, 1], [0.5, huge]).increment([1, 5], equator(0)) == approx(0.8)


def test_a_place_without_background_error_is_left_alone(method):
    errors = ScalarErrors(Gaussian(500), lambda lat, lon, p: 1.0 * (lon < 1))
    oi = Interpolator(equator([0, 2]) | {"error": 0.5}, errors, method)
    assert oi.increment([1, 5], equator([0, 2])) == approx([0.8, 0])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(method, unit):
    oi = Interpolator(equator([0]) | {"error": unit / 2}, ScalarErrors(Gaussian(500), unit), method)
    assert oi.increment([unit], equator(0)) / unit == approx(0.8)


def read_only(values):
    return np.frombuffer(np.array(values, float).tobytes())


def unaligned(values):
    return np.frombuffer(b"." + np.array(values, float).tobytes(), offset=1)


@pytest.mark.parametrize(
    "make",
    [
        list,
        tuple,
        read_only,
        unaligned,
        lambda values: np.array(values, np.uint8),
        lambda values: np.array(values, np.float32),
        lambda values: np.array(values, ">f8"),
        lambda values: np.repeat(np.array(values, float), 2)[::2],
        lambda values: np.array(values[::-1], float)[::-1],
        lambda values: pd.Series(values, np.argsort(values)),
        lambda values: pd.Series(values, dtype="Int64"),
        lambda values: xr.DataArray(values, dims="station"),
    ],
)
def test_any_kind_of_array(method, make):
    plain = {"lat": [3, 1, 2], "lon": [2, 5, 0], "error": [1, 2, 1], "value": [4, 0, 7]}
    given = {name: make(values) for name, values in plain.items()}
    found, expected = (
        Interpolator(table, ERRORS, method).increment(table["value"], table)
        for table in (given, {name: np.array(values, float) for name, values in plain.items()})
    )
    assert_array_equal(found, expected, strict=True)
    assert {name: np.asarray(values).tolist() for name, values in given.items()} == plain


def test_tables_and_datasets():
    sites = network(20, variables=ALL)
    oi = Interpolator(pd.DataFrame(sites, np.arange(20)[::-1]), WINDS)
    assert_array_equal(oi.error(sites), Interpolator(sites, WINDS).error(sites))
    grid = xr.Dataset(coords={"lat": [0, 1], "lon": [0, 1]})
    oi = Interpolator({"lat": 0, "lon": 1, "error": 0.5}, ERRORS)
    assert_array_equal(oi.error(grid), oi.error({"lat": [[0], [1]], "lon": [0, 1]}))


@pytest.mark.parametrize("plane", [False, True])
def test_later_changes_to_the_callers_arrays_do_no_harm(plane):
    names = ("x", "y") if plane else ("lat", "lon")
    sites = {name: np.array([1.0, 2.0]) for name in (*names, "error", "pressure")}
    oi, target = Interpolator(sites, ERRORS), dict.fromkeys((*names, "pressure"), 1)
    for column in sites.values():
        column += 5
    assert oi.error(target) < 0.71


def test_public_objects_can_be_pickled(method):
    sites, departures = network(50, variables=ALL), np.linspace(-1, 1, 50)
    oi = Interpolator(sites, WINDS, method)
    expected = oi.increment(departures, sites)
    assert_array_equal(pickle.loads(pickle.dumps(oi)).increment(departures, sites), expected)
    for thing in (ERRORS, WINDS, pyoi.SOAR(3), pyoi.Vertical(1, "soar"), pyoi.Volumes(50, 5)):
        assert pickle.loads(pickle.dumps(thing)) == thing
    check = oi.check(departures)
    assert_array_equal(pickle.loads(pickle.dumps(check)).score, check.score)


TWO = {"lat": [0, 1], "lon": 0, "error": 0.5}


def two(**columns):
    return Interpolator(TWO | columns, ERRORS)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: two(lat=[0, 120]), "lat is 120 in row 1"),
        (lambda: two(error=-1), "error is -1"),
        (lambda: two(pressure=85000), "give hPa"),
        (lambda: two(lon=[1, 2, 3]), "shapes differ"),
        (lambda: two(lon=["a", "b"]), "lon must be real"),
        (lambda: two(lon=pd.Series([1j, 2])), "lon must be real"),
        (lambda: two(lon=np.array([1, 2], "M8[D]")), "lon must be real"),
        (lambda: Interpolator(equator(0), ERRORS), "no error"),
        (lambda: Interpolator({"latitude": 0}, ERRORS), "columns are latitude"),
        (lambda: Interpolator([1, 2], ERRORS), "found a list"),
        (lambda: Interpolator(TWO, Gaussian(500)), "errors is a Gaussian"),
        (lambda: Interpolator(TWO, ERRORS, "fast"), "method is 'fast'"),
        (lambda: Interpolator(TWO, ERRORS, workers=0), "workers"),
        (lambda: Interpolator({"x": 0, "y": 0, "error": 1}, ERRORS, "lorenc"), "plane"),
        (lambda: pyoi.Volumes(10.5), "whole number"),
        (lambda: pyoi.Volumes(box_degrees=0), "box_degrees"),
        (lambda: two().increment([1, 2, 3], TWO), "for 2 sites"),
        (lambda: two().error({"x": 0, "y": 0}), "lat and lon"),
        (lambda: two(pressure=[500, 300]).error(TWO), "no pressure"),
        (lambda: two(variable="u").error(TWO | {"variable": "v"}), "only to itself"),
        (lambda: two().check([[1, 2]]), "one set"),
        (lambda: two().check([1, 2], tolerance=0), "tolerance"),
        (lambda: two().check([1, 2], allowance=-1), "allowance"),
        (lambda: two().check([1, 2], suspect=[0, 1]), "booleans"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words) as caught:
        call()
    assert "\n" not in str(caught.value)
