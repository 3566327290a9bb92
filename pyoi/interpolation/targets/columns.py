"""Increments on whole columns, whose places need their horizontal terms only once."""

from dataclasses import replace

import numpy as np

from pyoi._core.structs import Points
from pyoi.base import Floats, Integers
from pyoi.covariance.encoding import Encoding, places, valid_rows
from pyoi.data.sites import Sites
from pyoi.interpolation.solvers.base import Increments

_UNBALANCED = 3
_OF_A_PLACE = ("elevation", "land", "time")


def on_columns(encoding: Encoding, evaluator: Increments, sites: Sites) -> Floats | None:
    """The sites are in a TargetTiling's three axes. None if they must be taken one by one."""
    terms = encoding.errors.site_terms(sites)
    flat = [terms.values[name] for name in _OF_A_PLACE if name in terms.values]
    if terms.bottom is not None or not valid_rows(sites, terms).all() or any(map(_deep, flat)):
        return None
    column = np.broadcast_to(sites.level if sites.vertical else 1000.0, (sites.shape[0], 1, 1))
    levels, level = np.unique(column[:, 0, 0], return_inverse=True)
    if not _deep(terms.values["length"]):
        return _of_one_length(encoding, evaluator, sites, terms.values, levels, level)
    out = np.empty((*sites.shape, evaluator.sets))
    for i in range(len(levels)):
        own = level == i
        values = {name: v[own] if _deep(v) else v for name, v in terms.values.items()}
        part = replace(sites, shape=(int(own.sum()), *sites.shape[1:]))
        out[own] = _of_one_length(
            encoding, evaluator, part, values, levels[i : i + 1], 0 * level[own]
        )
    return out


def _deep(values: Floats) -> bool:
    return np.ndim(values) == 3 and len(values) > 1


def _of_one_length(
    encoding: Encoding,
    evaluator: Increments,
    sites: Sites,
    values: dict[str, Floats],
    levels: Floats,
    level: Integers,
) -> Floats:
    surface = replace(sites, shape=(1, *sites.shape[1:]))
    attributes = {
        name: surface.flat(values[name][:1] if _deep(values[name]) else values[name])
        for name in ("length", *_OF_A_PLACE, "p", "q", "r")
        if name in values
    }
    points = Points(surface.size, attributes | places(surface))
    component = np.broadcast_to(values.get("component", 0), (len(level), 1, 1))[:, 0, 0]
    fields = sorted(set(component.astype(int).tolist()))
    if unbalanced := "b" in values and fields[0] == 0:
        fields.append(_UNBALANCED)
    if encoding.levels is None:
        levels, level = levels[:1], 0 * level
    heights = encoding.heights.at(levels) if encoding.levels is not None else np.zeros(1)
    unit = evaluator.on_columns(encoding.model_at(levels), points, heights, fields)
    unit = unit.reshape(len(fields), len(levels), *sites.shape[1:], -1)
    out = unit[np.searchsorted(fields, component), level]
    out *= np.asarray(values["a"])[..., None]
    if unbalanced:
        out += np.asarray(values["b"])[..., None] * unit[-1, level]
    return out
