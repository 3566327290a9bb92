import os
import sys
import warnings

import eccodes
import numpy as np
import pytest
import xarray as xr
from gribs import GRIDS, SHAPE, grid, message, positions

import pyoi
from pyoi import InputError
from pyoi.data.background import Background

RAMP = 250 + np.arange(35.0).reshape(SHAPE)
SOUTH = {"first": (-50, 10), "projectionCentreFlag": 128}


@pytest.fixture
def read(tmp_path):
    def read(*messages, **choice):
        (tmp_path / "a.grib").write_bytes(b"".join(messages))
        dataset = pyoi.read_background(tmp_path / "a.grib", **choice)
        assert os.listdir(tmp_path) == ["a.grib"]
        return dataset

    return read


def assert_same_places(dataset, lat, lon, tolerance=1e-5):
    ours = xr.broadcast(dataset.latitude, dataset.longitude)
    np.testing.assert_allclose(ours[0], lat, atol=tolerance, rtol=0)
    np.testing.assert_allclose((ours[1] - lon + 180) % 360, 180, atol=tolerance, rtol=0)


@pytest.mark.parametrize(
    ("edition", "on"),
    [
        *((2, grid(kind)) for kind in GRIDS),
        *((1, grid(kind)) for kind in ("regular_ll", "rotated_ll", "lambert")),
        (1, grid("polar_stereographic")),
        (2, grid("polar_stereographic", **SOUTH, LaDInDegrees=-60)),
        (2, grid("lambert", **SOUTH, Latin1InDegrees=-30, Latin2InDegrees=-60)),
        (2, grid("lambert", shapeOfTheEarth=5)),
        (2, grid(first=(40, 357))),
    ],
)
def test_positions_are_those_of_eccodes(read, edition, on):
    content = message("t", RAMP, on, edition)
    dataset = read(content)
    lat, lon = positions(content)
    assert_same_places(dataset, lat, lon)
    field = Background.from_dataset(dataset).find("temperature", True)
    np.testing.assert_allclose(field.at(lat, lon, 500), RAMP, atol=1e-3)


def test_grib_1_about_the_south_pole_is_true_at_60_south(read):
    twin = grid("polar_stereographic", **SOUTH, LaDInDegrees=-60, shapeOfTheEarth=0)
    dataset = read(message(on=grid("polar_stereographic", **SOUTH), edition=1))
    assert_same_places(dataset, *positions(message(on=twin)))


@pytest.mark.parametrize("mode", [0, 128, 192, 96, 80, 176])
@pytest.mark.parametrize("kind", ["regular_ll", "rotated_ll", "lambert", "polar_stereographic"])
def test_each_scanning_mode_puts_each_value_in_its_place(read, kind, mode):
    flip = np.s_[:: 1 if mode & 64 else -1, :: -1 if mode & 128 else 1]
    lat, lon = positions(message(on=grid(kind)))
    start = positions(message()) if kind == "rotated_ll" else (lat, lon)
    stored = (RAMP[flip].T if mode & 32 else RAMP[flip]).copy()
    if mode & 16:
        stored[1::2] = stored[1::2, ::-1].copy()
    with warnings.catch_warnings(record=True, action="always") as caught:
        dataset = read(message("t", stored, grid(kind, mode, [a[flip][0, 0] for a in start])))
    disputed = not kind.endswith("_ll") and mode & 192 != 64
    assert any("decoders disagree" in str(warning.message) for warning in caught) == disputed
    field = Background.from_dataset(dataset).find("temperature", True)
    np.testing.assert_allclose(field.at(lat, lon, 500), RAMP, atol=1e-3)


def angle_of_x(kind, lat, lon):
    """Anticlockwise from east, in closed form (Snyder 1987)."""
    if kind == "polar_stereographic":
        return -np.radians(lon - 300)
    if kind == "lambert":
        a, b = np.radians([30, 60])
        ratio = np.tan(np.pi / 4 + b / 2) / np.tan(np.pi / 4 + a / 2)
        return -np.log(np.cos(a) / np.cos(b)) / np.log(ratio) * np.radians(lon - 40)
    if kind == "rotated_ll":  # the y axis bears on the grid's north pole
        phi, pole, apart = np.radians(lat), np.radians(40), np.radians(190 - lon)
        north = np.cos(phi) * np.sin(pole) - np.sin(phi) * np.cos(pole) * np.cos(apart)
        return -np.arctan2(np.sin(apart) * np.cos(pole), north)
    return 0 * lat


