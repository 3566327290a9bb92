import numpy as np
import pytest

from pyoi import InputError
from pyoi.sphere import streamfunction_and_potential

RADIUS = 6371e3
GRIDS = {
    "poles": lambda n: np.linspace(-90, 90, n + 1),
    "falling": lambda n: np.linspace(90, -90, n + 1),
    "offset": lambda n: (np.arange(n) + 0.5) * 180 / n - 90,
    "gaussian": lambda n: np.degrees(np.arcsin(np.polynomial.legendre.leggauss(n)[0])),
}


def flow(lat, n_lon):
    """u, v, ψ and χ of a tilted rotation, a Rossby-Haurwitz wave and a flow across the poles."""
    phi, lam = np.radians(lat)[:, None], np.arange(n_lon) * 2 * np.pi / n_lon
    s, c = np.sin(phi), np.cos(phi)
    psi = -20 * s + 8 * c * np.cos(lam) + 10 * c**4 * s * np.cos(4 * lam)
    chi = 3 * s * c * np.sin(lam) + 2 * s
    u = 20 * c + 8 * s * np.cos(lam) - 10 * (c**5 - 4 * c**3 * s**2) * np.cos(4 * lam)
    v = -8 * np.sin(lam) - 40 * c**3 * s * np.sin(4 * lam)
    u, v = u + 3 * s * np.cos(lam), v + 3 * (c**2 - s**2) * np.sin(lam) + 2 * c
    return u, v, RADIUS * psi, RADIUS * chi


@pytest.mark.parametrize("grid", GRIDS)
def test_converges_to_analytic_fields_at_second_order(simd, grid):
    errors = []
    for n in (45, 90):
        lat = GRIDS[grid](n)
        u, v, *expected = flow(lat, 2 * n)
        found = streamfunction_and_potential(u, v, lat)
        errors.append(abs(np.subtract(found, expected)).max(axis=(1, 2)) / RADIUS)
    assert (errors[1] < 0.02).all()
    assert (errors[0] / errors[1] > 3.5).all()


def test_stacks_and_any_convention_at_the_poles():
    lat = GRIDS["poles"](18)
    u, v, _, _ = flow(lat, 36)
    expected = np.array(streamfunction_and_potential(u, v, lat))
    u[0], v[-1] = np.nan, 0
    lon = (np.arange(36) * 10 + 180) % 360
    found = np.array(streamfunction_and_potential([u, -2 * u], [v, -2 * v], lat, lon=lon))
    np.testing.assert_allclose(found, np.stack([expected, -2 * expected], axis=1), atol=1e-4)
    assert np.isnan(u[0]).all()


def test_bad_winds_are_refused():
    lat, calm = GRIDS["offset"](4), np.zeros((4, 9))
    for lon in (np.linspace(0, 360, 9), np.arange(9), -40 * np.arange(9)):
        with pytest.raises(InputError, match="not global: lon runs"):
            streamfunction_and_potential(calm, calm, lat, lon=lon)
    with pytest.raises(InputError, match="not global: lat runs"):
        streamfunction_and_potential(calm, calm, [30, 40, 50, 60])
    with pytest.raises(InputError, match="give both as"):
        streamfunction_and_potential(calm, calm[1:], lat)
    with pytest.raises(InputError, match=r"v\[0, 0\] is nan"):
        streamfunction_and_potential(calm, np.ma.masked_equal(calm, 0), lat)


@pytest.mark.filterwarnings("ignore:variable .* has multiple fill values")
def test_the_june_wind_at_200_hpa(real_data):
    import xarray as xr

    with xr.open_dataset(real_data / "formats/NCEP_06_climo.nc", decode_times=False) as file:
        level = file[["U", "V"]].sel(lev=200).squeeze().load()
    lat, lon = level.lat.values, level.lon.values
    psi, chi = streamfunction_and_potential(level.U, level.V, lat, lon=lon)

    def gradient(field):
        east = (np.roll(field, -1, 1) - np.roll(field, 1, 1)) * lon.size / (4 * np.pi)
        north = np.gradient(field, np.radians(lat), axis=0, edge_order=2)
        return (east / np.cos(np.radians(lat))[:, None] + 1j * north) / RADIUS

    wind = level.U.values + 1j * level.V.values
    assert np.linalg.norm(1j * gradient(psi) + gradient(chi) - wind) < 0.03 * np.linalg.norm(wind)
    # The outflow of the Asian monsoon is centred near the Philippines.
    row, column = np.unravel_index(chi.argmin(), chi.shape)
    assert 0 < lat[row] < 25
    assert 110 < lon[column] < 160
    assert -2.5e7 < chi.min() < -1e7
