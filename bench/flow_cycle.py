"""A simulated cycle of forecasts and analyses, whose errors follow the flow.

The model is that of Lorenz (2005, model II) round a circle of latitude, on which 240 points hold
about seven chaotic waves. The same model makes the truth and the forecasts.
"""

import numpy as np
import xarray as xr
from scipy.ndimage import convolve1d

import pyoi

POINTS, _WIDTH, _FORCING, _STEP = 240, 8, 15.0, 0.025
ERROR = 1.0
_LON = np.arange(POINTS) * 360 / POINTS
_MEAN = np.r_[0.5, np.ones(_WIDTH - 1), 0.5] / _WIDTH


def _tendency(x):
    w = convolve1d(x, _MEAN, mode="wrap")
    back = np.roll(w, _WIDTH, -1)
    carried = convolve1d(back * np.roll(x, -_WIDTH, -1), _MEAN, mode="wrap")
    return carried - np.roll(w, 2 * _WIDTH, -1) * back - x + _FORCING


def forecast(x, steps=2):
    for _ in range(steps):
        a = _tendency(x)
        b = _tendency(x + _STEP / 2 * a)
        c = _tendency(x + _STEP / 2 * b)
        x = x + _STEP / 6 * (a + 2 * b + 2 * c + _tendency(x + _STEP * c))
    return x


def _as_field(x):
    """The circle is the equator. A second row makes a grid of it."""
    coords = {"member": np.arange(len(x)), "lat": [0.0, 1.0], "lon": _LON}
    return xr.DataArray(np.stack([x, x], axis=1), coords, name="q")


def _reports(cycles, stations, seed):
    rng = np.random.default_rng(seed)
    truth = forecast(rng.normal(3, 1, POINTS), 400)
    for _ in range(cycles):
        truth, at = forecast(truth), np.sort(rng.permutation(POINTS)[:stations])
        value = truth[at] + rng.normal(0, ERROR, stations)
        yield truth, {"lat": 0.0, "lon": _LON[at], "variable": "q", "value": value, "error": ERROR}


def cycle(static, members=1, cycles=80, stations=40, seed=0, inflation=1.06, **options):
    """The RMS error of the analyses, and their RMS spread, once the first quarter has passed."""
    rng, state, found = np.random.default_rng(seed + 1), None, []
    config = {"check": {"enabled": False}, "output": {"errors": False}}
    for truth, reports in _reports(cycles, stations, seed):
        if state is None:
            state = truth + 3 * convolve1d(rng.normal(size=(members, POINTS)), _MEAN, mode="wrap")
        else:
            state = forecast(state.mean(0) + inflation * (state - state.mean(0)))
        if members == 1:
            result = pyoi.analyze(
                reports, _as_field(state)[0].drop_vars("member"), static, config=config
            )
        else:
            result = pyoi.analyze_ensemble(
                reports, _as_field(state), static, config=config, **options
            )
        state = result.fields["q"].values.reshape(members, 2, POINTS)[:, 0]
        found.append([np.mean((state.mean(0) - truth) ** 2), state.var(0, ddof=members > 1).mean()])
    return np.sqrt(np.mean(found[cycles // 4 :], axis=0))
