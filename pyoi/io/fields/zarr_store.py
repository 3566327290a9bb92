"""Open a Zarr store in a folder, with its faults reported."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from pyoi.base import InputError
from pyoi.io.fields import netcdf
from pyoi.io.optional_imports import require


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup"))


@contextmanager
def open_zarr(path: Path) -> Iterator[xr.Dataset]:
    """The store as a lazy, decoded Dataset."""
    zarr = require("zarr", "zarr", "reading Zarr")
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        with faults():
            for name, array in zarr.open_group(str(path), mode="r").arrays():
                netcdf.check_axis(name, array.shape)
            stored = xr.open_dataset(path, engine="zarr", decode_cf=False, consolidated=False)
            dataset = netcdf.decoded(stored)
        with stored:
            yield dataset


@contextmanager
def faults() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each codec has its own
        reason = str(error).partition("\n")[0][:120]
        raise InputError(
            f"the Zarr store is damaged, or lacks the names of its dimensions ({reason}); "
            "write it again with xarray"
        ) from error
