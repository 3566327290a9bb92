"""Increments, errors, weights and predictions at targets, a piece at a time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyoi._base import Floats, Integers
from pyoi._core import problem as kernel
from pyoi._core import threads
from pyoi._core.structs import Points
from pyoi.covariance.encoding import Terms, height_of, keep_valid, places, valid_rows
from pyoi.data.sites import Sites
from pyoi.interpolation.coarse import coarse_errors
from pyoi.interpolation.pieces import Layout, Piece
from pyoi.interpolation.system import System

_NOTHING = np.empty(0)
_UNBALANCED = 3
_MOST_TARGETS = 16384


def increments(system: System, coefficients: Floats, targets: Sites) -> Floats:
    layout = Layout(system.encoding.conform(targets))
    order = len(system.rows) // 8 if system.blocks else system.orders.max()
    size = int(np.clip(4e7 / max(order, 1), 64, _MOST_TARGETS))
    if layout.by_column("variable", "pressure") and not layout.by_column("lat", "lon", "x", "y"):
        size = size * min(layout.shape[0], 4)
        return _over(system, layout, size, lambda part: _on_columns(system, coefficients, part))
    return _over(system, layout, size, lambda part: _on_points(system, coefficients, part))


def errors(system: System, targets: Sites, coarse: bool = False) -> tuple[Floats, float]:
    """The analysis's standard deviation, and the most that any diagonal needed."""
    added = [0.0]

    def job(sites: Sites) -> Floats:
        reduction, std, raised = _evaluate(system, sites, kernel.REDUCTION, _NOTHING)
        added.append(raised)
        return np.sqrt(np.maximum(std**2 - reduction[:, 0], 0))

    def in_full(sites: Sites) -> Floats:
        layout, size = Layout(system.encoding.conform(sites)), _factored_size(system)
        if layout.shape[0] == 1 or not layout.by_column("pressure"):
            return _over(system, layout, size, job)
        if system.exact:
            return _over(system, layout, _level_size(system), job, by_level=layout.shape[1] > 1)
        # A piece of whole columns is narrow, and so would make each factor for few places.
        return _over(system, layout, 4 * size, job)

    found = coarse_errors(system, targets, in_full) if coarse else None
    return in_full(targets) if found is None else found, max(added)


def _level_size(system: System) -> int:
    """Targets in a piece of one level, where the kernel needs a term for each place, not datum."""
    data, terms = system.problem.data, len(system.rows)
    if len(set(map(id, system.encoding.errors._verticals))) == 1:
        names = ("x", "y", "z", "component", "length")
        terms = len(np.unique(np.column_stack([data[name] for name in names]), axis=0))
    return int(np.clip(4e9 / max(terms, 1) ** 2, 24, 4 * _MOST_TARGETS))