@pytest.mark.filterwarnings("ignore:.*decoders disagree")
@pytest.mark.parametrize(("mode", "relative"), [(64, 1), (0, 1), (192, 1), (64, 0)])
@pytest.mark.parametrize("kind", list(GRIDS)[:5])
def test_winds_along_the_grid_are_turned(read, kind, mode, relative):
    on = grid(kind, mode, resolutionAndComponentFlags=48 + 8 * relative)
    dataset = read(*(message(n, w, on) for n, w in [("u", 3), ("v", 4), ("10u", 3), ("10v", 4)]))
    lat, lon = (a.values for a in xr.broadcast(dataset.latitude, dataset.longitude))
    expected = (3 + 4j) * np.exp(1j * relative * angle_of_x(kind, lat, lon))
    background = Background.from_dataset(dataset)
    for suffix in ("", "_10m"):
        u, v = (background.find(name + suffix, not suffix).values[0] for name in "uv")
        np.testing.assert_allclose(u + 1j * v, expected, atol=2e-3)


def test_a_wind_along_the_grid_is_refused_without_its_partner(read):
    dataset = read(message("u", 3, grid("lambert", resolutionAndComponentFlags=56)))
    with pytest.raises(InputError, match="relative to the grid"):
        Background.from_dataset(dataset).find("u", True)


@pytest.mark.parametrize("edition", [1, 2])
def test_a_bitmap_marks_missing_values_and_9999_is_a_height(read, edition):
    values = np.where(RAMP > 280, -1, 9999)
    dataset = read(message("gh", values, edition=edition, missingValue=-1, bitmapPresent=1))
    np.testing.assert_array_equal(dataset.gh[0], np.where(RAMP > 280, np.nan, 9999))


def test_fields_in_one_message_share_its_bitmap(read):
    def sections_of(name, value):
        values = np.where(RAMP > 280, 9999, value + RAMP)
        content, at, found = message(name, values, bitmapPresent=1), 16, {}
        while at < len(content) - 4:
            length = int.from_bytes(content[at : at + 4])
            found[content[at + 4]], at = content[at : at + length], at + length
        return found

    u, v = sections_of("u", -250), sections_of("v", -260)
    body = b"".join([*u.values(), v[4], v[5], b"\0\0\0\6\6\xfe", v[7], b"7777"])
    dataset = read(b"GRIB\0\0\0\2" + (16 + len(body)).to_bytes(8) + body)
    np.testing.assert_array_equal(dataset.v[0], np.where(RAMP > 280, np.nan, RAMP - 260))
    np.testing.assert_array_equal(dataset.u, dataset.v + 10)


@pytest.mark.parametrize("edition", [1, 2])
def test_level_types_and_sets_are_kept_apart(read, edition):
    def at(name, value, kind, level=0):
        return message(name, value, edition=edition, typeOfLevel=kind, level=level)

    dataset = read(
        *(at("t", 200 + level / 10, "isobaricInhPa", level) for level in (500, 850, 300)),
        at("t", 240, "isobaricInPa", 150),
        at("gh", 5500, "isobaricInhPa", 500),
        at("z", 5500 * 9.80665, "isobaricInhPa", 500),
        at("t", 300, "surface"),
        at("t", 290, "heightAboveGround", 2),
        at("t", 280, "heightAboveGround", 80),
        at("u", 40, "maxWind"),
        at("z", 980.665, "surface"),
        at("pres", 99000, "surface"),
        at("t", 111, "hybrid", 60),
    )
    find = Background.from_dataset(dataset).find
    assert list(find("temperature", True).pressure) == [850, 500, 300, 1.5]
    assert list(find("temperature", True).values[:, 0, 0]) == [285, 250, 230, 240]
    assert list(find("height", True).pressure) == [500]
    surface = [find(name, False) for name in ("temperature_2m", "orography", "surface_pressure")]
    np.testing.assert_allclose([field.values.mean() for field in surface], [290, 100, 990], 1e-6)
    assert find("u_10m", False) is find("u", False) is find("height", False) is None
    assert "on model levels (1)" in dataset.attrs["pyoi_notes"]


