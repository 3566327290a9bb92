"""HybridErrors against its formula, and in each solver."""

import numpy as np
import pytest
import xarray as xr
from hard_cases import misfit
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from simulated_fields import kriged, waves

import pyoi
from pyoi.sphere.geometry import locate

LEVELS, LAT, LON = np.array([850.0, 500, 300]), np.arange(40.0, 61), np.arange(0.0, 31)
SCALAR, COUPLED = (
    pyoi.ScalarErrors(pyoi.SOAR(150), 1.5),
    pyoi.HeightWindErrors(pyoi.SOAR(300), 12, 2),
)


def ensemble(count=12):
    rng, at = np.random.default_rng(0), np.meshgrid(np.log(LEVELS), LAT, LON, indexing="ij")
    coords = {"member": np.arange(count), "level": LEVELS, "lat": LAT, "lon": LON}
    sizes = {
        "z": (15, "m", np.array([1500, 5500, 9200])[:, None, None]),
        "u": (3, "m s-1", 0),
        "v": (3, "m s-1", 0),
        "q": (2, "1", 9),
    }
    return xr.Dataset(
        {
            name: (
                tuple(coords),
                [mean + size * waves(rng, [1, 3, 4], count=30)(*at) for _ in range(count)],
                {"units": unit},
            )
            for name, (size, unit, mean) in sizes.items()
        },
        coords,
    )


def sites(count, names, seed=1, nodes=True):
    rng = np.random.default_rng(seed)
    lat, lon = (
        rng.choice(axis, count) if nodes else rng.uniform(axis[0], axis[-1], count)
        for axis in (LAT, LON)
    )
    return {
        "lat": lat,
        "lon": lon,
        "pressure": rng.choice(LEVELS, count),
        "variable": rng.choice(names, count),
    }


@pytest.mark.parametrize("count", [12, 70])
@pytest.mark.parametrize(("static", "names"), [(SCALAR, ["q"]), (COUPLED, ["height", "u", "v"])])
def test_the_formula(simd, static, names, count):
    members, table = ensemble(count), sites(45, names)
    rows = zip(*table.values(), strict=True)
    values = [members[n.replace("height", "z")].sel(lat=y, lon=x, level=p) for y, x, p, n in rows]
    at = locate(table["lat"], table["lon"])[:3].T
    local = pyoi.GaspariCohn(600)(cdist(at, at)) * pyoi.Vertical()(
        table["pressure"][:, None], table["pressure"]
    )
    wanted = 0.3 * static.covariance(table) + 0.7 * np.cov(values) * local
    found = pyoi.HybridErrors(static, members, 0.7, 600).covariance(table)
    assert_allclose(found, wanted, atol=1e-9)
    assert np.linalg.eigvalsh(found)[0] > -1e-9
    columns = table | {f"m{i}": own for i, own in enumerate(np.transpose(values))}
    assert_allclose(
        pyoi.HybridErrors(static, None, 0.7, 600).covariance(columns), wanted, atol=1e-9
    )


def test_a_thickness_is_the_difference_of_two_heights():
    errors, others = pyoi.HybridErrors(COUPLED, ensemble(), 0.6, 900), sites(20, ["height", "u"])
    place = {"lat": [50.3], "lon": 14.2}
    layer = place | {"variable": "thickness", "pressure": 300, "pressure_bottom": 850}
    ends = place | {"variable": "height", "pressure": [300, 850]}
    assert_allclose(
        errors.covariance(layer, others)[0], [1, -1] @ errors.covariance(ends, others), atol=1e-9
    )
    variance = [1, -1] @ errors.covariance(ends) @ [1, -1]
    assert_allclose(errors.covariance(layer), variance)
    oi = pyoi.Interpolator(layer | {"error": 5}, errors)
    assert_allclose(oi.increment([1.0], layer), variance / (variance + 25))


@pytest.mark.parametrize(
    ("method", "tolerance"), [("exact", 1e-9), ("sparse", 0.005), ("volumes", 0.05)]
)
@pytest.mark.parametrize(
    ("static", "names", "error"), [(SCALAR, ["q"], 0.7), (COUPLED, ["u", "v"], 1.5)]
)
def test_each_solver(method, tolerance, static, names, error):
    errors, data = pyoi.HybridErrors(static, ensemble(), 0.5, 400), sites(1200, names, nodes=False)
    root = np.linalg.cholesky(errors.covariance(data) + error**2 * np.eye(1200))
    departures = root @ np.random.default_rng(2).normal(size=1200)
    grid = {"lat": LAT[::3, None], "lon": LON[::3], "pressure": 500, "variable": names[0]}
    flat = grid | {
        n: a.ravel()
        for n, a in zip(("lat", "lon"), np.broadcast_arrays(grid["lat"], grid["lon"]), strict=True)
    }
    increment, spread = kriged(errors, data, flat, departures, error)
    oi = pyoi.Interpolator(data | {"error": error}, errors, method)
    assert misfit(oi.increment(departures, grid).ravel(), increment) < tolerance
    assert misfit(oi.error(grid).ravel(), spread) < min(8 * tolerance, 0.04)


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda ds: ds.isel(member=[0]), "at least two members"),
        (lambda ds: ds.isel(member=0), "at least two members"),
        (lambda ds: ds.where(ds["member"] != 3), "member 3 has no"),
        (lambda ds: [ds.isel(member=0), ds.isel(member=1)], "is a list"),
        (lambda ds: ds.where((ds["lon"] + ds["member"]) % 2 == 0), "different grids"),
    ],
)
def test_members_that_cannot_serve(spoil, says):
    with pytest.raises(pyoi.InputError, match=says):
        pyoi.HybridErrors(SCALAR, spoil(ensemble(4)))


def test_targets_need_the_same_members():
    oi = pyoi.Interpolator(
        {"x": [0], "y": 0, "error": 1, "m0": 1, "m1": 2, "m2": 4}, pyoi.HybridErrors(SCALAR, None)
    )
    with pytest.raises(pyoi.InputError, match="2 members, and the data have 3"):
        oi.increment([1], {"x": [5], "y": 0, "m0": 1, "m1": 2})
