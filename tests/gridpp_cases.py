"""Seeded problems that run on gridpp or on pyoi's replacement, and a plain analysis of them."""

from dataclasses import dataclass

import numpy as np

H, V, W = 30e3, 300.0, 0.7
NEAR_TIE = 1e-5  # gridpp ranks correlations in single precision

RHO = {
    "Barnes": lambda s: np.exp(-(s**2) / 2),
    "Cressman": lambda s: np.where(s < 1, (1 - s**2) / (1 + s**2), 0),
    "Soar": lambda s: (1 + s) * np.exp(-s),
    "Toar": lambda s: (1 + s + s**2 / 3) * np.exp(-s),
    "Powerlaw": lambda s: 1 / (1 + s**2 / 2),
}
CUT_OFF = {"Barnes": 3.645652, "Cressman": 1, "Soar": 8.539314, "Toar": 9.486276}
CUT_OFF["Powerlaw"] = 39.197724


@dataclass
class Problem:
    """`targets` and `stations` stack latitude, longitude, elevation and land fraction."""

    targets: np.ndarray
    stations: np.ndarray
    background: np.ndarray
    obs: np.ndarray
    ratios: np.ndarray
    at_stations: np.ndarray
    type: int = 0

    def places(self, gridpp):
        kind = gridpp.Grid if self.targets.ndim == 3 else gridpp.Points
        return kind(*self.targets, self.type), gridpp.Points(*self.stations, self.type)

    def run(self, gridpp, structure, most, extrapolate=True):
        grid, points = self.places(gridpp)
        data = self.obs, self.ratios, self.at_stations
        return gridpp.optimal_interpolation(
            grid, self.background, points, *data, structure, most, extrapolate
        )

    def run_full(self, gridpp, structure, most, extrapolate=True):
        """With a background variance of 2."""
        grid, points = self.places(gridpp)
        fields = self.background, np.full(self.background.shape, 2.0)
        data = self.obs, 2 * self.ratios, self.at_stations, np.full(len(self.obs), 2.0)
        return gridpp.optimal_interpolation_full(
            grid, *fields, points, *data, structure, most, extrapolate
        )


def make(seed, shape=(19, 23), count=150, span=1.0, plane=False, gaps=False):
    """Stations over 2° by 4°, and targets over the share `span` of each side."""
    rng = np.random.default_rng(seed)
    if len(shape) == 2:
        y, x = np.meshgrid(*(np.linspace(-span, span, n) for n in shape), indexing="ij")
    else:
        y, x = rng.uniform(-span, span, (2, *shape))

    def places(y, x):
        position = (111e3 * y, 111e3 * x) if plane else (60 + y, 10 + 2 * x)
        elevation = 300 + 250 * np.sin(5 * x) * np.cos(4 * y) + rng.normal(0, 30, x.shape)
        return np.array([*position, elevation, rng.uniform(0, 1, x.shape)], np.float32)

    problem = Problem(
        places(y, x),
        places(*rng.uniform(-1, 1, (2, count))),
        *(rng.normal(0, 1, size).astype(np.float32) for size in (shape, count)),
        rng.uniform(0.1, 1, count).astype(np.float32),
        rng.normal(0, 0.3, count).astype(np.float32),
        int(plane),
    )
    if gaps:
        for values in (problem.background, problem.obs, problem.at_stations, *problem.targets[2:]):
            values[rng.random(values.shape) < 0.1] = np.nan
        problem.stations[2:][rng.random((2, count)) < 0.05] = np.nan
    return problem


def positions(places, plane):
    lat, lon = places[:2].reshape(2, -1).astype(float)
    if plane:
        return np.stack([lat, lon], axis=1)
    lat, lon = np.radians(lat), np.radians(lon)
    unit = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    return (6378137 * unit).astype(np.float32).astype(float)


def distances(a, b, plane):
    return np.linalg.norm(positions(a, plane)[:, None] - positions(b, plane), axis=-1)


@dataclass
class Model:
    """A family for each factor. The scales are numbers, or fields on the problem's targets."""

    families: tuple
    scales: tuple
    reach: float = None  # in units of h
    excluded: float = -1

    def correlations(self, problem, a):
        b, distance = problem.stations, distances(a, problem.stations, problem.type)
        scales = self.scales
        if np.ndim(scales[0]):
            nearest = distances(a, problem.targets, problem.type).argmin(axis=1)
            scales = [np.float32(scale).ravel()[nearest, None].astype(float) for scale in scales]
        rho = RHO[self.families[0]](distance / scales[0])
        rho[distance > scales[0] * (self.reach or CUT_OFF[self.families[0]])] = 0
        for family, scale, x, y in zip(self.families[1:], scales[1:], a[2:], b[2:], strict=True):
            apart = np.nan_to_num(np.abs(x.reshape(-1, 1).astype(float) - y))
            if family == "Linear":
                rho *= 1 - (1 - scale) * np.minimum(apart, 1)
            elif np.any(scale):
                rho *= RHO[family](apart / scale)
        return rho


def analyse(problem, model, most, extrapolate=True):
    """The analysis, its variance, and where no near tie or near singularity makes them doubtful."""
    matrix = model.correlations(problem, problem.stations) + np.diag(problem.ratios)
    rho = model.correlations(problem, problem.targets)
    rho[distances(problem.targets, problem.stations, problem.type) <= model.excluded] = 0
    departures = problem.obs.astype(float) - problem.at_stations
    rho[:, np.isnan(departures)] = 0
    analysis = problem.background.astype(float).ravel()
    variance, sure = np.full(analysis.size, 2.0), np.ones(analysis.size, bool)
    for i in np.flatnonzero(np.isfinite(analysis)):
        ranked = np.argsort(-rho[i], kind="stable")[: np.count_nonzero(np.float32(rho[i]))]
        used = ranked[: most or None]
        if not len(used):
            continue
        inverse = np.linalg.inv(matrix[np.ix_(used, used)])
        weights = rho[i, used] @ inverse
        increment = weights @ departures[used]
        analysis[i] += increment if extrapolate else _limited(increment, departures[used])
        variance[i] *= 1 - weights @ rho[i, used]
        tie = len(used) < len(ranked) and rho[i, ranked[most]] > rho[i, used[-1]] * (1 - NEAR_TIE)
        sure[i] = not tie and np.abs(inverse).max() < 30
    return (x.reshape(problem.background.shape) for x in (analysis, variance, sure))


def _limited(increment, departures):
    high, low = departures.max(), departures.min()
    if 0 < high < increment or high < 0 < increment:
        return high
    if increment < low < 0 or increment < 0 < low:
        return low
    return increment
