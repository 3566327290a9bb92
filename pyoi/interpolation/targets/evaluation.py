"""Increments, errors, weights and predictions at targets, a piece at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyoi._core import problem as kernel
from pyoi._core import threads
from pyoi._core.structs import Points
from pyoi.base import Floats, Integers
from pyoi.covariance.encoding import height_of, keep_valid, places, valid_rows
from pyoi.covariance.kernel_model import Terms
from pyoi.data.sites import Sites
from pyoi.interpolation.distributed import cluster, subdomains
from pyoi.interpolation.system import Part, System
from pyoi.interpolation.targets.coarse_error import coarse_errors
from pyoi.interpolation.targets.tiling import TargetTiling

_NOTHING = np.empty(0)
_UNBALANCED = 3
_MOST_TARGETS = 16384
_MOST_SENT = 2**20  # targets or members in one task


class _Job(NamedTuple):
    """A pure function of a system, some input and a piece, which a worker can be sent."""

    function: Callable[[System, Floats, Sites], tuple[Floats, float]]  # values, and most added
    given: Floats = _NOTHING
    summing: bool = False  # the input is coefficients, by member; else it is by datum


def increments(
    system: System, coefficients: Floats, targets: Sites, size: int | None = None
) -> Floats:
    layout, size = TargetTiling(system.encoding.conform(targets)), size or increment_size(system)
    if layout.by_column("variable", "pressure") and not layout.by_column("lat", "lon", "x", "y"):
        size = size * min(layout.shape[0], 4)
        return _over(system, layout, size, _Job(_on_columns, coefficients, True))[0]
    return _over(system, layout, size, _Job(_on_points, coefficients, True))[0]


def increment_size(system: System) -> int:
    """Targets in a piece. A part of a system is given the whole's, so as to cut the same pieces."""
    order = len(system.rows) // 8 if system.blocks else system.orders.max()
    return int(np.clip(4e7 / max(order, 1), 64, _MOST_TARGETS))


def analysis_error(system: System, targets: Sites, coarse: bool = False) -> tuple[Floats, float]:
    """The analysis's standard deviation, and the most that any diagonal needed."""
    added = [0.0]

    def in_full(sites: Sites) -> Floats:
        found, raised = full_errors(system, sites, factored_size(system))
        added.append(raised)
        return found

    table = coarse_errors(system, targets, in_full) if coarse else None
    found = in_full(targets) if table is None else TargetTiling(targets).restore(table.values())
    return found, max(added)


def full_errors(system: System, targets: Sites, size: int) -> tuple[Floats, float]:
    """Computed at every target. `size` is the whole system's `factored_size`."""
    layout, job = TargetTiling(system.encoding.conform(targets)), _Job(_errors_at)
    if layout.shape[0] == 1 or not layout.by_column("pressure"):
        return _over(system, layout, size, job)
    if system.exact:
        return _over(system, layout, _level_size(system), job, by_level=layout.shape[1] > 1)
    # A piece of whole columns is narrow, and so would make each factor for few places.
    return _over(system, layout, 4 * size, job)


def _errors_at(system: System, nothing: Floats, sites: Sites) -> tuple[Floats, float]:
    reduction, std, added = _evaluate(system, sites, kernel.REDUCTION, nothing)
    return np.sqrt(np.maximum(std**2 - reduction[:, 0], 0)), added


def _level_size(system: System) -> int:
    """Targets in a piece of one level, where the kernel needs a term for each place, not datum."""
    data, terms = system.problem.data, len(system.rows)
    if len(set(map(id, system.encoding.errors.vertical_correlations))) == 1:
        names = ("x", "y", "z", "component", "length")
        terms = len(np.unique(np.column_stack([data[name] for name in names]), axis=0))
    return int(np.clip(4e9 / max(terms, 1) ** 2, 24, 4 * _MOST_TARGETS))


