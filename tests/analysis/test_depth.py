"""Analyses in depth and in altitude."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from simulated_fields import rms

import pyoi
from pyoi.cli import main

NAME = "sea_water_temperature"
DEPTHS = np.array([5.0, 50, 200, 1000])


def shelf(depths=DEPTHS, attrs=None):
    """20 °C less 1 for each 100 m. The west is land, and beside it the sea is shallow."""
    values = 20 - np.abs(depths)[:, None, None] / 100 + np.zeros((5, 6))
    values[:, :, 0] = values[2:, :, 1] = np.nan
    coords = {"z": ("z", depths, attrs or {"units": "m", "positive": "down"})}
    coords |= {"lat": np.arange(40.0, 45), "lon": np.arange(-30.0, -24)}
    return xr.Dataset({"thetao": (("z", "lat", "lon"), values, {"units": "degC"})}, coords)


def casts(lon, depth, value):
    table = {"lat": 42.0, "lon": lon, "depth": depth, "value": value}
    return pd.DataFrame(table | {"variable": NAME, "units": "degC"})


@pytest.mark.parametrize("ocean", [shelf(), shelf(-DEPTHS, {"units": "m", "positive": "up"})])
def test_nothing_is_analysed_on_land_or_under_the_floor(ocean):
    data = casts([-26, -26, -29.2, -29, -30, -26], [1, 120, 30, 500, 5, 1500], 20.0)
    result = pyoi.analyze(data, ocean, config={"check": {"enabled": False}})
    assert_allclose(result.feedback["background"][:3], [19.95, 18.8, 19.7])
    assert result.feedback["status"].tolist() == ["used"] * 3 + ["unused"] * 3
    for name in ("thetao", "thetao_increment", "thetao_error"):
        assert (result.fields[name].isnull() == ocean["thetao"].isnull()).all()


def test_a_datum_spreads_by_the_vertical_scale_in_metres():
    errors = pyoi.ScalarErrors(pyoi.Gaussian(100), 1.0, pyoi.Vertical(150, "gaussian"))
    result = pyoi.analyze(casts([-26], 50, 20.5).assign(error=0.5), shelf(), errors)
    column = result.fields["thetao_increment"].sel(lat=42, lon=-26)
    assert_allclose(column, 0.8 * np.exp(-0.5 * ((DEPTHS - 50) / 150) ** 2), atol=1e-9)


def test_kelvin_in_the_background_meets_celsius_in_the_data():
    ocean = shelf()
    ocean["thetao"] = (ocean["thetao"] + 273.15).assign_attrs(units="K")
    assert pyoi.analyze(casts([-26], 50, 20), ocean).feedback["background"][0] == pytest.approx(
        19.5
    )


def test_without_a_background_the_mean_follows_depth_and_the_land_is_left_out(tmp_path):
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(38, 43, (30, 1)), rng.uniform(-14, -9.8, (30, 1))
    depth = np.sort(rng.uniform(0, 1500, (30, 20)))
    value = 4 + 14 * np.exp(-depth / 400) + rng.normal(0, 0.05, depth.shape)
    data = {"lat": lat, "lon": lon, "depth": depth, "variable": NAME, "value": value}
    result = pyoi.analyze(data, grid=1)
    profile = result.fields[NAME].sel(lat=40, lon=-12)
    assert_allclose(profile[1:-1], 4 + 14 * np.exp(-profile["depth"][1:-1] / 400), atol=0.25)
    assert result.fields[NAME].sel(lat=40, lon=-8).isnull().all()  # Portugal
    assert (result.feedback["status"] == "rejected").sum() <= 3
    pyoi.plot.write_report(result, tmp_path / "report.html")
    assert "at 200 m" in pyoi.plot.analysis_map(result, level=190).get_suptitle()
    with pytest.raises(pyoi.InputError, match="give level="):
        pyoi.plot.analysis_map(result, pressure=500)
    axes = pyoi.plot.section(result, (40, -14), (40, -10)).axes[0]
    assert axes.yaxis_inverted()
    assert axes.get_xlim()[1] == pytest.approx(340.7, abs=0.5)


def terrain_following(kind, terms):
    s = np.linspace(-0.95, -0.05, 10)
    flat = np.ones((3, 4))
    variables = {"h": (("j", "i"), 400 * flat), "zeta": (("j", "i"), 2 * flat), "hc": 50.0}
    variables |= {"C": ("s", -(s**2)), "a": 3.0, "b": 0.0}
    variables["temp"] = (("s", "j", "i"), np.arange(10.0)[:, None, None] * flat, {"units": "degC"})
    coords = {
        "s": ("s", s, {"standard_name": kind, "formula_terms": f"eta: zeta depth: h {terms}"})
    }
    return xr.Dataset(
        variables, coords | {"lat": ("j", [41.0, 42, 43]), "lon": ("i", np.arange(-28.0, -24))}
    )


@pytest.mark.parametrize(
    ("kind", "terms", "z"),  # the height of the level at s = -0.55, by CF's appendix D
    [
        ("ocean_sigma_coordinate", "sigma: s", -219.1),
        ("ocean_s_coordinate", "s: s a: a b: b depth_c: hc", 0.9 - 27.5 - 350 * 0.250298),
        ("ocean_s_coordinate_g1", "s: s C: C depth_c: hc", -133.375 + 2 * (1 - 133.375 / 400)),
        ("ocean_s_coordinate_g2", "s: s C: C depth_c: hc", 2 - 402 * 148.5 / 450),
    ],
)
def test_terrain_following_levels(kind, terms, z):
    result = pyoi.analyze(
        casts(-26, [2 - z, 0, 401, 403], [4, 9, 0, 0]), terrain_following(kind, terms)
    )
    assert_allclose(result.feedback["background"], [4, 9, 0, np.nan], atol=2e-3)


def test_altitudes_become_pressures_by_the_backgrounds_heights(forecast):
    data = {"lat": 45, "lon": 0, "altitude": [1500.35, 5504.75], "variable": "u", "value": 7.0}
    by_pressure = {"lat": 45, "lon": 0, "pressure": [850, 500], "variable": "u", "value": 7.0}
    found, wanted = (pyoi.analyze(table, forecast).fields for table in (data, by_pressure))
    assert_allclose(found["z_increment"], wanted["z_increment"], atol=1e-3)


def test_a_background_on_altitudes():
    coords = {
        "altitude": ("altitude", [0.0, 4, 8], {"units": "km"}),
        "lat": [0.0, 1],
        "lon": [0.0, 1],
    }
    values = np.array([288.0, 262, 236])[:, None, None] + np.zeros((2, 2))
    air = xr.Dataset({"air_temperature": (tuple(coords), values, {"units": "K"})}, coords)
    data = {
        "lat": 0,
        "lon": 0,
        "altitude": [2000, 6000],
        "variable": "temperature",
        "value": [276, 250],
    }
    result = pyoi.analyze(data, air)
    assert_allclose(result.feedback["background"], [275, 249])
    assert result.fields["air_temperature_increment"][1, 0, 0] > 0.3


def test_profiles_from_roms_are_analysed_back_onto_it(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = real_data / "archives/roms_nordic.nc"
    roms = xr.load_dataset(path).squeeze()
    depth = -(roms.h + roms.zeta) * (roms.hc * roms.s_rho + roms.h * roms.Cs_r) / (roms.hc + roms.h)
    change = (1 + 0.5 * np.sin(roms.lon_rho)) * np.exp(-depth / 80)
    truth = xr.Dataset({"depth": depth, "value": roms.temp + change}).where(roms.mask_rho > 0.5)
    table = truth.isel(eta_rho=slice(0, None, 3), xi_rho=slice(0, None, 3), s_rho=slice(0, None, 2))
    table = table.to_dataframe().dropna().rename(columns={"lat_rho": "lat", "lon_rho": "lon"})
    table[["lat", "lon", "depth", "value"]].assign(variable=NAME, units="degC").to_csv(
        "casts.csv", index=False
    )
    assert main(["analyze", "casts.csv", "-b", str(path), "-o", "a.nc", "--plot", "a.png"]) == 0
    found = xr.load_dataset("a.nc").squeeze()["temp_increment"]
    sea = (roms.mask_rho > 0.5).values
    assert found.isnull().values[:, ~sea].all()
    wanted = change.transpose(*found.dims).values[:, sea]
    assert rms(found.values[:, sea] - wanted) < 0.05 * rms(wanted)
    assert main(["analyze", "casts.csv", "-b", str(path), "--grid", "0.1", "-o", "b.nc"]) == 0
    assert 0.4 < xr.load_dataset("b.nc")["temp_increment"].sel(depth=0).median() < 1.6


@pytest.mark.parametrize(
    ("name", "count", "flagged"), [("argo_2902696_prof.nc", 5797, None), ("wod_bottles.nc", 666, 8)]
)
def test_ocean_archives(real_data, name, count, flagged):
    table = pyoi.read_observations(real_data / "archives" / name)
    table = table[table["variable"] == NAME]
    assert len(table) == count
    assert flagged is None or table["flag_reason"].str.contains("IQUOD").sum() == flagged
    found = pyoi.cross_validate(table, config={"statistics": {"time_scale_hours": "auto"}})
    assert (found["status"] == "rejected").mean() < 0.03
    assert rms((found["value"] - found["predicted"]).dropna()) < 0.5 * table["value"].std()
