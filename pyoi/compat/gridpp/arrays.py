"""Arrays as gridpp holds them: in single precision, with NaN for what is missing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyoi.base import InputError, with_masks

Singles = NDArray[np.float32]


def singles(values: Any, name: str, shape: tuple[int, ...] | None = None) -> Singles:
    """A new array in C order, with NaN for masked values."""
    values = with_masks(values)
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        with np.errstate(over="ignore"):
            array = np.array(values, np.float32, order="C")
    except (TypeError, ValueError) as problem:
        raise InputError(f"{name} must be an array of real numbers: {problem}") from None
    if np.ma.is_masked(values):
        array[np.ma.getmaskarray(values)] = np.nan
    if shape is None or array.shape == shape:
        return array
    if not array.size and 0 in shape:
        return array.reshape(shape)
    raise InputError(f"{name} has shape {array.shape}; give {shape}, one value for each place")


def finite_or_nan(values: Singles) -> Singles:
    return np.where(np.isinf(values), np.float32(np.nan), values)
