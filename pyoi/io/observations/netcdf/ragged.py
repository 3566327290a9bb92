"""Ragged arrays (CF 9.3.3 and 9.3.4), unpacked so that each sample has its station's values."""

from dataclasses import replace

import numpy as np

from pyoi.base import Integers
from pyoi.io.observations.compression import Source
from pyoi.io.observations.netcdf.arrays import Array

Arrays = dict[str, Array]


def unpacked(source: Source, arrays: Arrays) -> list[Arrays]:
    """The arrays as they are seen from each dimension of samples, and from those of stations."""
    links = {name: a for name, a in arrays.items() if a.numeric and _target(a)}
    arrays = {name: a for name, a in arrays.items() if name not in links}
    sizes = {dim: n for a in (*arrays.values(), *links.values()) for dim, n in a.sizes.items()}
    owners: dict[str, tuple[str, Integers]] = {}
    for name, link in links.items():
        if len(link.dims) != 1:  # a lone station's values are scalars, which suit every sample
            continue
        if "sample_dimension" in link.attrs and _target(link) in sizes:
            numbers = _counted(source, name, link, sizes[_target(link)])
            owners[_target(link)] = link.dims[0], numbers
        elif "sample_dimension" in link.attrs and np.nansum(link.values) == 1:
            # The lone sample has lost its dimension, so its station's must go too.
            lone = {link.dims[0]: int(np.nanargmax(link.values))}
            if sum(other.dims == link.dims for other in links.values()) == 1:
                arrays = {name: _at(a, lone) for name, a in arrays.items()}
        elif "instance_dimension" in link.attrs and _target(link) in sizes:
            owners[link.dims[0]] = _target(link), _indexed(source, name, link, sizes[_target(link)])
    for link in links.values():
        if not link.dims and "instance_dimension" in link.attrs and np.isfinite(link.values):
            arrays = {n: _at(a, {_target(link): int(link.values)}) for n, a in arrays.items()}
    arrays = _on_shared_levels(arrays, owners)
    return [_seen_from(dim, arrays, owners) for dim in owners] + [arrays]


def _target(link: Array) -> str:
    return link.text("sample_dimension") or link.text("instance_dimension")


def _at(array: Array, places: dict[str, int]) -> Array:
    for dim, place in places.items():
        if dim in array.dims and place < array.sizes[dim]:
            values = array.values.take([place], axis := array.dims.index(dim)).squeeze(axis)
            array = replace(array, dims=tuple(d for d in array.dims if d != dim), values=values)
    return array


def _counted(source: Source, name: str, link: Array, size: int) -> Integers:
    """Each sample's station, or -1 in the spare room at the end."""
    counts = np.nan_to_num(link.values.astype(float)).clip(0, size + 1).astype(np.intp)
    if counts.sum() > size:
        raise source.error(
            f"the counts in {name!r} add up to more than the {size} places along "
            f"{_target(link)!r}; if the file was cut from a larger one, cut the counts too"
        )
    numbers = np.repeat(np.arange(len(counts)), counts)
    return np.pad(numbers, (0, size - len(numbers)), constant_values=-1)


def _indexed(source: Source, name: str, link: Array, size: int) -> Integers:
    numbers = np.nan_to_num(link.values.astype(float), nan=-1).clip(-1)
    if numbers.max(initial=-1) >= size:
        raise source.error(
            f"{name!r} points to place {numbers.max():g} of the {size} along "
            f"{_target(link)!r}; CF counts them from 0"
        )
    return numbers.astype(np.intp)


def _taken(array: Array, old: str, new: str, rows: Integers) -> Array:
    """The array along `new`, whose places are `rows` of `old`. It is blank at a row of -1."""
    if old not in array.dims:
        return array
    axis, values = array.dims.index(old), array.values
    if (rows < 0).any():
        shape = [1 if dim == old else size for dim, size in array.sizes.items()]
        blank = np.full(shape, np.nan) if array.numeric else np.full(shape, "", object)
        values = np.concatenate([values, blank], axis)
    dims = tuple(new if dim == old else dim for dim in array.dims)
    return replace(array, dims=dims, values=values.take(rows, axis))


def _on_shared_levels(arrays: Arrays, owners: dict[str, tuple[str, Integers]]) -> Arrays:
    """Join ragged arrays that share a coordinate, and drop their dimensions from `owners`.

    The World Ocean Database has a dimension for each variable, which leaves out the casts that
    lack it. The other casts have a value at each of their levels.
    """
    placed = [dim for dim in owners if any(_places(a, dim) for a in arrays.values())]
    for dim in [dim for dim in owners if dim not in placed]:
        outer, own = owners[dim]
        for shared in (other for other in placed if owners[other][0] == outer):
            full = owners[shared][1]
            rows = np.flatnonzero(np.isin(full, own[own >= 0]))
            if np.array_equal(full[rows], own[own >= 0]):
                places = np.full(len(full), -1)
                places[rows] = np.flatnonzero(own >= 0)
                arrays = {name: _taken(a, dim, shared, places) for name, a in arrays.items()}
                del owners[dim]
                break
    return arrays


def _places(array: Array, dim: str) -> bool:
    """Whether the array gives a level or a time along `dim`."""
    level = array.text("positive") or array.text("axis")
    named = array.text("standard_name") in ("depth", "altitude", "height", "air_pressure")
    return dim in array.dims and bool(level or named or " since " in array.text("units"))


def _seen_from(dim: str, arrays: Arrays, owners: dict[str, tuple[str, Integers]]) -> Arrays:
    """Stations may have profiles, which have levels. What stations measured stays with them."""
    outer, rows = owners[dim]
    for _ in owners:
        arrays = {
            name: _taken(a, outer, dim, rows).declaring(pyoi_repeated=True)
            if outer in a.dims and dim not in a.dims
            else a
            for name, a in arrays.items()
        }
        if outer not in owners:
            break
        outer, further = owners[outer]
        rows = np.append(further, -1)[rows]
    return arrays
