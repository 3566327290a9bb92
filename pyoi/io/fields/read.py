"""Read a background from files, whose first bytes say which reader they need."""

import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.base import AnalysisWarning, InputError, within
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import names as cf_names
from pyoi.data.cf.forecast_selection import Choice, forecasts, select, settled
from pyoi.data.grids.factory import check_memory
from pyoi.data.grids.wind_rotation import earth_relative
from pyoi.data.layouts import translate, wrf
from pyoi.io.atomic import scratch_folder
from pyoi.io.fields import geotiff, netcdf, zarr_store
from pyoi.io.fields.combine import combined, timeless
from pyoi.io.fields.grib import messages
from pyoi.io.fields.grib.read import Catalogue
from pyoi.io.observations.compression import sources_in

Name = str | os.PathLike[str]
Moment = str | datetime | np.datetime64

_LOOK = 16384  # bytes; GRIB may follow a bulletin's heading
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"BZh9", b"\xfd7zXZ")
_CONSTANTS = ("orography", "land_fraction")


@dataclass(frozen=True, eq=False)
class Source:
    """An open file, or all the GRIB files together. No value of `dataset` is read yet."""

    name: str
    kind: str  # "GRIB", "NetCDF", "Zarr" or "GeoTIFF"
    dataset: xr.Dataset
    faults: Callable[[], AbstractContextManager[None]] = nullcontext
    catalogue: Catalogue | None = None

    @property
    def notes(self) -> list[str]:
        return self.catalogue.notes if self.catalogue else []


def read_background(
    path: Name | Iterable[Name],
    time: Moment | None = None,
    *,
    run: Moment | None = None,
    step: float | timedelta | np.timedelta64 | None = None,
    member: int | str | None = None,
    variables: Collection[str] | None = None,
) -> xr.Dataset:
    """Read a forecast or an earlier analysis into memory, in its own names and units.

    What is not chosen is read whole. GRIB's winds are turned to east and north. A grid that
    has only a map projection gains latitudes and longitudes, and WRF's times become a coordinate.

    Parameters
    ----------
    path
        A GRIB or NetCDF file, a Zarr store, or a list of them. Files may be zipped.
    time
        The valid time to take, in UTC, such as "1991-08-19T12".
    run
        The start of the forecast to take.
    step
        The range of the forecast to take, in hours.
    member
        The ensemble member to take, as the file numbers or names it.
    variables
        The fields to read besides those that pyoi has names for. By default, all.

    Returns
    -------
    Dataset
        The chosen fields, for the `background` of `analyze`.

    Raises
    ------
    InputError
        If a file cannot be read or holds no field on a grid, if the choice is not there, or if
        several runs reach `time`. The message lists the choices.

    Examples
    --------
    >>> import pyoi
    >>> import xarray as xr
    >>> t2m = (("lat", "lon"), [[280.0, 281.0], [279.0, 280.0]], {"units": "K"})
    >>> xr.Dataset({"t2m": t2m}, {"lat": [50, 51], "lon": [0, 1]}).to_netcdf("forecast.nc")
    >>> pyoi.read_background("forecast.nc")["t2m"].shape
    (2, 2)
    """
    return read_chosen(path, Choice.of(time, run, step, member), variables)


def read_chosen(
    path: Name | Iterable[Name],
    choice: Choice,
    variables: Collection[str] | None = None,
    single: bool = False,
) -> xr.Dataset:
    """With `single`, a choice that leaves several forecasts is refused before any is read."""
    with open_background(path) as sources:
        names = cf.listed([source.name for source in sources], 4)
        sources = [_prepared(source, variables, len(sources) > 1) for source in sources]
        with within(names):
            table = pd.concat([forecasts(source.dataset) for source in sources], ignore_index=True)
            choice = settled(table, choice, single)
            chosen = [part for source in sources if (part := _chosen(source, choice))]
            size = sum(part.dataset.nbytes for part in chosen)
            check_memory(size, "the background", "choose a time or a member, or cut out a region")
        parts = [(part.name, _loaded(part)) for part in chosen]
    dataset = wrf.one_run([part for _, part in parts]) or combined(parts)
    notes = [note for source in chosen for note in source.notes]
    notes += _absences(sources, chosen)
    if any(source.catalogue for source in chosen):
        dataset, turned = earth_relative(dataset)
        notes += turned
    for note in notes:
        if "decoders disagree" in note or "has nothing for" in note:
            warnings.warn(note, AnalysisWarning, stacklevel=3)
    return dataset.assign_attrs(pyoi_notes="\n".join(notes)) if notes else dataset


def read_grid(path: Name, time: Moment | None = None) -> xr.Dataset:
    """The coordinates in a file, which need hold no field, and its flat fields, such as terrain.

    `time` matters only to a grid that moves.
    """
    with open_background(path) as (source, *_):
        with within(source.name), source.faults():
            source = replace(source, dataset=translate.as_target(source.dataset, time))
        arrays = source.dataset.data_vars
        deep = [name for name, array in arrays.items() if sum(n > 1 for n in array.shape) > 2]
        if source.catalogue:
            deep = [name for name, array in arrays.items() if not _is_constant(array)]
        dataset = source.dataset.drop_vars(deep)
        with within(source.name):
            check_memory(dataset.nbytes, "the grid", "give a smaller one")
        return _loaded(replace(source, dataset=dataset))


