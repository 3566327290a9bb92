"""Columns of text that are parsed as bytes of one width, so that no row makes a Python string."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

_WIDEST = 40
_MIX = np.uint64(0x9E3779B97F4A7C15)


def byte_type(sample: Iterable[str]) -> str:
    """A type that holds the sample's cells with a byte to spare, in whole 64-bit words."""
    width = max((len(cell.encode()) for cell in sample), default=0) // 8 * 8 + 8
    return f"S{width}" if width <= _WIDEST else "object"


def as_category(cells: pd.Series, kind: str) -> pd.Categorical | None:
    """None if a cell may have been cut to fit, or two that differ share a hash."""
    texts = np.ascontiguousarray(cells.to_numpy(), dtype=kind)
    words = texts.view(np.uint64).reshape(len(texts), texts.itemsize // 8)
    hashes = words[:, 0]
    for column in words.T[1:]:
        hashes = (hashes ^ (hashes >> np.uint64(29))) * _MIX + column
    codes, found = pd.factorize(hashes)
    examples = np.zeros(len(found), np.intp)
    examples[codes] = np.arange(len(codes))
    if not all(np.array_equal(column[examples][codes], column) for column in words.T[1:]):
        return None
    distinct = texts[examples].tolist()
    if max(map(len, distinct), default=0) == texts.itemsize:
        return None
    if b"" in distinct:
        codes[codes == distinct.index(b"")] = -1
    names = pd.Index([text.decode() for text in distinct], dtype=object)
    return pd.Categorical.from_codes(codes, names)
