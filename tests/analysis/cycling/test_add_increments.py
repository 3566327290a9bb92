import numpy as np
import pytest
import xarray as xr

import pyoi
from pyoi.cli import main

A, B = np.array([2e3, 7e3, 1.5e4, 1e4, 3e3, 0]), np.array([0, 0, 0.1, 0.4, 0.75, 0.99])
H = 287.053 / 9.80665
PS = 98_000.0
SHIFT = (10 + 2 * H * np.log(1e5 / PS)) / (H * 280)
FORMS = ["terms", "cam", "cdo", "ab", "halves", "sigma", "stored", "lnsp"]


def analysis(**extra):
    """Between 0 and 40°E: 2 K warmer, 10 m higher at 1000 hPa, and a wind of ln p."""
    level = np.array([1000.0, 850, 500, 300, 100])
    coords = {"level": level, "lat": np.arange(60.0, 29, -5), "lon": np.arange(-20.0, 41, 5)}
    patch = np.ones((5, 7, 1)) * (coords["lon"] >= 0)
    values = {"z": (9.80665 * (10 + 2 * H * np.log(1000 / level)), "m2 s-2")}
    values |= {"u": (np.log(level), "m/s")} | extra
    arrays = {
        f"{name}_increment": (list(coords), patch * np.reshape(v, (-1, 1, 1)), {"units": units})
        for name, (v, units) in values.items()
    }
    return xr.Dataset(arrays, coords=coords | {"time": np.datetime64("2020-01-01T06", "ns")})


def model(form):
    """The state, and its levels' pressures in Pa."""
    dims, shape, pressure = ("lon", "lev", "lat"), (4, 6, 2), A + B * PS
    ds = xr.Dataset(
        {
            "T": (dims, np.full(shape, 6.85, np.float32), {"units": "degC"}),
            "U": (dims, np.full(shape, -0.0, np.float32), {"units": "m s-1"}),
            "PS": (("lat", "lon"), np.full((2, 4), PS), {"units": "Pa"}),
        },
        coords={"lat": [41.0, 47], "lon": [12.0, 23, 100, 348], "lev": np.arange(1, 7)},
    )
    if form == "terms":
        ds = ds.assign(c1=("lev", A / 100, {"units": "hPa"}), c2=("lev", B))
        ds.lev.attrs["formula_terms"] = "ap: c1 b: c2 ps: PS"
    elif form == "cam":
        ds = ds.assign(hyam=("lev", A / 1e5), hybm=("lev", B), P0=1e5)
    elif form == "cdo":
        ds = ds.assign(hyam=("nhym", np.append(9, A)), hybm=("nhym", np.append(0, B)))
        ds = ds.assign_coords(lev=ds.lev + 1)
    elif form == "halves":
        a, b = np.append(0, A), np.append(0, B)
        ds, edges = ds.assign(ak=("half", a), bk=("half", b)), a + b * PS
        pressure = (edges[1:] + edges[:-1]) / 2
    elif form == "sigma":
        ds = ds.assign_coords(lev=(pressure - 1000) / (PS - 1000))
        ds["top"] = ((), 10, {"units": "hPa"})
        ds.lev.attrs["formula_terms"] = "sigma: lev ps: PS ptop: top"
    elif form == "stored":
        ds["pres"] = (dims, np.ones(shape) * pressure[:, None], {"units": "Pa"})
    else:
        ds = ds.assign(a=("lev", A), b=("lev", B))
    if form == "lnsp":
        ds = ds.assign(lnsp=np.log(ds.PS).where(ds.lev == 1)).drop_vars("PS")
    return ds, pressure


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("step", [1, -1])
def test_every_form_of_levels(form, step):
    before, pressure = model(form)
    step = 1 if form == "lnsp" else step
    given = before.isel(lev=slice(None, None, step)).copy(deep=True)
    after = pyoi.add_increments(given, analysis()).isel(lev=slice(None, None, step))
    xr.testing.assert_identical(given.isel(lev=slice(None, None, step)), before)
    column, hpa = after.sel(lat=41, lon=12), pressure / 100
    fade = np.clip(np.log2(hpa / 50), 0, 1)
    np.testing.assert_allclose(column.U, np.log(np.maximum(hpa, 100)) * fade, rtol=1e-6)
    np.testing.assert_allclose(column["T"][[0, 3, 4]], [6.85, 8.85, 8.85], rtol=1e-6)
    log = column.lnsp[0] if form == "lnsp" else np.log(column.PS)
    assert float(log) - np.log(PS) == pytest.approx(SHIFT, rel=1e-6)
    for name, array in before.data_vars.items():
        void = {"lon": [2, 3]} if "lon" in array.dims else {}
        assert after[name].isel(void).values.tobytes() == array.isel(void).values.tobytes()


def test_analysed_temperature_humidity_height_and_masks():
    before, pressure = model("cam")
    before["q"] = xr.full_like(before.U, 0.003).assign_attrs(units="kg/kg")
    before["zg"] = xr.zeros_like(before.U).assign_attrs(units="m")
    given = analysis(t=(-1, "K"), q=(-5, "g/kg"), ozone=(1, "1"))
    given["t_increment"][0] = np.nan
    with pytest.warns(pyoi.AnalysisWarning, match="ozone"):
        column = pyoi.add_increments(before, given).sel(lat=47, lon=23)
    np.testing.assert_allclose(column["T"][2:], 5.85, rtol=1e-6)
    assert not column.q[2:].any()
    assert column.zg[-1] == pytest.approx(2 * H * np.log(PS / pressure[-1]), abs=0.01)


def test_refusals():
    state, _ = model("cam")
    for broken, words in [
        (state.drop_vars("P0"), "add P0"),
        (state.drop_vars("PS"), "no surface pressure"),
        (state.drop_vars("hyam"), "nothing gives the pressure"),
        (state.assign(PS=state.PS.assign_attrs(units="hPa")), "surface pressures of"),
        (state.assign_coords(time=np.datetime64("2020-01-02", "ns")), "no time 2020-01-01T06"),
        (state.expand_dims(member=2), "member"),
    ]:
        with pytest.raises(pyoi.InputError, match=words):
            pyoi.add_increments(broken, analysis())


def test_the_command(tmp_path, capsys):
    state, _ = model("terms")
    times = np.array(["2020-01-01T06"], "datetime64[ns]")
    for name in ("T", "U", "PS"):
        state[name] = state[name].expand_dims(time=times)
    paths = [str(tmp_path / name) for name in ("model.nc", "analysis.nc", "out.nc")]
    packing = {"dtype": "int16", "scale_factor": 1e-5, "_FillValue": -32768}
    state.to_netcdf(paths[0], encoding={"U": packing})
    analysis().to_netcdf(paths[1])
    assert main(["increment", *paths[:2], "-o", paths[2]]) == 0
    assert "PS, T, U" in capsys.readouterr().out
    written = xr.load_dataset(paths[2])
    xr.testing.assert_allclose(written, pyoi.add_increments(state, analysis()))
    assert written.lev.formula_terms == state.lev.formula_terms
    assert main(["increment", *paths[:2], "-o", paths[0]]) == 2
