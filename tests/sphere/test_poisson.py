import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from pyoi import AnalysisWarning, InputError
from pyoi.sphere import PoissonSolver

GRIDS = {
    "poles": lambda n: np.linspace(-90, 90, n + 1),
    "offset": lambda n: (np.arange(n) + 0.5) * 180 / n - 90,
    "one pole": lambda n: 90 - np.arange(n) * 180 / (n - 0.5),
    "poles left out": lambda n: np.linspace(-90, 90, n + 2)[1:-1],
    "gaussian": lambda n: np.degrees(np.arcsin(np.polynomial.legendre.leggauss(n)[0])),
}


def sin2(lat):
    return np.sin(np.radians(lat)) ** 2


def cos2(lat):
    return 1 - sin2(lat)


def noise(lat, n_lon, *stack, seed=0):
    field = np.random.default_rng(seed).normal(size=(*stack, len(lat), n_lon))
    field[..., abs(lat) == 90, :] = field[..., abs(lat) == 90, :1]
    return field


def assemble(lat, n_lon, coefficient):
    """The matrix, point by point in colatitude with one unknown a pole, and each point's row."""
    theta, d_lon = np.radians(90 - lat), 2 * np.pi / n_lon
    labels = np.arange(lat.size * n_lon).reshape(-1, n_lon)
    labels[abs(lat) == 90] = labels[abs(lat) == 90, :1]
    number = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    matrix = sparse.dok_array((number.max() + 1,) * 2)
    for i, j in np.ndindex(number.shape):
        rows = [k for k in (i - 1, i + 1) if 0 <= k < lat.size]
        if abs(lat[i]) == 90:
            links = [(rows[0], j, 4 / (theta[rows[0]] - theta[i]) ** 2 / n_lon)]
        else:
            north = max((theta[k] + theta[i]) / 2 if theta[k] < theta[i] else 0 for k in rows)
            south = min((theta[k] + theta[i]) / 2 if theta[k] > theta[i] else np.pi for k in rows)
            sine = np.sin((north + south) / 2)
            links = [
                (i, (j + s) % n_lon, 1 / (sine * np.sin(theta[i]) * d_lon**2)) for s in (-1, 1)
            ]
            for k in rows:
                face = np.sin((theta[k] + theta[i]) / 2) / abs(theta[k] - theta[i])
                links.append((k, j, face / (sine * (south - north))))
        for k, column, weight in links:
            matrix[number[i, j], number[k, column]] += weight
            matrix[number[i, j], number[i, j]] -= weight
    diagonal = np.empty(matrix.shape[0])
    diagonal[number] = np.broadcast_to(coefficient, lat.shape)[:, None]
    return (matrix + sparse.diags(diagonal)).tocsc(), number


def unknowns(field, number):
    vector = np.empty(number.max() + 1)
    vector[number] = field
    return vector


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    grid=st.sampled_from(list(GRIDS)),
    n=st.integers(2, 12),
    n_lon=st.integers(1, 37),
    order=st.sampled_from([1, -1]),
    limits=st.sampled_from([(-20, -0.1), (-30, 30), (0, 400)]),
    seed=st.integers(0, 999),
)
def test_agrees_with_a_sparse_solver(simd, grid, n, n_lon, order, limits, seed):
    random, lat = np.random.default_rng(seed), GRIDS[grid](n)[::order]
    lat = np.round(lat + (abs(lat) < 89) * random.uniform(-9, 9, lat.size) / n, 9)
    coefficient, f = random.uniform(*limits, lat.size), noise(lat, n_lon, seed=seed)
    matrix, number = assemble(lat, n_lon, coefficient)
    expected = spsolve(matrix, unknowns(f, number))[number]
    assume(abs(expected).max() < 1e3)
    solver = PoissonSolver(lat, n_lon, coefficient)
    np.testing.assert_allclose(solver.solve(f), expected, rtol=0, atol=1e-9 * abs(expected).max())
    np.testing.assert_allclose(solver.apply(f), (matrix @ unknowns(f, number))[number], atol=1e-8)


def trial(lat, n_lon, power, wave):
    """cos(lat)^power cos(wave lon), and its Laplacian."""
    c, ripple = (
        np.cos(np.radians(lat))[:, None],
        np.cos(wave * np.arange(n_lon) * 2 * np.pi / n_lon),
    )
    laplacian = (power**2 - wave**2) * c ** (power - 2) - power * (power + 1) * c**power
    return c**power * ripple, laplacian * ripple


def error_field(lat, n_lon, coefficient, power, wave):
    phi, laplacian = trial(lat, n_lon, power, wave)
    solver = PoissonSolver(lat, n_lon, coefficient)
    return solver.solve(laplacian + coefficient[:, None] * phi) - phi


def largest_error(*problem):
    return abs(error_field(*problem)).max()