def weights(system: System, targets: Sites) -> tuple[Floats, float]:
    added = [0.0]

    def job(sites: Sites) -> Floats:
        scaled, std, raised = _evaluate(system, sites, kernel.WEIGHTS, _NOTHING)
        added.append(raised)
        out = np.zeros((sites.size, system.count))
        out[:, system.rows] = scaled / system.scale
        out[np.isnan(std)] = np.nan
        return out

    layout = Layout(system.encoding.conform(targets))
    size = min(_factored_size(system), max(int(4e6) // max(system.count, 1), 64))
    return _over(system, layout, size, job, (system.count,)), max(added)


def left_out(
    system: System, departures: Floats, groups: Integers, targets: Sites, own: Integers
) -> tuple[Floats, Floats]:
    """The increment and error at flat targets, each without the sites of its `own` group."""
    system.factored()
    problem = system.problem.with_data(system.problem.data.replace(group=groups[system.rows]))
    system, scaled = replace(system, problem=problem), system.scaled(departures)
    # The targets of a group stay together, and groups that are close in the data's order too.
    rank = np.full(max(groups.max(initial=0), own.max(initial=0)) + 1, len(system.rows))
    rank[groups[system.rows]] = np.arange(len(system.rows))
    order = np.lexsort([own, rank[own]])
    targets, size = system.encoding.conform(targets), _factored_size(system) // 4 + 1
    increment, error = np.empty((2, targets.size))

    def job(first: int) -> None:
        rows = order[first : first + size]
        out, std, _ = _evaluate(system, targets.take(rows), kernel.LEAVE_OUT, scaled, own[rows])
        increment[rows], error[rows] = out[:, 0], np.sqrt(np.maximum(std**2 - out[:, 1], 0))

    threads.run(job, range(0, targets.size, size), system.workers)
    return increment, error


def _factored_size(system: System) -> int:
    """Targets in a piece: enough to pay for the factors that it makes again."""
    system.factored()
    order = max(float(system.orders.max()), 1)
    return int(np.clip(4e9 / order**2, 24, 4 * _MOST_TARGETS) / (1 if system.exact else 2))


def _over(
    system: System,
    layout: Layout,
    size: int,
    job: Callable[[Sites], Floats],
    each: tuple[int, ...] = (),
    by_level: bool = False,
) -> Floats:
    out = np.empty(layout.shape + each)
    levels = system.encoding.levels
    if levels is not None and not layout.by_column("pressure"):
        size = min(size, max(int(2e6) // len(levels), 512))  # each level is a row of a table

    def fill(piece: Piece) -> None:
        sites = layout.sites(piece)
        out[piece] = job(sites).reshape(sites.shape + each)

    if layout.targets.size:
        threads.run(fill, layout.pieces(size, by_level), system.workers)
    return layout.restore(out)


def _evaluate(
    system: System, sites: Sites, quantity: int, given: Floats, groups: Integers | None = None
) -> tuple[Floats, Floats, float]:
    """The kernel's output and the background's error, by target; NaN for one that is not valid."""
    rows, valid, terms = keep_valid(system.encoding.errors, sites)
    model, points = system.encoding.encode(valid, terms)
    if groups is not None:
        points = points.replace(group=groups[rows])
    problem = system.summing if quantity == kernel.INCREMENT else system.problem
    out, added = problem.evaluate(model, points, quantity, given)
    std = np.broadcast_to(terms.std, valid.shape).ravel()
    if len(rows) == sites.size:
        return out, std, added
    everywhere = np.full((sites.size, out.shape[1] + 1), np.nan)
    everywhere[rows] = np.column_stack([out, std])
    return everywhere[:, :-1], everywhere[:, -1], added


def _on_points(system: System, coefficients: Floats, sites: Sites) -> Floats:
    return _evaluate(system, sites, kernel.INCREMENT, coefficients)[0]


def _on_columns(system: System, coefficients: Floats, sites: Sites) -> Floats:
    """Every place has the same levels and variables, and so needs its horizontal terms once."""
    terms = system.encoding.errors._terms(sites)
    flat = [terms.values[name] for name in ("elevation", "land") if name in terms.values]
    if terms.bottom is not None or not valid_rows(sites, terms).all() or any(map(_deep, flat)):
        return _on_points(system, coefficients, sites)
    count = sites.shape[0]
    pressure = np.broadcast_to(sites.columns.get("pressure", 1000.0), (count, 1, 1))[:, 0, 0]
    levels, level = np.unique(pressure, return_inverse=True)
    if not _deep(terms.values["length"]):
        return _columns_of_one_length(system, coefficients, sites, terms, levels, level)
    out = np.empty(sites.shape)
    for i in range(len(levels)):
        own = level == i
        values = {name: v[own] if _deep(v) else v for name, v in terms.values.items()}
        part = replace(sites, shape=(int(own.sum()), *sites.shape[1:]))
        arguments = (part, Terms(values, terms.std), levels[i : i + 1], 0 * level[own])
        out[own] = _columns_of_one_length(system, coefficients, *arguments)
    return out


def _deep(values: Floats) -> bool:
    return np.ndim(values) == 3 and len(values) > 1


def _columns_of_one_length(
    system: System,
    coefficients: Floats,
    sites: Sites,
    terms: Terms,
    levels: Floats,
    level: Integers,
) -> Floats:
    values, surface = terms.values, replace(sites, shape=(1, *sites.shape[1:]))
    attributes = {
        name: surface.flat(values[name][:1] if _deep(values[name]) else values[name])
        for name in ("length", "elevation", "land", "p", "q", "r")
        if name in values
    }
    points = Points(surface.size, attributes | places(surface))
    component = np.broadcast_to(values.get("component", 0), (len(level), 1, 1))[:, 0, 0]
    fields = sorted(set(component.astype(int).tolist()))
    if unbalanced := "b" in values and fields[0] == 0:
        fields.append(_UNBALANCED)
    if system.encoding.levels is None:
        levels, level = levels[:1], 0 * level
    model = system.encoding.model_at(levels)
    unit = system.summing.evaluate_columns(model, points, coefficients, height_of(levels), fields)
    unit = unit.reshape(len(fields), len(levels), *sites.shape[1:])
    out = unit[np.searchsorted(fields, component), level]
    out *= values["a"]
    if unbalanced:
        out += values["b"] * unit[-1, level]
    return out
