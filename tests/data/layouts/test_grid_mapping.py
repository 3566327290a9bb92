import numpy as np
import pyproj
import pytest
import xarray as xr

import pyoi
from pyoi.base import InputError
from pyoi.cli import main
from pyoi.data.background import Background

ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": 25.0,
    "longitude_of_central_meridian": 265.0,
    "latitude_of_projection_origin": 40.0,
    "earth_radius": 6371229.0,
}
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "straight_vertical_longitude_from_pole": 10.0,
    "latitude_of_projection_origin": -90.0,
    "standard_parallel": -71.0,
}
CONE = "+proj=lcc +lat_1=25 +lat_2=25 +lat_0=40 +lon_0=265 +R=6371229"
STEPS = np.arange(6.0)


def mapped(mapping, x, y, units):
    def field(value, name, unit):
        attrs = {"standard_name": name, "units": unit, "grid_mapping": "crs"}
        return ("y", "x"), np.full((len(y), len(x)), value), attrs

    fields = {"tas": field(280.0, "air_temperature", "K"), "crs": ((), 0, mapping)}
    fields |= {"uas": field(10.0, "x_wind", "m s-1"), "vas": field(0.0, "y_wind", "m s-1")}
    return xr.Dataset(fields, {"x": ("x", x, {"units": units}), "y": ("y", y, {"units": units})})


@pytest.mark.parametrize(("units", "metres"), [("m", 1), ("km", 1000)])
@pytest.mark.parametrize("kind", ["lambert", "false origin", "polar", "wkt"])
def test_positions_and_winds_are_those_of_the_projection(kind, units, metres):
    mapping, text = {
        "lambert": (LAMBERT, CONE),
        "false origin": (LAMBERT | {"false_easting": 4e5 / metres}, CONE + " +x_0=4e5"),
        "polar": (POLAR, "+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=10 +ellps=WGS84"),
        "wkt": ({"crs_wkt": pyproj.CRS(32633).to_wkt()}, "+proj=utm +zone=33 +ellps=WGS84"),
    }[kind]
    x, y = 8e5 + 1e4 * STEPS, 2e6 - 1e4 * STEPS
    background = Background.from_dataset(mapped(mapping, x / metres, y / metres, units))
    projection, (x, y) = pyproj.Proj(text), np.meshgrid(x, y)
    lon, lat = projection(x, y, inverse=True)
    u, v = (background.find(name, False) for name in ("u_10m", "v_10m"))
    np.testing.assert_allclose([u.grid.lat, u.grid.lon], [lat, lon], atol=1e-7)
    azimuth, *_ = pyproj.Geod(ellps="WGS84").inv(lon, lat, *projection(x + 1, y, inverse=True))
    wind = 10 * np.exp(1j * np.radians(90 - azimuth))
    np.testing.assert_allclose(u.values[0] + 1j * v.values[0], wind, atol=0.03)


@pytest.mark.parametrize("role", ["-b", "--grid"])
def test_a_rotated_pole_is_analysed_and_keeps_its_mapping(tmp_path, monkeypatch, capsys, role):
    monkeypatch.chdir(tmp_path)
    mapped(ROTATED, STEPS - 2, STEPS - 2, "degrees").to_netcdf("rotated.nc")
    (tmp_path / "t.csv").write_text(
        "lat,lon,variable,value,background\n50.75,18,temperature_2m,281,280\n"
    )
    assert main(["analyze", "t.csv", role, "rotated.nc", "-o", "out.nc"]) == 0
    out = xr.load_dataset("out.nc")
    (increment,) = (array for name, array in out.items() if name.endswith("_increment"))
    origin = increment.sel(x=0, y=0)
    assert (origin.lat.item(), origin.lon.item()) == pytest.approx((50.75, 18))
    assert origin == increment.max() > 0.1
    assert ROTATED.items() <= out[increment.attrs["grid_mapping"]].attrs.items()
    assert main(["inspect", "rotated.nc"]) == 0
    assert "rotated.nc: a background" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("mapping", "units", "said"),
    [
        ({"grid_mapping_name": "lambert_conformal_conic"}, "m", "standard_parallel"),
        (LAMBERT, "", "m or km"),
    ],
)
def test_what_cannot_be_placed_is_refused(tmp_path, mapping, units, said):
    mapped(mapping, STEPS, STEPS, units).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=f"grid mapping crs.*{said}"):
        pyoi.read_background(tmp_path / "a.nc")