# Table 1 is in colatitude, so its sin² is cos² here. Both readings are held.
TABLE_1 = {
    "-sin2": lambda lat: -sin2(lat),
    "-5 sin2": lambda lat: -5 * sin2(lat),
    "-10 sin2": lambda lat: -10 * sin2(lat),
    "-cos2": lambda lat: -cos2(lat),
    "-5 cos2": lambda lat: -5 * cos2(lat),
    "-10 cos2": lambda lat: -10 * cos2(lat),
    "-10": lambda lat: np.full(lat.shape, -10),
    "-3.6e7": lambda lat: np.full(lat.shape, -3.6e7),
    "0": np.zeros_like,
}


@pytest.mark.parametrize("form", TABLE_1)
@pytest.mark.parametrize(("power", "wave"), [(2, 1), (3, 3)])
def test_second_order_for_each_coefficient_of_table_1(simd, form, power, wave):
    largest, rms = [], []
    for n in (16, 32, 64):
        lat = GRIDS["poles"](n)
        error = error_field(lat, 2 * n, TABLE_1[form](lat), power, wave)
        largest.append(abs(error).max())
        rms.append(np.average((error**2).mean(axis=1), weights=np.sqrt(cos2(lat))) ** 0.5)
    np.testing.assert_allclose(-np.diff(np.log2(rms)), 2, atol=0.1)
    if (form, wave) == ("-3.6e7", 3):
        # Nothing smooths the truncation error, which is of first order in the row beside a pole.
        assert max(largest) < 1e-8
    else:
        np.testing.assert_allclose(-np.diff(np.log2(largest)), 2, atol=0.1)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("coefficient", [-1, 4])
@pytest.mark.parametrize(("power", "wave"), [(2, 0), (1, 1), (3, 3)])
def test_second_order_on_each_grid(grid, coefficient, power, wave):
    grids = {n: GRIDS[grid](n) for n in (64, 128)}
    errors = [
        largest_error(g, 2 * n, np.full(g.size, coefficient), power, wave) for n, g in grids.items()
    ]
    assert errors[0] / errors[1] > 3.5
    assert errors[1] < 1e-3


@pytest.mark.parametrize(("n", "error"), [(16, 7.1e-3), (32, 1.76e-3)])
def test_errors_of_a_dense_solution(simd, n, error):
    lat = GRIDS["poles"](n)
    assert largest_error(lat, 2 * n, -sin2(lat), 2, 1) == pytest.approx(error, rel=0.01)


@pytest.mark.parametrize("form", TABLE_1)
def test_a_discrete_forcing_is_solved_to_rounding(simd, form):
    lat = GRIDS["poles"](32)
    solver, (phi, _) = PoissonSolver(lat, 64, TABLE_1[form]), trial(lat, 64, 2, 1)
    assert abs(solver.solve(solver.apply(phi)) - phi).max() < 1e-11


def test_areas_are_those_of_the_paper_and_make_the_operator_symmetric():
    lat, step = GRIDS["poles"](18), np.pi / 18
    areas = PoissonSolver(lat, 32).areas
    np.testing.assert_allclose(areas[1:-1], np.cos(np.radians(lat[1:-1])) * step * np.pi / 16)
    np.testing.assert_allclose(32 * areas[[0, -1]], np.pi * step / 2 * np.sin(step / 2))
    for lat in (make(18) for make in GRIDS.values()):
        solver, (a, b) = PoissonSolver(lat, 32, sin2), noise(lat, 32, 2)
        weights = solver.areas[:, None]
        assert 32 * weights.sum() == pytest.approx(4 * np.pi, rel=3e-3)
        assert (weights * a * solver.apply(b)).sum() == pytest.approx(
            (weights * b * solver.apply(a)).sum()
        )


@pytest.mark.parametrize("grid", GRIDS)
def test_the_singular_case(simd, grid):
    lat = GRIDS[grid](20)
    solver, phi = PoissonSolver(lat, 15), noise(lat, 15, 3)
    phi -= np.average(phi.mean(axis=-1), axis=-1, weights=solver.areas)[:, None, None]
    f = solver.apply(phi)
    np.testing.assert_allclose(solver.solve(f), phi, atol=1e-11)
    np.testing.assert_allclose(solver.solve(f.astype(np.float32)), phi, atol=1e-4)
    f[1] += 0.25
    with pytest.warns(AnalysisWarning, match=r"f\[1\] has a mean of 0.25 "):
        np.testing.assert_allclose(solver.solve(f), phi, atol=1e-11)


def test_a_tiny_coefficient_is_not_lost_in_rounding(simd):
    solver = PoissonSolver(GRIDS["poles"](180), 8, -1e-14)
    np.testing.assert_allclose(solver.solve(np.ones((181, 8))), -1e14, rtol=1e-12)


def test_a_zero_on_the_diagonal_is_pivoted_away(simd):
    lat = GRIDS["poles"](12)
    solver, f = PoissonSolver(lat, 24, 4 / (np.pi / 12) ** 2), noise(lat, 24)
    np.testing.assert_allclose(solver.apply(solver.solve(f)), f, atol=1e-11)


