"""Other tools on a case, from plain arrays to increments, on every `step`th row and column."""

import numpy as np
from cases import ERROR_RATIO, RADIUS_KM, unit_vectors
from scipy.spatial import KDTree

_GRIDPP_RADIUS_KM = 6378.137
_BATCH = 2**16  # entries in a stack of matrices, which then stays in cache


def _gridpp_inputs(gridpp, case, step):
    lat, lon = case.mesh(step)
    metres = 1000 * case.length_km * _GRIDPP_RADIUS_KM / RADIUS_KM  # the same angle on its sphere
    ones = np.ones(len(case.lat))
    points = gridpp.Points(case.lat, case.lon), case.departures, ERROR_RATIO * ones, 0 * ones
    return (gridpp.Grid(lat, lon), np.zeros(lat.shape)), points, gridpp.BarnesStructure(metres)


def by_gridpp(gridpp, case, step):
    grid, points, structure = _gridpp_inputs(gridpp, case, step)
    return gridpp.optimal_interpolation(*grid, *points, structure, case.neighbours)


def by_gridpp_with_errors(gridpp, case, step):
    grid, points, structure = _gridpp_inputs(gridpp, case, step)
    increment, variance = gridpp.optimal_interpolation_full(
        *grid, np.ones(grid[1].shape), *points, np.ones(len(case.lat)), structure, case.neighbours
    )
    return increment, np.sqrt(variance)


def by_numpy(_, case, step):
    """A KD-tree, and a stack of systems at a time."""
    scale, k = RADIUS_KM / case.length_km, case.neighbours
    data, grid = scale * unit_vectors(case.lat, case.lon), scale * unit_vectors(*case.mesh(step))
    tree, points = KDTree(data), grid.reshape(-1, 3)
    out, size = np.empty(len(points)), _BATCH // k**2
    for first in range(0, len(points), 64 * size):
        distances, nearest = tree.query(points[first : first + 64 * size], k)
        for i in range(0, len(nearest), size):
            own = nearest[i : i + size]
            near = data[own]
            matrices = near @ np.ascontiguousarray(near.swapaxes(1, 2))
            matrices -= scale**2  # -d²/2 = p·q - R²
            np.exp(matrices, out=matrices)
            matrices.reshape(len(own), -1)[:, :: k + 1] += ERROR_RATIO
            solved = np.linalg.solve(matrices, case.departures[own, None])[..., 0]
            towards = np.exp(-0.5 * distances[i : i + size] ** 2)
            out[first + i : first + i + len(own)] = np.einsum("ij,ij->i", towards, solved)
    return out.reshape(grid.shape[:2])


def by_pykrige(pykrige, case, step):
    """Ordinary kriging, which also estimates a local mean: PyKrige has no simple kriging."""
    places, length = [(case.lat, case.lon), case.mesh(step)], case.length_km / RADIUS_KM
    if sphere := np.ptp(case.lon) > 90:
        (data, grid), length = [(lon, lat) for lat, lon in places], np.degrees(length)
    else:  # it is quicker on a plane, so a region is projected
        lat, lon = case.lat.mean(), case.lon.mean()
        axes = np.array([unit_vectors(0, lon + 90), unit_vectors(lat + 90, lon)])
        data, grid = (np.moveaxis(unit_vectors(*place) @ axes.T, -1, 0) for place in places)
    kriging = pykrige.OrdinaryKriging(
        *data,
        case.departures,
        variogram_model="gaussian",  # exp(-(7 d / 4 range)²)
        variogram_parameters={"psill": 1, "range": 7 / 4 * 2**0.5 * length, "nugget": ERROR_RATIO},
        nlags=1,
        coordinates_type="geographic" if sphere else "euclidean",
        exact_values=False,
    )
    x, y = (axis.ravel() for axis in grid)
    found, _ = kriging.execute("points", x, y, backend="C", n_closest_points=case.neighbours)
    return np.asarray(found).reshape(grid[0].shape)


def by_pyinterp(pyinterp, case, step):
    """Its Gaussian is exp(-d²/L²), and its Earth is WGS 84's."""
    lat, lon = case.mesh(step)
    oi = pyinterp.OptimalInterpolation(
        np.c_[case.lon, case.lat, 0 * case.lat],
        case.departures,
        np.full(len(case.lat), ERROR_RATIO),
        coordinate_system="geographic",
    )
    found = oi(
        np.c_[lon.ravel(), lat.ravel(), np.zeros(lat.size)],
        l_spatial=1000 * 2**0.5 * case.length_km,
        lt=1.0,
        sigma=1.0,
        k=case.neighbours,
        num_threads=1,
    )
    return found.value.reshape(lat.shape)
