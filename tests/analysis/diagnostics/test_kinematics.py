import numpy as np
import pytest
import xarray as xr

import pyoi

RADIUS = 6371e3


def flow(lat, lon):
    """Streamfunction xz + z and potential yz + z, on which the Laplacian is -6 and -2."""
    phi, lam = np.radians(lat), np.radians(lon)
    s, c, c2 = np.sin(phi), np.cos(phi), np.cos(2 * phi)
    u = -c2 * np.cos(lam) - c + s * np.cos(lam)
    v = -s * np.sin(lam) + c2 * np.sin(lam) + c
    return u, v, -6 * s * c * np.cos(lam) - 2 * s, -6 * s * c * np.sin(lam) - 2 * s


def grid(kind, n):
    lat, lon = np.linspace(90, -90, n + 1), np.arange(2 * n) * 180 / n
    if kind == "gaussian":
        lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(n)[0]))
    elif kind == "shuffled":
        shuffle = np.random.default_rng(0).permutation
        lat, lon = shuffle(lat), shuffle(np.append(lon, 360) - 180)
    elif kind == "sector":
        lat, lon = np.linspace(20, 90, n), (np.linspace(150, 220, n) + 180) % 360 - 180
    elif kind == "polar":
        x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, n + 1)] * 2)
        lat, lon = 90 - 2 * np.degrees(np.arctan(np.hypot(x, y))), np.degrees(np.arctan2(y, x))
        return xr.Dataset(coords={"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)})
    return xr.Dataset(coords={"lat": lat, "lon": lon})


def worst(kind, n):
    places = grid(kind, n)
    u, v, vorticity, divergence = flow(places.lat, places.lon)
    winds = xr.Dataset({"u_increment": (u.dims, u.values), "v_increment": (v.dims, v.values)})
    found = pyoi.kinematics(winds.assign_coords(places.coords).transpose()) * RADIUS
    errors = found.vorticity_increment - vorticity, found.divergence_increment - divergence
    return np.max([np.abs(error.values).max() for error in errors])


@pytest.mark.parametrize("kind", ["regular", "gaussian", "shuffled", "sector", "polar"])
def test_second_order_everywhere(kind):
    coarse, fine = worst(kind, 36), worst(kind, 72)
    assert fine < 0.02
    assert coarse / fine > 3.5


def test_omega():
    places = grid("regular", 36)
    u, v, *_ = flow(places.lat, places.lon)
    level = xr.DataArray([1000.0, 700, 500, 100], dims="level")
    winds = xr.Dataset({"u_increment": u * level / 100, "v_increment": v * level / 100})
    winds = winds.assign_coords(level=level)
    for array in winds.values():
        array.attrs = {"units": "knots"}
    found = pyoi.kinematics(winds)
    top = found.divergence_increment.sel(level=100, drop=True)
    assert float(top.sel(lat=90)[0]) == pytest.approx(-2 * 0.51444 / RADIUS, rel=0.02)
    expected = -top * (winds.level**2 - 100**2) / 2
    xr.testing.assert_allclose(found.omega_increment, expected, atol=1e-12)
    assert found.omega_increment.units == "Pa s-1"
    masked = winds.where((winds.level < 1000) | (winds.lat > 0))
    fixed = pyoi.kinematics(masked, obrien=True).omega_increment
    assert not fixed.sel(level=1000, lat=45).any()
    assert not fixed.sel(level=700, lat=-45).any()
    assert fixed.sel(level=700, lat=45).any()


@pytest.mark.parametrize(("fraction", "low", "high"), [(0, 0, 0.01), (0.5, 0.5, 2)])
def test_the_divergent_fraction_shows(fraction, low, high):
    data = {"lat": [44, 47], "lon": [179, -177], "variable": ["u", "v"], "pressure": 500}
    data |= {"value": 5, "background": 0, "error": 1}
    errors = pyoi.HeightWindErrors(pyoi.Gaussian(500), 20, 3, divergent_fraction=fraction)
    places = xr.Dataset(coords={"lat": np.arange(30, 60, 0.5), "lon": np.arange(160, 200, 0.5)})
    size = np.abs(pyoi.kinematics(pyoi.analyze(data, None, errors, grid=places))).max()
    assert low <= size.divergence_increment / size.vorticity_increment < high


def test_refusals():
    places = {"lat": ("point", [1.0, 5, 9]), "lon": ("point", [3.0, 2, 8])}
    winds = xr.Dataset({f"{n}_increment": ("point", np.ones(3)) for n in "uv"}, coords=places)
    with pytest.raises(pyoi.InputError, match="list of points"):
        pyoi.kinematics(winds)
    with pytest.raises(pyoi.InputError, match="analyse u and v"):
        pyoi.kinematics(winds[["u_increment"]])
