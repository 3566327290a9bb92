"""Optimum interpolation in dense, obvious NumPy, which shares no code with the kernels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

R = 6371.0


def network(n, seed=0, lat=(30, 60), lon=(-20, 20), variables=None, levels=(1000, 850, 500, 250)):
    """Random sites. With `variables` they are on levels, and several share each place."""
    rng = np.random.default_rng(seed)
    sines = rng.uniform(*np.sin(np.radians(lat)), n)
    sites = {"lat": np.degrees(np.arcsin(sines)), "lon": rng.uniform(*lon, n)}
    if variables is not None:
        place = rng.integers(max(n // 3, 1), size=n)
        sites = rows_of(sites, place)
        sites["variable"] = rng.choice(variables, n)
        sites["pressure"] = rng.choice(np.array(levels, float), n)
        layer = sites["variable"] == "thickness"
        sites["pressure_bottom"] = np.where(layer, sites["pressure"] * 1.25, np.nan)
    return sites | {"error": rng.uniform(0.3, 1.5, n)}


def rows_of(sites, rows):
    return {name: column[rows] for name, column in flat(sites).items()}


def flat(sites):
    columns = np.broadcast_arrays(*sites.values())
    return {name: column.ravel() for name, column in zip(sites, columns, strict=True)}


def frame(sites):
    """Positions in km, and the unit vectors to the east and north."""
    if "lon" not in sites:
        at = np.stack([sites["x"], sites["y"], 0 * sites["x"]], axis=-1)
        return at, 0 * at + [1, 0, 0], 0 * at + [0, 1, 0]
    lat, lon = np.radians(sites["lat"]), np.radians(sites["lon"])
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
    return R * up, east, np.cross(up, east)


def gaussian(r, length):
    """G and its first two derivatives with respect to r²/2."""
    g = np.exp(-0.5 * (r / length) ** 2)
    return g, -g / length**2, g / length**4


def soar(r, length):
    x = r / length
    e = np.exp(-x)
    return (1 + x) * e, -e / length**2, e / np.where(x > 0, x, np.inf) / length**4


def rational(p, q):
    return 1 / (1 + (np.log(p / q) / 0.4) ** 2)


def _value(given, sites, pressure):
    if isinstance(given, dict):
        levels = sorted(given)
        return np.interp(np.log(pressure), np.log(levels), [given[level] for level in levels])
    if callable(given):
        given = given(*(sites[k] for k in (("lat", "lon") if "lon" in sites else "xy")), pressure)
    return given + 0 * pressure


@dataclass
class Model:
    """Three independent unit fields, each read as a value plus a derivative along a vector.

    A scalar is a height without coupling.
    """

    family: Any
    length: Any
    height_std: Any = 1.0
    wind_std: Any = 1.0
    vertical: Any = rational
    coupling: Any = 0.85
    divergent_fraction: float = 0.1
    unbalanced_vertical: Any = None

    def covariance(self, sites, others=None):
        sites, others = flat(sites), flat(sites if others is None else others)
        return sum(self._between(a, b) for a in self._ends(sites) for b in self._ends(others))

    def mu(self, sites):
        lat = sites.get("lat", 90.0)
        if callable(self.coupling):
            return self.coupling(lat)
        return self.coupling * np.where(abs(lat) < 30, np.sin(np.radians(3 * lat)), np.sign(lat))

    def _ends(self, sites):
        """A thickness is the height at its top less that at its bottom."""
        at, east, north = frame(sites)
        variable = sites.get("variable", np.full(len(at), "height"))
        u, v, layer = variable == "u", variable == "v", variable == "thickness"
        top = sites.get("pressure", np.full(len(at), 1000.0))
        bottom = np.where(layer, sites.get("pressure_bottom", top), top)
        mu, nu = self.mu(sites), self.divergent_fraction
        for pressure, sign in ((top, 1.0 * ~(u | v)), (bottom, -1.0 * layer)):
            length = _value(self.length, sites, pressure)
            z = sign * _value(self.height_std, sites, pressure)
            k = (pressure is top) * _value(self.wind_std, sites, pressure) * length
            ku, kv = (k * u)[:, None], (k * v)[:, None]
            fields = [
                (mu * z, np.sqrt(1 - nu) * (kv * east - ku * north)),
                (np.sqrt(1 - mu**2) * z, 0 * east),
                (0 * z, np.sqrt(nu) * (ku * east + kv * north)),
            ]
            yield at, pressure, length, fields

    def _between(self, first, second):
        (p, p_level, p_length, p_fields), (q, q_level, q_length, q_fields) = first, second
        d = p[:, None] - q
        mean = np.sqrt((p_length[:, None] ** 2 + q_length**2) / 2)
        g, g1, g2 = self.family(np.linalg.norm(d, axis=-1), mean)
        verticals = self.vertical, self.unbalanced_vertical or self.vertical, self.vertical
        total = 0
        for (alpha, a), (beta, b), vertical in zip(p_fields, q_fields, verticals, strict=True):
            ad, bd, alpha = (
                np.einsum("ik,ijk->ij", a, d),
                np.einsum("jk,ijk->ij", b, d),
                alpha[:, None],
            )
            horizontal = alpha * beta * g + g1 * (beta * ad - alpha * bd - a @ b.T) - g2 * ad * bd
            total = total + horizontal * vertical(p_level[:, None], q_level)
        return total * (p_length[:, None] * q_length / mean**2) ** 1.5


def matrix(model, sites):
    return model.covariance(sites) + np.diag(flat(sites)["error"] ** 2)


def analyse(model, sites, targets):
    """The weights, and the analysis's standard deviation."""
    h = model.covariance(targets, sites)
    weights = np.linalg.solve(matrix(model, sites), h.T).T
    variance = np.diag(model.covariance(targets)) - (weights * h).sum(axis=1)
    return weights, np.sqrt(np.maximum(variance, 0))


def check(model, sites, departures, tolerance=4, allowance=0.1, suspect=False, trusted=False):
    """Rejections and scores, by solving again without each datum."""
    m, background = matrix(model, sites), np.diag(model.covariance(sites))
    n = len(m)
    trusted = np.broadcast_to(trusted, n)
    suspect = np.broadcast_to(suspect, n) & ~trusted
    rejected, scores = np.zeros(n, bool), np.empty(n)

    def score(k):
        others = np.flatnonzero(~rejected & ~suspect & (np.arange(n) != k))
        weights = np.linalg.solve(m[np.ix_(others, others)], m[others, k])
        variance = m[k, k] - weights @ m[others, k] + allowance * background[k]
        return abs(departures[k] - weights @ departures[others]) / np.sqrt(variance)

    while True:
        scores[~rejected] = [score(k) for k in np.flatnonzero(~rejected)]
        open_to_doubt = np.where(rejected | suspect | trusted, 0, scores)
        if open_to_doubt.max() <= tolerance:
            return rejected | (suspect & (scores > tolerance)), scores
        rejected[open_to_doubt.argmax()] = True
