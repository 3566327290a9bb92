"""The replacement's places, structure functions and regridding."""

import pickle

import gridpp_cases as cases
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyoi
import pyoi.compat.gridpp as ours

FAMILIES = ["Barnes", "Soar", "Toar", "Powerlaw", "Linear"]


@pytest.fixture(scope="module")
def gridpp():
    return pytest.importorskip("gridpp", reason="gridpp is not installed")


def mesh(kind):
    y, x = np.mgrid[-1:1:12j, -1:1:15j]
    return {
        "regular": (60 + y, 10 + 2 * x),
        "southward": (60 - y, 10 + 2 * x),
        "transposed": ((60 + y).T, (10 + 2 * x).T),
        "curved": (60 + y + 0.2 * x - 0.05 * x * x, 10 + x * (2 + 0.2 * y) - 0.7 * y),
    }[kind]


@pytest.mark.parametrize("plane", [False, True])
@pytest.mark.parametrize("kind", ["regular", "southward", "transposed", "curved"])
def test_regridding_matches_gridpp(gridpp, kind, plane):
    rng, lats_lons = np.random.default_rng(0), np.array(mesh(kind))
    to = rng.uniform([58.7, 7.5], [61.3, 12.5], (20, 15, 2)).T.copy()
    if plane:  # gridpp's bilinear aborts beyond 90 m
        lats_lons, to = ((x - np.reshape([60, 10], (2, 1, 1))) * 30 for x in (lats_lons, to))
    values = rng.normal(size=(2, *lats_lons.shape[1:]))
    values[1, 5, 5] = np.nan

    def results(g):
        grid, other = (g.Grid(*x, 0 * x[0], 0 * x[0], int(plane)) for x in (lats_lons, to))
        nodes, points = (
            g.Points(*x.reshape(2, -1), *np.zeros((2, x[0].size)), int(plane))
            for x in (lats_lons, to)
        )
        for target in (other, points):
            for field in (values, values[0]):
                yield g.bilinear(grid, target, field)
                yield g.nearest(grid, target, field)
            yield g.nearest(nodes, target, values.reshape(2, -1))
        yield points.get_in_domain_indices(grid)

    for found, expected in zip(results(ours), results(gridpp), strict=True):
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("kind", ["regular", "southward", "transposed", "curved"])
def test_bilinear_is_exact_for_a_linear_field(kind):
    lats, lons = np.float32(mesh(kind))
    lat, lon = np.float32(np.random.default_rng(1).uniform([59.5, 9], [60.5, 11], (20_000, 2)).T)
    grid, field = ours.Grid(lats, lons), 2 * (lats - 60) - (lons - 10)
    found = ours.bilinear(grid, ours.Points(lat, lon), field)
    assert_allclose(found, 2 * (lat - 60) - (lon - 10), atol=1e-6)
    assert_allclose(ours.bilinear(grid, ours.Grid(lats, lons), field), field, atol=1e-6)


@pytest.mark.parametrize("transposed", [False, True])
def test_bilinear_wraps_longitude(transposed):
    lats, lons = (x.T if transposed else x for x in np.mgrid[-80:81:20, 0:360:30])
    points = ours.Points([5, 5, 5, 5], [-15, 352.5, -100, 735])
    assert_allclose(ours.bilinear(ours.Grid(lats, lons), points, lons), [165, 82.5, 260, 15])


def test_bilinear_crosses_the_date_line_but_not_the_gap_of_a_region():
    lats, lons = np.meshgrid([0, 10], [160, 175, -170], indexing="ij")
    found = ours.bilinear(
        ours.Grid(lats, lons), ours.Points([5] * 3, [180, -180, -150]), lons % 360
    )
    assert_allclose(found, [180, 180, 190])


def test_regridding_sees_masks_and_empty_places():
    grid, point = ours.Grid([[0, 0], [1, 1]], [[0, 1], [0, 1]]), ours.Points([0.2], [0.2])
    field = np.ma.masked_equal([[1, 2], [3, -999]], -999)
    assert ours.bilinear(grid, point, field) == [1]
    assert np.isnan(ours.nearest(grid, grid, field)[1, 1])
    assert ours.bilinear(grid, ours.Points(), field).shape == (0,)
    assert_array_equal(ours.nearest(ours.Points(), point, []), [np.nan])
    assert ours.bilinear(ours.Grid([[0, 0]], [[0, 1]]), point, [[1, 2]]) == [1]


