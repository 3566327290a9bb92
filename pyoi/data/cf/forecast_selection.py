"""List the times, runs, steps and members in a dataset, and take those that are asked for."""

import re
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import times

MEMBER_NAMES = r"number|member(_id)?|reali[sz]ation|ens\d*|ensemble(_?member)?\d*"
_MOST_FORECASTS = 20_000_000


@dataclass(frozen=True)
class Choice:
    """What is None is left open. `time` is the valid time, and `run` the forecast's start."""

    time: np.datetime64 | str | None = None  # as text if it is a day such as 30 February
    run: np.datetime64 | None = None
    step: np.timedelta64 | None = None
    member: str | None = None

    @classmethod
    def of(
        cls, time: Any = None, run: Any = None, step: Any = None, member: Any = None
    ) -> "Choice":
        return cls(
            None if time is None else times.parse_model_time(time),
            None if run is None else cf.parse_time(run, "run"),
            None if step is None else _parse_step(step),
            None if member is None else _member_name(member),
        )

    def given(self) -> dict[str, Any]:
        entries = {field.name: getattr(self, field.name) for field in fields(self)}
        return {kind: value for kind, value in entries.items() if value is not None}


def _parse_step(step: Any) -> np.timedelta64:
    with suppress(ValueError, TypeError, OverflowError):
        if isinstance(step, timedelta | np.timedelta64):
            return np.timedelta64(step).astype("timedelta64[s]")
        hours = float(step.strip().removesuffix("h") if isinstance(step, str) else step)
        return np.timedelta64(round(hours * 3600), "s")
    raise InputError(f"step: cannot read {step!r}; give it in hours")


def _member_name(member: Any) -> str:
    if isinstance(member, bytes):
        member = member.decode(errors="replace")
    if isinstance(member, Real) or str(member).isdecimal():
        return f"{float(member):.12g}"
    return str(member)


def axes_of(ds: xr.Dataset) -> list[dict[str, xr.DataArray]]:
    """For each axis of valid time, whichever of time, run, step and member the dataset states."""
    known: dict[str, xr.DataArray] = {}
    for name, coord in ds.coords.items():
        is_member = cf.text(coord, "standard_name") == "realization"
        alone = coord.ndim <= 1 and not cf.horizontal(coord)  # points have numbers too
        if alone and (is_member or re.fullmatch(MEMBER_NAMES, str(name).lower())):
            names = np.vectorize(_member_name, otypes=[object])(coord.values)
            known.setdefault("member", xr.DataArray(names, dims=coord.dims))
    return [known | _with_start(ds, time) for time in cf.valid_times(ds)] or [known]


def _with_start(ds: xr.Dataset, time: xr.DataArray) -> dict[str, xr.DataArray]:
    if time.dtype.kind != "M":
        return {"time": time}
    for run in cf.run_times(ds):
        if run.dtype.kind == "M" and set(run.dims) <= set(time.dims):
            return {"time": time, "run": run, "step": time - run}
    step = cf.forecast_step(ds)
    if step is not None and set(step.dims) <= set(time.dims):
        return {"time": time, "run": time - step, "step": step}
    return {"time": time}


def forecasts(ds: xr.Dataset) -> pd.DataFrame:
    """A row for each forecast, with those of time, run, step and member that are stated."""
    tables = []
    for axes in axes_of(ds):
        sizes = {dim: size for axis in axes.values() for dim, size in axis.sizes.items()}
        if (count := np.prod([*sizes.values()], dtype=float)) > _MOST_FORECASTS:
            raise InputError(
                f"it has {count:,.0f} forecasts, and the limit is {_MOST_FORECASTS:,}; split it"
            )
        columns = {kind: a.variable.set_dims(sizes).values.ravel() for kind, a in axes.items()}
        tables.append(pd.DataFrame(columns).dropna())
    table = _alike(pd.concat(tables, ignore_index=True)).drop_duplicates(ignore_index=True)
    return table[[kind for kind in ("time", "run", "step", "member") if kind in table]]


def _alike(table: pd.DataFrame) -> pd.DataFrame:
    """If some times are text, all are."""
    if "time" not in table or table["time"].dtype.kind == "M":
        return table
    return table.assign(time=table["time"].map(times.label, na_action="ignore"))


def _matching(kind: str, values: Any, wanted: Any) -> Any:
    if kind == "time":
        return times.at_time(values, wanted)
    return values == wanted if kind == "member" else abs(values - wanted) <= cf.SAME_TIME


def _shown(values: Any) -> str:
    values = np.asarray(values)
    if values.dtype.kind == "M":
        return cf.listed(np.datetime_as_string(np.unique(values), unit="m"))
    if values.dtype.kind == "m":
        return (
            cf.listed(f"{hours:g}" for hours in np.unique(values) / np.timedelta64(1, "h")) + " h"
        )
    return cf.listed(dict.fromkeys(values.tolist()))


def settled(table: pd.DataFrame, choice: Choice, single: bool) -> Choice:
    """Check a choice against the forecasts. With `single`, it must leave only one of them."""
    done: list[str] = []
    table = _alike(table)
    for kind, wanted in choice.given().items():
        stated = table[kind].dropna() if kind in table else pd.Series()
        if stated.empty and kind != "time":
            raise InputError(f"the background states no {kind}; leave out {kind}= or --{kind}")
        if stated.empty:
            continue
        hits = _matching(kind, stated, wanted)
        if not hits.any():
            among = f" for that {' and '.join(done)}" if done else ""
            raise InputError(
                f"the background has no {kind} {_shown([wanted])}{among}; "
                f"choose one of: {_shown(stated)}"
            )
        table = table.drop(stated.index[~hits])
        done.append(kind)
    for kind in ("time", "run", "member") if single else ("run",) * (choice.time is not None):
        if kind in table and (values := table[kind].dropna()).nunique() > 1:
            raise InputError(
                f"the background has {values.nunique()} {kind}s ({_shown(values)})"
                f"{' for that time' * (kind == 'run')}; choose one with {kind}= or --{kind}"
            )
    if choice.given() and "time" in table and table["time"].nunique() == 1:
        return replace(choice, time=times.parse_model_time(table["time"].dropna().iloc[0]))
    return choice


def select(ds: xr.Dataset, choice: Choice) -> xr.Dataset | None:
    """The part that is chosen, or None if there is none. What the dataset does not state passes."""
    if choice.time is not None and (problem := cf.unread_time(ds)):
        raise InputError(f"{problem}, so the time asked for cannot be checked; correct it")
    picks, absent, found = {}, set(), False
    for axes in axes_of(ds):
        mask = xr.DataArray(True)
        for kind, wanted in choice.given().items():
            if kind in axes:
                mask = mask & _matching(kind, axes[kind], wanted)
        if not mask.any():  # fields on a second time axis may lack this time
            absent |= set(axes["time"].dims if "time" in axes else ())
            continue
        found = True
        for dim in mask.dims:
            kept = np.flatnonzero(mask.any([other for other in mask.dims if other != dim]))
            if kept.size < mask.sizes[dim]:
                picks[dim] = kept if kept.size > 1 else kept[0]
    return ds.drop_dims(absent - picks.keys()).isel(picks) if found else None