@contextmanager
def open_background(path: Name | Iterable[Name]) -> Iterator[list[Source]]:
    """The files with nothing chosen and no field read, open for the length of the block.

    `pyoi.data.forecasts.forecasts(source.dataset)` lists the times, runs, steps and members.
    """
    names = [path] if isinstance(path, str | os.PathLike) else list(dict.fromkeys(path))
    if not names:
        raise InputError("background: the list of files is empty; name at least one")
    with ExitStack() as stack:
        sources, gribs = [], {}
        for name, file in (found for given in names for found in unpacked(given, stack)):
            with within(name):
                kind = kind_of(file)
                if kind == "GRIB":
                    gribs[file] = name
                    continue
                opener, faults = _READERS[kind]
                stored = stack.enter_context(opener(file))
                with faults():
                    dataset = translate.located(stored)
            sources.append(Source(name, kind, dataset, faults))
        if gribs:
            catalogue = Catalogue.of(gribs)
            grib = Source(
                cf.listed(gribs.values(), 4), "GRIB", catalogue.dataset(), catalogue=catalogue
            )
            sources.insert(0, grib)
        yield sources


def unpacked(name: Name, stack: ExitStack) -> Iterator[tuple[str, Path]]:
    """The file, or temporary copies of those that it holds, each with its name for messages."""
    path = Path(name).expanduser()
    if not _is_packed(path):
        yield str(name), path
        return
    try:
        folder = stack.enter_context(scratch_folder())
        for number, member in enumerate(sources_in(path)):
            (copy := folder / str(number)).write_bytes(member.content)
            yield member.name, copy
    except OSError as error:
        raise InputError(
            f"cannot unpack {name}: {error.strerror}; set TMPDIR to a folder with room"
        ) from None


def _is_packed(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(262)
    except OSError:
        return False
    return start.startswith(_PACKED) or start[257:] == b"ustar"


_READERS: dict[str, tuple[Any, Any]] = {
    "NetCDF": (netcdf.open_netcdf, netcdf.faults),
    "Zarr": (zarr_store.open_zarr, zarr_store.faults),
    "GeoTIFF": (geotiff.open_geotiff, nullcontext),
}


def kind_of(path: Path) -> str:
    """Which of "GRIB", "NetCDF", "Zarr" and "GeoTIFF" it is, or holds first, or a refusal."""
    if path.is_dir():
        if zarr_store.is_store(path):
            return "Zarr"
        raise InputError("this is a folder, and not a Zarr store; name the files in it")
    try:
        with path.open("rb") as file:
            start = file.read(_LOOK)
    except OSError as error:
        raise InputError(f"{(error.strerror or 'cannot open').lower()}; check the path") from None
    if _is_packed(path):
        start = next(sources_in(path)).content[:_LOOK]
    if not start:
        raise InputError("the file is empty; fetch or write it again")
    if start.startswith(netcdf.SIGNATURES):
        return "NetCDF"
    if start.startswith(geotiff.SIGNATURES):
        return "GeoTIFF"
    if start.startswith(b"GRIB") or messages.START.search(start):
        return "GRIB"
    found = "this is a BUFR file" if b"BUFR" in start[:100] else "this is not a NetCDF or GRIB file"
    raise InputError(
        f"{found}; give the background as GRIB, NetCDF or Zarr, or a grid as GeoTIFF too"
    )


def _prepared(source: Source, variables: Collection[str] | None, several: bool) -> Source:
    dataset = source.dataset
    with within(source.name):
        fields = {str(n): array for n, array in dataset.data_vars.items() if cf.horizontal(array)}
        if source.kind == "GeoTIFF" and not (several and fields):
            raise InputError("a GeoTIFF does not say what it holds; give it as grid= or --grid")
        if not fields:
            raise InputError(
                f"no field has latitude and longitude (variables: "
                f"{cf.listed(dataset.variables)}); give a gridded forecast"
            )
    if several and all(map(_is_constant, fields.values())):  # such a file bears any date
        dataset = timeless(dataset)
    if variables is not None:
        kept = {n for n, array in fields.items() if cf_names.is_wanted(array, variables)}
        kept |= translate.ingredients(dataset, variables)
        kept |= {name + suffix for name in kept for suffix in ("_increment", "_error")}
        dataset = dataset.drop_vars(fields.keys() - kept) if kept else dataset
    if source.catalogue and len(dataset.data_vars) < len(fields):
        dataset = source.catalogue.narrowed(dataset).dataset()
    return replace(source, dataset=dataset)


def _is_constant(array: xr.DataArray) -> bool:
    return any(cf_names.best_matches([array], variable, False) for variable in _CONSTANTS)


def _chosen(source: Source, choice: Choice) -> Source | None:
    dataset = select(source.dataset, choice)
    if dataset is not None and source.catalogue and choice.given():
        dataset = source.catalogue.narrowed(dataset).dataset()
    return None if dataset is None else replace(source, dataset=dataset)


def _loaded(source: Source) -> xr.Dataset:
    with nullcontext() if source.catalogue else within(source.name), source.faults():
        return _one_version(source.dataset.compute())


def _one_version(dataset: xr.Dataset) -> xr.Dataset:
    """ERA5 once kept its final and its early values along `expver`, each blank beside the other."""
    if dataset.sizes.get("expver", 1) == 1:
        return dataset
    split = {name: array for name, array in dataset.data_vars.items() if "expver" in array.dims}
    if any((array.count("expver") > 1).any() for array in split.values()):
        return dataset
    merged = {name: array.max("expver", keep_attrs=True) for name, array in split.items()}
    return dataset.assign(merged).drop_dims("expver", errors="ignore")


def _absences(sources: list[Source], chosen: list[Source]) -> list[str]:
    """A note on each file whose fields are lost because it lacks the forecast that was chosen."""
    present = {name for source in chosen for name in source.dataset.data_vars}
    notes = []
    for source in sources:
        arrays = source.dataset.data_vars
        lost = [
            n for n, array in arrays.items() if n not in present and cf_names.may_be_known(array)
        ]
        if lost:
            notes.append(f"{source.name} has nothing for the chosen forecast in {cf.listed(lost)}")
    return notes
