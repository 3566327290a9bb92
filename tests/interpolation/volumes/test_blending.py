import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import network

from pyoi import SOAR, Gaussian, HeightWindErrors, Interpolator, ScalarErrors, Volumes

GLOBE = {"lat": (-90, 90), "lon": (0, 360)}
small = pytest.mark.parametrize("method", [Volumes(40), Volumes(40, 6)], ids=["cells", "boxes"])


@pytest.mark.parametrize("method", ["volumes", "lorenc"])
def test_volumes_cover_the_globe(method):
    sites = network(4000, **GLOBE) | {"error": 0.3}
    oi = Interpolator(sites, ScalarErrors(SOAR(1000)), method)
    grid = {"lat": np.linspace(-90, 90, 241)[:, None], "lon": np.linspace(-180, 180, 481)}
    increment = oi.increment(np.ones(4000), grid)
    assert np.abs(increment - 1).max() < 0.3
    assert np.ptp(increment[[0, -1]], axis=1).max() < 1e-12
    assert_allclose(increment[:, 0], increment[:, -1], atol=1e-12)


def assert_continuous(along):
    """Ten times as many steps leave a jump as it was, and make a slope's steps ten times less."""
    coarse, fine = (np.abs(np.diff(along(np.linspace(0, 1, n)))).max() for n in (4001, 40001))
    assert 0 < fine < 0.15 * coarse


@small
def test_there_are_no_seams_from_pole_to_pole(method):
    oi = Interpolator(network(3000, **GLOBE), ScalarErrors(SOAR(800)), method)
    departures = np.random.default_rng(0).normal(size=3000)
    assert_continuous(lambda s: oi.increment(departures, {"lat": 180 * s - 90, "lon": 500 * s}))
    assert_continuous(lambda s: oi.error({"lat": 180 * s - 90, "lon": 500 * s}))


@small
def test_there_are_no_seams_between_slabs(method):
    sites = network(2000, 0, (40, 50), (0, 12), ["temperature"], np.geomspace(50, 1000, 20))
    oi = Interpolator(sites, ScalarErrors(Gaussian(300)), method)
    assert np.isfinite(oi.system.solver.problem.volumes.slab).any()
    departures = np.random.default_rng(0).normal(size=2000)
    assert_continuous(
        lambda s: oi.increment(departures, {"lat": 45, "lon": 6, "pressure": 1100 / 40**s})
    )


def test_volumes_on_a_plane_are_close_to_exact():
    x, y, departures = np.random.default_rng(0).uniform(-1, 1, (3, 1500))
    sites, errors = {"x": 1000 * x, "y": 600 * y, "error": 0.5}, ScalarErrors(Gaussian(80))
    grid = {"x": np.linspace(-3000, 3000, 200), "y": np.linspace(-900, 900, 60)[:, None]}
    exact, blended = (
        Interpolator(sites, errors, method).increment(departures, grid)
        for method in ("exact", "volumes")
    )
    assert np.std(blended - exact) < 0.05 * np.std(exact)


@pytest.mark.parametrize("method", ["exact", "volumes", "lorenc"])
def test_workers_do_not_change_the_bits(method):
    sites = network(1500, 0, (20, 70), (-40, 40), ["height", "thickness", "u", "v"])
    sites["lat"], sites["lon"] = sites["lat"].round(), sites["lon"].round()  # tied distances
    departures = 2 * np.random.default_rng(0).standard_t(3, 1500)
    grid = {"lat": np.linspace(20, 70, 150)[:, None], "lon": np.linspace(-40, 40, 200)}
    grid |= {"variable": np.array(["height", "u"])[:, None, None], "pressure": 500}

    def results(workers):
        oi = Interpolator(sites, HeightWindErrors(SOAR(200), 3, 2), method, workers=workers)
        return [oi.increment(departures, grid), oi.error(sites), *oi.check(departures)]

    first = results(1)
    for workers in (2, 8):
        for found, expected in zip(results(workers), first, strict=True):
            assert_array_equal(found, expected)


@pytest.mark.parametrize("method", ["exact", Volumes(60), "lorenc"], ids=str)
def test_shuffled_rows_give_the_same_rejections(method):
    rng, sites = np.random.default_rng(0), network(600)
    sites["lat"], sites["lon"], sites["error"] = sites["lat"].round(), sites["lon"].round(), 0.5
    departures, bad = np.sin(sites["lat"] / 5) + rng.normal(0, 0.3, 600), np.arange(600) % 40 == 0
    departures[bad] += rng.uniform(8, 300, bad.sum())
    for order in (np.arange(600), rng.permutation(600)):
        shuffled = {"lat": sites["lat"][order], "lon": sites["lon"][order], "error": 0.5}
        oi = Interpolator(shuffled, ScalarErrors(Gaussian(500)), method)
        found = oi.check(departures[order])
        assert_array_equal(found.rejected, bad[order])
        without = oi.check(np.where(bad, np.nan, departures)[order])
        assert_allclose(found.score[~bad[order]], without.score[~bad[order]], atol=1e-9)
