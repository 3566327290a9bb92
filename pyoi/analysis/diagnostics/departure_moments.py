"""Sums over one feedback table, by platform, variable and level, that add across tables."""

from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.observation_set import is_on_plane
from pyoi.base import Floats, InputError
from pyoi.data.cf.names import KINDS

#: 0 stands for no pressure, as NaN would not match itself between tables.
KEYS = ["platform", "variable", "level", "level_bottom"]
#: The two statistics from which errors are estimated, and the products that give their scatter.
PRODUCTS = {
    "nn": ("count", "count"),
    "nt": ("count", "total"),
    "nm": ("count", "misfit"),
    "tt": ("total", "total"),
    "tm": ("total", "misfit"),
    "mm": ("misfit", "misfit"),
}
#: These combine by their greatest value. The least pressure is kept as its negative.
EXTREMES = ["greatest", "least", "greatest_bottom", "least_bottom"]

_NEEDED = ("value", "error", "background", "background_error", "status")
_KM_A_DEGREE = 111.2
_SURFACE = [name for name, kind in KINDS.items() if kind.surface]


def departure_moments_of(
    table: pd.DataFrame, name: str, levels: Floats, tile_km: float
) -> pd.DataFrame:
    if missing := [column for column in _NEEDED if column not in table]:
        raise InputError(f"{name} has no column {missing[0]!r}; give the feedback of an analysis")
    table = table[table["status"].isin(["used", "merged", "rejected"]).to_numpy()]
    variable = _text(table, "variable")
    top = np.where(pd.Series(variable).isin(_SURFACE), np.nan, _numbers(table, "pressure", name))
    bottom = np.where(variable == "thickness", _numbers(table, "pressure_bottom", name), np.nan)
    keys = _text(table, "platform"), variable, _nearest(top, levels), _nearest(bottom, levels)
    rows = pd.DataFrame(
        dict(zip(KEYS, keys, strict=True))
        | dict(zip(EXTREMES, (top, -top, bottom, -bottom), strict=True))
        | {"tile": _tiles_of(table, name, tile_km)}
        | _terms(table, name)
    )
    tiles = _reduced(rows, [*KEYS, "tile"]).droplevel("tile")
    products = {key: tiles[first] * tiles[second] for key, (first, second) in PRODUCTS.items()}
    return _reduced(tiles.assign(tiles=(tiles["count"] > 0) * 1, **products), KEYS)


def added(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    return _reduced(pd.concat([first, second]), KEYS) if len(first) else second


def _reduced(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = rows.groupby(keys)
    return groups.sum().assign(**groups[EXTREMES].max())


def _terms(table: pd.DataFrame, name: str) -> dict[str, Any]:
    """What each datum adds. A sum skips NaN, so a term that may be missing has its own count."""

    def column(key: str) -> Floats:
        return np.where(passed, _numbers(table, key, name), np.nan)

    rejected = (table["status"] == "rejected").to_numpy()
    passed = ~rejected
    passed &= np.isfinite(sum(column(key) for key in _NEEDED[:4]))
    passed &= np.hypot(column("error"), column("background_error")) > 0
    departure = column("value") - column("background")
    residual = column("value") - column("analysis")
    observation, background, analysis = (
        column(key) ** 2 for key in ("error", "background_error", "analysis_error")
    )
    divisor = np.where(observation > 0, observation, np.nan)
    optional = {
        "41": (departure - residual) ** 2 + analysis,
        "42": (column("check_residual") ** 2 - column("check_error") ** 2) / divisor + 1,
        "43": residual**2 + analysis,
    }
    total = departure**2 / (observation + background)
    total_share = background / (observation + background)
    misfit = departure * residual / divisor
    # With no analysis error, the share 0 leaves the estimate of Desroziers et al. (2005).
    misfit_share = np.minimum(np.nan_to_num(analysis / divisor), 1)
    return {
        "count": passed * 1,
        "rejected": rejected * 1,
        "departure": departure,
        "square": departure**2,
        "observation": observation,
        "background": background,
        "total": total,
        "total_share": total_share,
        # A datum with no misfit repeats its total, which says nothing more.
        "misfit": np.where(np.isnan(misfit), total, misfit),
        "misfit_share": np.where(np.isnan(misfit), total_share, misfit_share),
        **{f"sum_{key}": term for key, term in optional.items()},
        **{f"count_{key}": np.isfinite(term) * 1 for key, term in optional.items()},
    }


def _numbers(table: pd.DataFrame, key: str, name: str) -> Floats:
    if key not in table:
        return np.full(len(table), np.nan)
    try:
        values = table[key].to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name}: the column {key!r} holds text; give numbers") from None
    return np.where(np.isfinite(values), values, np.nan)


def _text(table: pd.DataFrame, key: str) -> Any:
    if key not in table:
        return np.full(len(table), "", object)
    return table[key].astype("string").fillna("").to_numpy(object)


def _nearest(pressure: Floats, levels: Floats) -> Floats:
    """The nearest of the ascending `levels` in log pressure."""
    index = np.searchsorted(np.sqrt(levels[1:] * levels[:-1]), pressure)
    return np.where(pressure > 0, levels[index], 0.0)


def _tiles_of(table: pd.DataFrame, name: str, tile_km: float) -> Floats:
    if not is_on_plane(table):
        return _tiles(_numbers(table, "lat", name), _numbers(table, "lon", name), tile_km)
    row, column = (np.floor(_numbers(table, axis, name) / tile_km) for axis in "yx")
    return np.asarray(np.nan_to_num(row * 2**26 + column))


def _tiles(lat: Floats, lon: Floats, tile_km: float) -> Floats:
    """A number for each roughly square tile of the globe. Data with no position share one."""
    bands = max(1, round(180 * _KM_A_DEGREE / tile_km))
    band = np.minimum(np.floor((lat + 90) / 180 * bands), bands - 1)
    around = np.maximum(1, np.round(2 * bands * np.sin((band + 0.5) * np.pi / bands)))
    return np.nan_to_num(band + bands * np.floor(lon % 360 / 360 * around), nan=-1)