def test_a_skin_temperature_is_not_the_airs(read):
    find = Background.from_dataset(read(message(typeOfLevel="surface", level=0))).find
    assert find("temperature_2m", False) is find("temperature", False) is None


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"typeOfLevel": "hybrid", "level": 3}, "model levels"),
        ({"productDefinitionTemplateNumber": 2, "derivedForecast": 4}, "spreads"),
        ({"typeOfGeneratingProcess": 7}, "errors"),
        ({"edition": 1, "marsType": "es"}, "spreads"),
        ({"on": grid(mode=68)}, "scanning mode 68"),
    ],
)
def test_what_cannot_serve_is_refused_with_its_reason(read, keys, reason):
    with pytest.raises(InputError, match=rf"a\.grib: none of its fields.*{reason}"):
        read(message(**keys))


def test_runs_steps_and_members_are_chosen_or_listed(read):
    def forecast(hour, step, member):
        keys = {"productDefinitionTemplateNumber": 1, "number": member}
        return message("t", hour * 100 + step + member / 10, dataTime=hour * 100, step=step, **keys)

    content = [forecast(*when, m) for when in [(0, 0), (0, 12), (6, 6)] for m in (1, 2)]
    content.append(message("z", 0, typeOfLevel="surface", level=0))
    for choice, value in [
        ({"time": "2020-01-01T00", "member": 2}, 0.2),
        ({"time": "2020-01-01T12", "run": "2020010106", "member": "1"}, 606.1),
        ({"step": 12, "member": 1}, 12.1),
    ]:
        dataset = read(*content, **choice)
        assert dataset.t.shape == (1, *SHAPE)
        assert dataset.t.mean() == pytest.approx(value)
        assert "orog" in dataset
    for choice, words in [
        ({"time": "2020-01-01T12"}, r"2 runs \(2020-01-01T00:00, 2020-01-01T06:00\).*--run"),
        ({"time": "2020-01-01T06"}, "no time .* one of: 2020-01-01T00:00, 2020-01-01T12:00$"),
        ({"run": "2020-01-01T06", "step": 0}, "no step 0 h for that run; choose one of: 6 h"),
        ({"member": 0}, "no member 0; choose one of: 1, 2"),
    ]:
        with pytest.raises(InputError, match=words):
            read(*content, **choice)


def test_a_level_absent_at_the_chosen_time_leaves_no_hole(read):
    content = [message(level=300), message(level=500), message(level=850)]
    content += [message(level=300, step=6), message(level=850, step=6), message("u")]
    with pytest.warns(pyoi.AnalysisWarning, match="has nothing for the chosen forecast in u"):
        dataset = read(*content, step=6)
    assert (list(dataset.data_vars), list(dataset.isobaricInhPa)) == (["t"], [850, 300])


def test_repeats_must_agree(read):
    assert read(message(), message()).t.shape == (1, *SHAPE)
    with pytest.raises(InputError, match="2 different fields are each t at 500 hPa"):
        read(message(), message(values=251))
    dataset = read(message(), message("r", 1), message("r", 2))
    assert ("r" in dataset, dataset.attrs["pyoi_notes"][-9:]) == (False, "differ: r")


def test_headings_and_padding_are_passed_over(read):
    heading = b"\x01\r\r\n001\r\r\nHTXA50 EGRR 010000\r\r\n"
    dataset = read(heading, message(edition=1), bytes(3000), heading, message("u"), b"\r\r\n\x03")
    assert (dataset.t.dims, dataset.u.dims) == (("isobaricInhPa", "latitude", "longitude"),) * 2


@pytest.mark.parametrize("edition", [1, 2])
def test_a_file_cut_anywhere_is_refused(read, edition, capfd):
    first, second = (message(name, RAMP, edition=edition) for name in "tu")
    for length in range(1, len(second), 3):
        with pytest.raises(InputError, match="cut short"):
            read(first, second[:length])
    with pytest.raises(InputError, match="damaged"):
        read(first, b"XXXX" + second[4:], first)
    assert capfd.readouterr().err == ""