def weights(system: System, targets: Sites) -> tuple[Floats, float]:
    def job(system: System, nothing: Floats, sites: Sites) -> tuple[Floats, float]:
        scaled, std, added = _evaluate(system, sites, kernel.WEIGHTS, nothing)
        out = np.zeros((sites.size, system.count))
        out[:, system.rows] = scaled / system.scale
        out[np.isnan(std)] = np.nan
        return out, added

    layout = TargetTiling(system.encoding.conform(targets))
    size = min(factored_size(system), max(int(4e6) // max(system.count, 1), 64))
    return _over(replace(system, client=None), layout, size, _Job(job), (system.count,))


def leave_one_out(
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
    targets, size = system.encoding.conform(targets), factored_size(system) // 4 + 1
    targets = replace(targets, columns=targets.columns | {"group": own})
    out = np.empty((targets.size, 2))
    pieces = [order[first : first + size] for first in range(0, targets.size, size)]
    _fill(out, system, _Job(_left_out_at, scaled), pieces, targets.take)
    return out[:, 0], out[:, 1]


def _left_out_at(system: System, scaled: Floats, sites: Sites) -> tuple[Floats, float]:
    out, std, added = _evaluate(system, sites, kernel.LEAVE_OUT, scaled)
    return np.column_stack([out[:, 0], np.sqrt(np.maximum(std**2 - out[:, 1], 0))]), added


def factored_size(system: System) -> int:
    """Targets in a piece: enough to pay for the factors that it makes again."""
    system.factored()
    order = max(float(system.orders.max()), 1)
    return int(np.clip(4e9 / order**2, 24, 4 * _MOST_TARGETS) / (1 if system.exact else 2))


def _over(
    system: System,
    layout: TargetTiling,
    size: int,
    job: _Job,
    each: tuple[int, ...] = (),
    by_level: bool = False,
) -> tuple[Floats, float]:
    out = np.empty(layout.shape + each)
    levels = system.encoding.levels
    if levels is not None and not layout.by_column("pressure"):
        size = min(size, max(int(2e6) // len(levels), 512))  # each level is a row of a table
    pieces = layout.pieces(size, by_level) if layout.targets.size else []
    added = _fill(out, system, job, pieces, layout.sites)
    return layout.restore(out), added


def _fill(
    out: Floats, system: System, job: _Job, pieces: list[Any], sites_of: Callable[[Any], Sites]
) -> float:
    """Each piece of the output, here or on the cluster. Gives the most added to a diagonal."""

    def here(piece: Any) -> float:
        sites = sites_of(piece)
        values, added = job.function(system, job.given, sites)
        out[piece] = values.reshape(sites.shape + out.shape[len(sites.shape) :])
        return added

    if system.client is None or len(pieces) < 2:
        return max(threads.run(here, pieces, system.workers), default=0.0)
    fewest = max(out.size, len(system.problem.volumes.member)) // _MOST_SENT
    spans = subdomains.runs(np.ones(len(pieces)), system.client, fewest)
    tasks = (_task(system, job, list(map(sites_of, pieces[span]))) for span in spans)
    shared, most = (system.encoding, system.problem.model), 0.0
    for number, found in cluster.run(system.client, tasks, len(spans), shared):
        for piece, (values, added) in zip(pieces[spans[number]], found, strict=True):
            out[piece], most = values.reshape(out[piece].shape), max(most, added)
    return most


def _task(system: System, job: _Job, pieces: list[Sites]) -> Callable[[Any], Any]:
    part, halo, members = Part.of(system, pieces, job.summing)
    given = job.given[members if job.summing else halo] if job.given.size else job.given
    return partial(_on_part, part, job._replace(given=given), pieces)


def _on_part(part: Part, job: _Job, pieces: list[Sites], shared: Any) -> list[tuple[Floats, float]]:
    system = part.system(*shared)
    if not job.summing:
        system.factored()
    return [job.function(system, job.given, sites) for sites in pieces]


def _evaluate(
    system: System, sites: Sites, quantity: int, given: Floats
) -> tuple[Floats, Floats, float]:
    """The kernel's output and the background's error, by target; NaN for one that is not valid."""
    rows, valid, terms = keep_valid(system.encoding.errors, sites)
    model, points = system.encoding.encode(valid, terms)
    if quantity == kernel.LEAVE_OUT:
        points = points.replace(group=valid.columns["group"])
    problem = system.summing if quantity == kernel.INCREMENT else system.problem
    out, added = problem.evaluate(model, points, quantity, given)
    std = np.broadcast_to(terms.std, valid.shape).ravel()
    if len(rows) == sites.size:
        return out, std, added
    everywhere = np.full((sites.size, out.shape[1] + 1), np.nan)
    everywhere[rows] = np.column_stack([out, std])
    return everywhere[:, :-1], everywhere[:, -1], added


def _on_points(system: System, coefficients: Floats, sites: Sites) -> tuple[Floats, float]:
    return _evaluate(system, sites, kernel.INCREMENT, coefficients)[0], 0.0


def _on_columns(system: System, coefficients: Floats, sites: Sites) -> tuple[Floats, float]:
    """Every place has the same levels and variables, and so needs its horizontal terms once."""
    terms = system.encoding.errors.site_terms(sites)
    flat = [terms.values[name] for name in ("elevation", "land") if name in terms.values]
    if terms.bottom is not None or not valid_rows(sites, terms).all() or any(map(_deep, flat)):
        return _on_points(system, coefficients, sites)
    count = sites.shape[0]
    pressure = np.broadcast_to(sites.columns.get("pressure", 1000.0), (count, 1, 1))[:, 0, 0]
    levels, level = np.unique(pressure, return_inverse=True)
    if not _deep(terms.values["length"]):
        return _columns_of_one_length(system, coefficients, sites, terms, levels, level), 0.0
    out = np.empty(sites.shape)
    for i in range(len(levels)):
        own = level == i
        values = {name: v[own] if _deep(v) else v for name, v in terms.values.items()}
        part = replace(sites, shape=(int(own.sum()), *sites.shape[1:]))
        arguments = (part, Terms(values, terms.std), levels[i : i + 1], 0 * level[own])
        out[own] = _columns_of_one_length(system, coefficients, *arguments)
    return out, 0.0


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
