"""Setting aside the BUFR reports that a correction replaces, in the same file or another."""

import numpy as np
import pandas as pd

from pyoi.base import Flags

SUPERSEDED = "superseded by a correction"
_BOOKKEEPING = ["bufr_report", "bufr_update"]
_IDENTITY = ["station", "platform", "start", "north", "east"]


def supersede(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """The tables, with an `unused_reason` where it is due, and without `read_bufr`'s columns."""
    own = [table for table in tables if "bufr_update" in table]
    if any(table["bufr_update"].any() for table in own):
        rows = pd.concat(own, keys=range(len(own)), names=["file", "row"]).reset_index()
        stale = np.split(_superseded(rows), np.cumsum([len(table) for table in own])[:-1])
        for table, marks in zip(own, stale, strict=True):
            if marks.any():
                earlier = table.get("unused_reason", "")
                table["unused_reason"] = np.where(marks, SUPERSEDED, earlier)
    for table in own:
        for name in _BOOKKEEPING:
            del table[name]
    return tables


def _superseded(rows: pd.DataFrame) -> Flags:
    """A datum that is given again, and the whole of a report if half of its levels are.

    A sounding comes in parts, and the correction of one leaves the others standing.
    """
    report = rows.groupby(["file", "bufr_report"]).ngroup()
    rows["start"] = rows["time"].groupby(report).transform("min")
    # Only a place tells apart the nameless, and one aircraft's reports within a minute.
    placed = rows["station"].isin(["", "SHIP"]) | (rows["platform"] == "aircraft")
    rows["north"], rows["east"] = rows["lat"].where(placed), rows["lon"].where(placed)

    def given_again(*keys: str) -> "pd.Series[bool]":
        latest = rows.groupby([*_IDENTITY, *keys], dropna=False)["bufr_update"].transform("max")
        return (rows["bufr_update"] < latest) & rows["start"].notna()

    whole = given_again("pressure").groupby(report).transform("mean") >= 0.5
    return np.asarray(whole | given_again("pressure", "variable"))