def test_a_grib_1_message_beyond_8_megabytes(read):
    on = grid(Ni=2100, Nj=2100, ijDirectionIncrementGiven=0)
    on |= {"latitudeOfLastGridPointInDegrees": 60.99, "longitudeOfLastGridPointInDegrees": 30.99}
    values = np.resize(RAMP, (2100, 2100))
    dataset = read(message("t", values, on, 1, bitsPerValue=32), message("u", edition=1))
    np.testing.assert_array_equal(dataset.t[0], values)
    assert dataset.u.shape == (1, *SHAPE)


def test_a_huge_grid_is_refused_from_its_header(read):
    content = bytearray(message())
    at = content.index((35).to_bytes(4) + bytes(4))  # the number of points, in section 3
    content[at : at + 4] = (2_000_000_000).to_bytes(4)
    with pytest.raises(InputError, match="2,000,000,000 points, and the limit"):
        read(content)


def test_a_missing_extra_is_named(read, monkeypatch):
    content = message()
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(InputError, match=r"a\.grib: .*pyoi\[grib\]"):
        read(content)


def fields_by_eccodes(path):
    eccodes.codes_grib_multi_support_on()
    try:
        with path.open("rb") as file:
            eccodes.codes_grib_multi_support_reset_file(file)
            while handle := eccodes.codes_grib_new_from_file(file):
                yield handle
                eccodes.codes_release(handle)
    finally:
        eccodes.codes_grib_multi_support_off()


@pytest.mark.parametrize(
    ("file", "count"),
    [
        ("formats/gfs_2p5_subset.grib2", 40),
        ("formats/pl_regular_ll.grib", 240),
        ("formats/nam.t00z.awp21100.tm00.grib2", 180),
        ("ecmwf-t2m-2018/t2m_fc48.grib", 1),
        ("ensembles/z500_ens.grib", 51),
    ],
)
def test_real_files_match_eccodes(real_data, file, count):
    dataset = pyoi.read_background(real_data / file)
    lat, lon = (a.values.ravel() for a in xr.broadcast(dataset.latitude, dataset.longitude))
    assert sum(array.size for array in dataset.data_vars.values()) == count * lat.size
    if "crs" in dataset.coords:  # back to the grid's axes: a cone tangent at 25N, about 95W
        angle = np.sin(np.radians(25)) * np.radians(dataset.longitude - 265)
        for u, v in [("u", "v"), ("u10", "v10")]:
            wind = (dataset[u] + 1j * dataset[v]) * np.exp(1j * angle)
            dataset = dataset.assign({u: wind.real, v: wind.imag})
    compared = 0
    for handle in fields_by_eccodes(real_data / file):
        key = lambda name, handle=handle: eccodes.codes_get(handle, name)  # noqa: E731
        array = dataset.get(key("cfVarName"))
        if array is None or ("isobaric" in str(array.dims)) != ("isobaric" in key("typeOfLevel")):
            continue
        run = np.datetime64(f"{key('year')}-{key('month'):02}-{key('day'):02}T{key('hour'):02}")
        marks = {"time": run, "step": np.timedelta64(key("endStep"), "h")}
        marks |= {dim: key("level") for dim in array.dims if dim.startswith("isobaric")}
        marks |= {"number": key("number")} if "number" in array.dims else {}
        array = array.sel({dim: mark for dim, mark in marks.items() if dim in array.dims})
        expected = eccodes.codes_get_values(handle)
        slack = 2e-3 if "crs" in dataset.coords and key("shortName")[-1] in "uv" else 0
        np.testing.assert_allclose(array.values.ravel(), expected, rtol=1e-7, atol=slack)
        if not compared:
            np.testing.assert_allclose(lat, eccodes.codes_get_array(handle, "latitudes"), atol=1e-6)
            east = eccodes.codes_get_array(handle, "longitudes")
            np.testing.assert_allclose((lon - east + 180) % 360, 180, atol=1e-6)
        compared += 1
    assert compared >= min(count, 135)
