"""The table of places at which an analysis is wanted."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from pyoi.base import InputError
from pyoi.data.table import vertical
from pyoi.data.table.standard import in_memory, places_table


def standard_targets(
    targets: pd.DataFrame | Mapping[str, Any], crs: Any = None, vertical_axes: Collection[str] = ()
) -> pd.DataFrame:
    """Return a new frame with a row for each of the caller's, in order and under their index.

    The columns that describe a row are as in `standard_table`. Any other, such as `value`, is
    carried along as it is. `vertical_axes` has "depth" or "altitude" if the observations do: a
    target's altitude is then its level, though it does not vary within a station.
    """
    try:
        raw, attrs = in_memory(targets, crs, vertical_axes=tuple(vertical_axes))
        vertical.settle_targets(raw)
        table = places_table(raw)
    except InputError as error:
        message = str(error)
        if not message.startswith("observations"):
            raise
        raise InputError("targets" + message.removeprefix("observations")) from None
    table.attrs = attrs | table.attrs
    if raw.notes:
        table.attrs["notes"] = [*attrs.get("notes", []), *raw.notes]
    return table