@pytest.mark.parametrize("grid", ["poles", "gaussian"])
def test_a_resonance_is_named_and_its_neighbourhood_solved(simd, grid):
    lat = GRIDS[grid](8)
    eigenvalues = np.sort(-np.linalg.eigvals(assemble(lat, 6, 0)[0].toarray()).real)
    for eigenvalue in eigenvalues[1:4]:
        with pytest.raises(np.linalg.LinAlgError, match=r"resonance of zonal wavenumber [01]"):
            PoissonSolver(lat, 6, eigenvalue)
        solver, f = PoissonSolver(lat, 6, eigenvalue + 1e-6), noise(lat, 6)
        np.testing.assert_allclose(solver.apply(solver.solve(f)), f, atol=1e-7)


def test_a_pole_is_one_point():
    lat = GRIDS["poles"](10)
    solver, f = PoissonSolver(lat, 127, -1), noise(lat, 127)
    uneven = f.copy()
    uneven[0, :2] += [5, -5]
    phi = solver.solve(uneven)
    assert not np.ptp(phi[[0, -1]], axis=1).any()
    np.testing.assert_allclose(phi, solver.solve(f), atol=1e-14)
    np.testing.assert_allclose(solver.apply(uneven), solver.apply(f), atol=1e-9)


@pytest.mark.parametrize(("n", "stack"), [(300, ()), (200, (3,)), (30, (5, 20))])
def test_identical_bits_for_any_workers(simd, n, stack):
    lat = GRIDS["poles"](n)
    f = noise(lat, 2 * n, *stack)
    solvers = [PoissonSolver(lat, 2 * n, 9, workers=workers) for workers in (1, 2, 8)]
    first, *others = (solver.solve(f) for solver in solvers)
    np.testing.assert_allclose(solvers[0].apply(first), f, atol=1e-6)
    for other in others:
        np.testing.assert_array_equal(other, first)


def test_every_form_of_input_gives_the_same():
    lat = GRIDS["offset"](6)
    f = np.round(9 * noise(lat, 5, 2))
    solver = PoissonSolver(lat, 5, lambda lat: -sin2(lat))
    expected, frozen = solver.solve(f), f.copy()
    frozen.flags.writeable = False
    forms = f.astype(int), f.astype(">f4"), f.tolist(), np.asfortranarray(f), np.ma.array(f), frozen
    for form in forms:
        np.testing.assert_allclose(solver.solve(form), expected, atol=1e-13)
    for form in (-sin2(lat), -sin2(lat)[:, None], lambda x: -(math.sin(math.radians(x)) ** 2)):
        np.testing.assert_allclose(PoissonSolver(lat, 5, form).solve(f), expected, atol=1e-13)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(solver)).solve(f), expected)
    np.testing.assert_array_equal(f, frozen)
    assert PoissonSolver(lat, 5).solve(np.empty((0, 6, 5))).shape == (0, 6, 5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.arange(20, 60), 8), "not global: lat runs from 20 to 59"),
        ((np.arange(90, -1, -1), 8), "not global"),
        ((np.arange(-85, 86), 8), "not global"),
        ((np.radians(np.arange(-90, 91)), 8), "not global.*degrees"),
        ((np.r_[-90:-29, 30:91], 8), "not global.*between -30 and 30"),
        (([0, 90, 180], 8), "lat holds 180"),
        (([-90, 10, 10, 90], 8), r"lat\[1\] is 10 and lat\[2\] is 10"),
        (([-90, np.nan, 90], 8), r"lat\[1\] is nan"),
        (([0], 8), "lat has shape"),
        (([-45, 45], 0), "n_lon is 0"),
        (([-45, 45], 8.5), "n_lon is 8.5"),
        (([-45, 45], np.arange(8)), "n_lon is an array"),
        (([-45, 45], 8, [1, 2, 3]), "coefficient has shape"),
        (([-45, 45], 8, np.inf), "coefficient is inf"),
        (([-45, 45], 8, 1j), "coefficient is not an array of real"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        PoissonSolver(*arguments)


def test_bad_fields_are_refused():
    solver, f = PoissonSolver([-45, 45], 3), np.zeros((4, 2, 3))
    with pytest.raises(InputError, match=r"shape \(3, 2\); give \(..., 2, 3\)"):
        solver.solve(f[0].T)
    with pytest.raises(InputError, match="overflow"):
        solver.solve(f + 1e308)
    f[2, 1, 0] = np.inf
    with pytest.raises(InputError, match=r"f\[2, 1, 0\] is inf"):
        solver.solve(f)
    with pytest.raises(InputError, match=r"f\[2, 1, 0\] is nan"):
        solver.solve(np.ma.masked_invalid(f))


def test_the_transforms_are_not_loaded_on_import():
    code = "import sys, pyoi.sphere; sys.exit('scipy.fft' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
