"""Write an analysis that is too large to hold: NetCDF as it comes, and Zarr in parallel."""

import os
import shutil
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import xarray as xr

from pyoi._core.threads import count_workers
from pyoi.base import InputError
from pyoi.io.atomic import replacing, replacing_folder
from pyoi.io.fields.zarr_store import is_store
from pyoi.io.optional_imports import require
from pyoi.io.output.netcdf import as_written

Name = str | os.PathLike[str]
Block = tuple[str, tuple[slice, ...], Any]  # a variable's name, a region of it, and its values


class _Deferred:
    """In place of xarray's writer: it keeps the file's variables whose values are yet to come."""

    def __init__(self, names: Iterable[Any]) -> None:
        self.targets: dict[Any, Any] = dict.fromkeys(names)

    def add(self, source: Any, target: Any, region: Any = None) -> None:
        if target.variable_name in self.targets:
            self.targets[target.variable_name] = target
        else:
            target[...] = source


def write_blocks(dataset: xr.Dataset, blocks: Iterable[Block], path: Name) -> None:
    """The file of `write_analysis`, with the fields' values taken from the blocks."""
    output, writer = as_written(dataset), _Deferred(dataset.data_vars)
    with replacing(path) as temporary:
        _check_room(dataset, temporary, path)
        try:
            store = xr.backends.NetCDF4DataStore.open(str(temporary), mode="w")
            try:
                output.dump_to_store(store, writer=writer)
                for name, region, values in blocks:
                    writer.targets[name][region] = values
            finally:
                store.close()
        except RuntimeError as error:  # how the NetCDF library reports a full disk
            if not str(error).startswith("NetCDF"):
                raise
            raise InputError(f"{path}: cannot write it ({error}); check the free space") from error


def _check_room(dataset: xr.Dataset, where: Path, path: Name) -> None:
    if dataset.nbytes > (free := shutil.disk_usage(where).free):
        raise InputError(
            f"cannot write {path}: it would take {dataset.nbytes / 1e9:,.1f} GB, and "
            f"{free / 1e9:,.1f} GB are free; use a coarser grid or another disk"
        )


def names_zarr(path: Name) -> bool:
    return Path(path).suffix.lower() == ".zarr"


def check_zarr(path: Name) -> None:
    """What can be known before any long work. Only a store is ever replaced."""
    for module in ("dask.array", "zarr"):
        require(module, "dask", f"{path}: writing Zarr")
    target = Path(path).expanduser()
    if target.exists() and not is_store(target):
        raise InputError(f"cannot write {path}: it exists, and is not a Zarr store; name another")


def write_zarr(dataset: xr.Dataset, path: Name, workers: int | None = None) -> None:
    """Whole or not at all. Each chunk of a lazy field is written by the task that computes it."""
    check_zarr(path)
    import dask

    output = as_written(dataset)
    for name, variable in output.variables.items():
        variable.attrs = _plain(variable.attrs)
        if name in output.coords:
            variable.load()
    output.attrs = _plain(output.attrs)
    with (
        replacing_folder(path) as temporary,
        # Without a cluster. After a failure its threads end before the folder is removed.
        ThreadPoolExecutor(count_workers(workers)) as pool,
        dask.config.set(pool=pool),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Consolidated metadata|Sending large graph")
        output.to_zarr(temporary, mode="w")


def _plain(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """Zarr's attributes are JSON."""
    return {
        key: value.tolist() if hasattr(value, "tolist") else value for key, value in attrs.items()
    }
