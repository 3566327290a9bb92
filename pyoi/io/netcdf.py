"""Open NetCDF files with their faults reported, and write analyses as CF NetCDF."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from scipy.io import netcdf_file

from pyoi._base import VERSION, InputError
from pyoi.data import cf
from pyoi.data.grid import MOST_POINTS
from pyoi.io.atomic import replacing

FORMAT_VERSION = 1
SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")

# Spellings that UDUNITS, and so CF, refuses or takes for something else
_UDUNITS = {"gpm": "m", "gpdam": "dam", "mb": "hPa", "(0 - 1)": "1", "deg c": "degC", "deg k": "K"}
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
    # Times such as "months since" have no date. They stay numbers, and the fields are still good.
    with suppress(ValueError, OverflowError):
        return xr.decode_cf(stored.copy(), decode_timedelta=False)
    return xr.decode_cf(stored, decode_times=False, decode_timedelta=False)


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


def as_written(dataset: xr.Dataset) -> xr.Dataset:
    """A copy with the attributes and encodings of CF-1.8."""
    output = dataset.copy()
    output.encoding = {}
    output.attrs = _storable({"history": f"written by pyoi {VERSION}"} | output.attrs)
    output.attrs |= {"Conventions": "CF-1.8", "pyoi_format_version": np.int32(FORMAT_VERSION)}
    for name, variable in output.variables.items():
        _prepare(variable, name in output.coords, set(output.variables))
    _label_coordinates(output)
    return output


def write_analysis(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write CF-1.8 NetCDF, whole or not at all. The dataset is left unchanged."""
    output = as_written(dataset)
    with replacing(Path(path)) as temporary:
        try:
            output.to_netcdf(temporary, engine="netcdf4")
        except RuntimeError as error:  # how the NetCDF library reports a full disk
            raise InputError(f"{path}: cannot write it ({error}); check the free space") from error


def _prepare(variable: xr.Variable, is_coordinate: bool, present: set[Any]) -> None:
    """Forget how the input was stored: its packing may not hold the new values."""
    old, encoding = variable.encoding, dict[str, Any]()
    for link in ("grid_mapping", "bounds"):
        target = variable.attrs.pop(link, old.get(link))
        if target in present:
            encoding[link] = target
    if is_coordinate:
        encoding["_FillValue"] = None
        for key in ("_FillValue", "missing_value"):
            variable.attrs.pop(key, None)
    # CF-1.8 has no 64-bit integers, which are xarray's choice for times.
    if variable.dtype.kind in "Mm" or "calendar" in old:
        encoding |= {key: old[key] for key in ("units", "calendar") if key in old}
        encoding["dtype"] = "float64"
    elif variable.dtype == np.int64 and (np.abs(variable.values) < 2**31).all():
        encoding["dtype"] = "int32"
    if variable.attrs.get("standard_name") == "unknown":  # cfgrib's way to say that there is none
        del variable.attrs["standard_name"]
    if units := _UDUNITS.get(str(variable.attrs.get("units")).lower()):
        variable.attrs["units"] = units
    if encoding.get("calendar") == "gregorian":
        encoding["calendar"] = "standard"
    variable.attrs, variable.encoding = _storable(variable.attrs), encoding


def _storable(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """NetCDF holds only text and vectors of numbers, so any other attribute becomes text."""

    def fits(value: Any) -> bool:
        try:
            array = np.asarray(value)
        except ValueError:  # a ragged list
            return False
        return array.ndim <= 1 and array.dtype.kind in "fiuSU"

    return {key: value if fits(value) else str(value) for key, value in attrs.items()}


def _label_coordinates(dataset: xr.Dataset) -> None:
    """Give CF attributes to the coordinates that pyoi knew only by their names."""
    for array in dataset.data_vars.values():
        if names := cf.horizontal(array):
            level = cf.vertical(array, [str(dim) for name in names for dim in array[name].dims])
            labels = {names[0]: cf.LATITUDE, names[1]: cf.LONGITUDE}
            for name, attrs in (labels | ({level: cf.PRESSURE} if level else {})).items():
                variable = dataset.variables[name]
                variable.attrs = attrs | variable.attrs
                if name != level and cf.text(array[name], "units").startswith("deg"):
                    variable.attrs["units"] = attrs["units"]
    bounds = {variable.encoding.get("bounds") for variable in dataset.variables.values()}
    for key, coord in dataset.coords.items():
        if key in bounds or "standard_name" in coord.attrs:
            continue
        if role := cf.time_role(dataset, str(key)):
            dataset.variables[key].attrs["standard_name"] = role
        elif "grid_mapping_name" not in coord.attrs:
            dataset.variables[key].attrs.setdefault("long_name", str(key).replace("_", " "))
