"""Open NetCDF files with their faults reported."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from scipy.io import netcdf_file

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import decoding
from pyoi.data.grids.factory import MOST_POINTS, check_points

FORMAT_VERSION = 1
SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")

_DAMAGED = "the NetCDF file is cut short or damaged; fetch or write it again"


@contextmanager
def open_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """The file as a lazy, decoded Dataset, open for the length of the block."""
    with ExitStack() as stack:
        stack.enter_context(
            warnings.catch_warnings(action="ignore", category=xr.SerializationWarning)
        )
        with faults():
            _check_length(path)
            with netCDF4.Dataset(path) as file:
                for name, variable in file.variables.items():
                    check_axis(name, variable.shape)
            stored = stack.enter_context(xr.open_dataset(path, engine="netcdf4", decode_cf=False))
            dataset = decoded(stored)
        yield dataset


def check_axis(name: str, shape: tuple[int, ...]) -> None:
    """xarray reads an axis whole as it opens a file, and a tiny file can declare a huge one."""
    if len(shape) == 1 and shape[0] > MOST_POINTS:
        raise InputError(
            f"{name} has {shape[0]:,} entries, and the limit is {MOST_POINTS:,}; cut out a part"
        )


@contextmanager
def faults() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError) as error:
        raise InputError(_DAMAGED) from error
    except (ValueError, TypeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"cannot decode it ({reason}); correct its attributes") from error


def decoded(stored: xr.Dataset) -> xr.Dataset:
    _check_version(stored)
    dataset = decoding.decoded(stored, stored=True)
    for array in {array.dims: array for array in dataset.data_vars.values()}.values():
        if names := cf.horizontal(array):
            check_points(array, *names)
    return dataset


def _check_length(path: Path) -> None:
    """The NetCDF library reads the missing end of a classic file as zeros, with no error."""
    with path.open("rb") as file:
        signature = file.read(4)
        if signature in SIGNATURES[:2]:
            file.seek(0)
            try:
                # SciPy maps every variable onto the file, reading none, and fails if one is short.
                netcdf_file(file, mmap=True).close()
            except (ValueError, TypeError, IndexError, KeyError, OverflowError) as error:
                raise InputError(_DAMAGED) from error
    if signature == b"CDF\x05" and path.stat().st_size < _cdf5_length(path):
        raise InputError(_DAMAGED)


def _cdf5_length(path: Path) -> int:
    """The least size of a whole file in the 64-bit data format, which SciPy does not read."""

    def counted(value: Any) -> int:
        size = len(value.encode()) if isinstance(value, str) else np.asarray(value).nbytes
        return 8 + -(-size // 4) * 4

    def attributes(owner: Any) -> int:
        pairs = ((key, owner.getncattr(key, encoding="ascii")) for key in owner.ncattrs())
        return 12 + sum(counted(k) + 4 + counted(_one_byte_each(v)) for k, v in pairs)

    with netCDF4.Dataset(path) as file:
        header = 36 + attributes(file) + sum(counted(name) + 8 for name in file.dimensions)
        return header + sum(
            counted(name) + 28 + 8 * v.ndim + attributes(v) + int(v.size) * v.dtype.itemsize
            for name, v in file.variables.items()
        )


def _one_byte_each(value: Any) -> Any:
    return value.encode("ascii", "replace").decode() if isinstance(value, str) else value


def _check_version(dataset: xr.Dataset) -> None:
    version = dataset.attrs.get("pyoi_format_version", FORMAT_VERSION)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        raise InputError(
            f"its format version is {version}, and this pyoi reads up to {FORMAT_VERSION}; "
            "upgrade pyoi"
        )


def recorded(path: Path, attribute: str) -> str | None:
    """A global attribute: "" if a NetCDF file lacks it, and None if the file is something else."""
    try:
        if not path.is_file():  # a look into a pipe would take what it holds
            return None
        with path.open("rb") as start:
            if not start.read(8).startswith(SIGNATURES):
                return None
    except OSError:
        return None
    with faults(), netCDF4.Dataset(path) as file:
        return str(file.getncattr(attribute)) if attribute in file.ncattrs() else ""