def test_places_match_gridpp(gridpp):
    def results(g):
        grid, points = cases.make(0).places(g)
        for places in (grid, points, grid.to_points(), points.subset([5, 2]), g.Points([1], [2])):
            for name in ("lats", "lons", "elevs", "lafs", "coordinate_type"):
                yield getattr(places, f"get_{name}")()
            yield places.size()
            yield places.get_nearest_neighbour(60.03, 10.07)
            yield places.get_num_neighbours(60, 10, 3e4, False)
            yield np.sort(places.get_neighbours(60.03, 10.07, 3e4), axis=0)
            yield np.sort(places.get_neighbours_with_distance(60.03, 10.07, 3e4)[1])
            yield np.sort(places.get_closest_neighbours(60.03, 10.07, 4), axis=0)
        yield grid.get_box(60.03, 10.07)
        yield points.get_in_domain(g.Grid(*mesh("curved"))).get_lats()
        for p in (grid.get_point(2, 3), points.get_point(4), g.Point(1, 2, 3, 4, g.Cartesian)):
            yield p.lat, p.lon, p.elev, p.laf, p.type, p.x, p.y, p.z

    for found, expected in zip(results(ours), results(gridpp), strict=True):
        assert np.shape(found) == np.shape(expected)
        assert_allclose(found, expected, rtol=2e-7)


def test_the_nearest_other_point():
    points = ours.Points([0, 0, 0, 0], [0, 0, 3, 1], type=ours.Cartesian)
    assert points.get_nearest_neighbour(0, 0, False) == 3
    assert points.get_closest_neighbours(0, 0, 9, False).tolist() == [3, 2]
    assert points.get_neighbours(0, 0, 3).tolist() == [0, 1, 3]
    assert points.subset([1]).get_coordinate_type() == ours.Cartesian
    assert ours.Points().get_nearest_neighbour(0, 0) == -1


@pytest.mark.parametrize("name", [*FAMILIES, "Cressman"])
def test_correlations_match_gridpp(gridpp, name):
    def results(g):
        kind, grid = getattr(g, f"{name}Structure"), g.Grid(*mesh("regular"))
        field = np.linspace(0.5, 1, 180).reshape(12, 15)
        structures = [kind(3e4), kind(3e4, 200, 0.5), g.CrossValidation(kind(3e4), 1e4)]
        if name != "Cressman":
            structures += [kind(1e4, 0, 0, 5e4), kind(grid, 3e4 * field, 200 * field, field, 0.01)]
        here = g.Point(60.01, 10, 500, 1)  # above the others, so that the sign does not matter
        for structure in structures:
            yield structure.localization_distance(here)
            for step in (0, 0.05, 0.2, 0.5, 1):
                other = g.Point(60.01 + step, 10, 500 - 300 * step, 1 - step)
                yield structure.corr(here, other)
                yield structure.clone().corr_background(here, other)

    assert_allclose(list(results(ours)), list(results(gridpp)), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", cases.RHO)
def test_a_correlation_is_the_same_up_and_down(name):
    structure = pickle.loads(pickle.dumps(getattr(ours, f"{name}Structure")(h=1e4, v=100)))
    others = [ours.Point(60, 10, elevation) for elevation in (-150, -50, 50, 150, np.nan)]
    expected = cases.RHO[name](np.array([1.5, 0.5, 0.5, 1.5, 0]))
    assert_allclose(structure.corr(ours.Point(60, 10, 0), others), expected, rtol=1e-6)


def test_other_names_say_what_is_covered():
    with pytest.raises(
        AttributeError, match=r"no 'calc_gradient'.* covers .*optimal_interpolation"
    ):
        _ = ours.calc_gradient


def test_objects_of_gridpp_itself_are_refused(gridpp):
    with pytest.raises(TypeError, match=r"igrid is a gridpp.*Grid; give a Grid of pyoi"):
        ours.bilinear(gridpp.Grid(), ours.Points(), [[]])


GRID = ours.Grid([[0, 0]], [[0, 1]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ours.Points([91], [0]), "lats holds 91"),
        (lambda: ours.Points([0], [np.nan]), "lons holds nan"),
        (lambda: ours.Points([0, 1], [0]), "lons has shape"),
        (lambda: ours.Points([0], [0], type=2), "type is 2"),
        (lambda: ours.Points([0], [0]).subset([1]), "from 0 to 0"),
        (lambda: ours.Grid([0, 1], [0, 1]), "meshgrid"),
        (lambda: ours.Grid([[0, 1]], [[0, 1]], [[5]]), "elevs has shape"),
        (lambda: GRID.get_point(1, 0), "outside"),
        (lambda: ours.BarnesStructure(-1), "h is -1"),
        (lambda: ours.SoarStructure(1, np.nan), "v is nan"),
        (lambda: ours.ToarStructure(1, 0, 0, -1), "hmax is -1"),
        (lambda: ours.BarnesStructure([[1, 2]]), "a Grid first"),
        (lambda: ours.BarnesStructure(GRID, [[1, 2]], [[1]], [[1, 2]]), "v has shape"),
        (lambda: ours.BarnesStructure(GRID, [[1]], [[1]], [[1]], 2), "min_rho is 2"),
        (lambda: ours.CrossValidation(ours.BarnesStructure(1), -1), "dist is -1"),
        (lambda: ours.bilinear(GRID, GRID, [[1], [2]]), "ivalues has shape"),
        (lambda: ours.nearest(GRID, ours.Points([0], [0], type=1), [[1, 2]]), "same type"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pyoi.InputError, match=message):
        call()
