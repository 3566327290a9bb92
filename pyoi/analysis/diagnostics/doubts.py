"""Signs that a run, though it can be finished, is not what its user meant."""

import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from pyoi.analysis.context import Context
from pyoi.analysis.error_statistics.scaling import GIVEN
from pyoi.analysis.observation_set import REJECTED, ObservationSet
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.base import AnalysisWarning, Floats, printable
from pyoi.data.variables import UNITS

# The median departure, and the median of its size, that even a climate would not reach as the
# background: about twice the weather's standard deviation where that is large.
_BEYOND_ANY_FORECAST = {
    name: limits
    for names, limits in {
        ("height", "thickness"): (250, 350),
        ("u", "v"): (30, 40),
        ("u_10m", "v_10m"): (12, 15),
        ("temperature", "temperature_2m", "layer_temperature"): (10, 15),
        ("dewpoint", "dewpoint_2m"): (15, 20),
        ("sea_level_pressure",): (25, 35),
        ("surface_pressure",): (70, 100),
    }.items()
    for name in names
}
_FEW, _SEVERAL = 3, 10  # data: fewer may be bad reports, and fewer say nothing of a network
_SERIES = 4  # values at one place
_LONGEST_KM = 10_000  # from the equator to a pole
_SAMPLE = 1000  # data that are enough to judge a network's layout


class Doubt(str):
    """A note that is also a warning."""


def warn_of_doubts(data: ObservationSet, groups: list[CheckedGroup], context: Context) -> None:
    """`data` are all the rows, with the verdicts on those that joined no group."""
    found = [*_unused(data, groups, context)]
    for checked in groups:
        found += [*_by_variable(checked), *_length(checked, context), *_series(checked)]
    for text in found:
        context.log.note(doubt := Doubt(printable(text)))
        warnings.warn(str(doubt), AnalysisWarning, stacklevel=5)


def _unused(data: ObservationSet, groups: list[CheckedGroup], context: Context) -> Iterator[str]:
    if not any(checked.data.active.any() for checked in groups):
        reasons = data.reason.copy()
        for checked in reversed(groups):
            reasons[checked.data.row] = checked.data.reason
        hints = (_swap(checked) or _time(checked.data, context) for checked in groups)
        yield f"no data were used ({_commonest(reasons)}){next(filter(None, hints), '')}"
        return
    for checked in groups:
        own, title = checked.data, checked.group.title
        valued = np.isfinite(own.value)
        if not own.judged.any() and valued.sum() >= _SEVERAL:
            hint = _swap(checked) or _time(own, context)
            yield f"no data of {title} were used ({_commonest(own.reason[valued])}){hint}"
        elif len(own) >= _SEVERAL and (hint := _swap(checked)):
            yield f"most data of {title} are outside the grid{hint}"


def _commonest(reasons: np.ndarray) -> str:
    counts = Counter(reasons.tolist()).most_common(3)
    return "; ".join(f"{count:,} {reason}" for reason, count in counts) or "there are none"


def _sample(values: np.ndarray) -> np.ndarray:
    return values[:: len(values) // _SAMPLE + 1]


def _swap(checked: CheckedGroup) -> str:
    data, fields = checked.data, checked.group.fields
    rows = _sample(np.flatnonzero(np.isfinite(data.north + data.east)))
    if not fields or data.coordinates.plane or 2 * data.judged[rows].sum() >= len(rows):
        return ""
    grid, lat, lon = next(iter(fields.values())).grid, data.north[rows], data.east[rows]
    inside = grid.locate(lat, lon).inside.mean()
    needed = 0.9 if inside else 0.5  # a wide network has a few data in any grid, either way round
    swapped = grid.locate(np.clip(lon, -90, 90), lat).inside & (np.abs(lon) <= 90)
    if inside < 0.5 and swapped.mean() >= needed:
        return "; they would be inside it if lat and lon were swapped, so check those columns"
    if not inside and grid.locate(lat, -lon).inside.mean() >= needed:
        return "; they would be inside it with the other sign of lon, which is positive eastward"
    return ""


def _time(data: ObservationSet, context: Context) -> str:
    times = data.time[data.reason == "outside the time window"]
    if context.time is None or 2 * len(times) <= len(data):
        return ""
    first, last, wanted = (
        np.datetime_as_string(time, "m") for time in (times.min(), times.max(), context.time)
    )
    span = f"of {first}" if first == last else f"from {first} to {last}"
    return (
        f"; the observations are {span}, and the analysis is for {wanted} UTC, "
        "so check the time and input.window_hours"
    )


def _by_variable(checked: CheckedGroup) -> Iterator[str]:
    data = checked.data
    counted = data.judged & ~data.derived
    refused = np.flatnonzero(data.status == REJECTED)
    counted[refused] &= data.reason[refused] != "the station is on the list to reject"
    for name in data.names():
        own = counted & data.are(name)
        rejected = own & (data.status == REJECTED)
        if rejected.sum() >= _FEW and 2 * rejected.sum() > own.sum():
            yield (
                f"{name}: {rejected.sum():,} of {own.sum():,} data were rejected "
                f"({_commonest(data.reason[rejected])}); check the units, the background, "
                "and that the errors are not too small"
            )
        rows = np.flatnonzero(own & np.isfinite(data.departure))
        if len(rows) >= _FEW and not (checked.guess.from_data or checked.guess.transform):
            yield from _background(name, data.take(_sample(rows)), checked)


def _background(name: str, data: ObservationSet, checked: CheckedGroup) -> Iterator[str]:
    bias, size = np.median(data.departure), np.median(np.abs(data.departure))
    expected = np.median(np.nan_to_num(np.hypot(data.background_error, data.error)))
    if checked.statistics.source == GIVEN and size < 3 * expected:
        return  # the user knows that it is this poor
    if limits := _BEYOND_ANY_FORECAST.get(name):
        implausible = abs(bias) > limits[0] or size > limits[1]
    else:
        implausible = len(data) >= _SEVERAL and _on_other_scales(data.value, data.background)
    if implausible:
        unit = f" {UNITS.get(name, checked.group.units)}".rstrip()
        yield (
            f"{name}: the background is implausible, since the data differ from it by "
            f"{size:.3g}{unit} typically, with a bias of {bias:+.3g}{unit}; "
            "check the units, the time and the level of both"
        )


def _on_other_scales(values: Floats, background: Floats) -> bool:
    """For a variable of unknown size: one is many times the other, and they do not overlap."""
    ends = np.percentile([values, background], [10, 50, 90], axis=1)
    spreads, (small, large) = ends[2] - ends[0], np.sort(np.abs(ends[1]))
    apart = abs(ends[1, 0] - ends[1, 1]) > 3 * spreads.sum()
    return bool(apart and spreads[0] > 0 and 0 < 5 * small < large)


def _length(checked: CheckedGroup, context: Context) -> Iterator[str]:
    given = context.settings.errors.get(checked.group.name, {})
    data = checked.solved
    if not len(data) or (checked.group.model is None and "correlation" not in given):
        return
    length = float(np.median(checked.system.equations.data["length"]))
    start = f"{checked.group.title}: a correlation length of {length:,.6g} km"
    places = np.unique(data.places(_sample(np.arange(len(data)))), axis=0)
    network = len(places) >= _SEVERAL
    width = np.linalg.norm(np.ptp(places, axis=0))
    if length > _LONGEST_KM or (network and length > max(1000, 50 * width)):
        yield f"{start} is implausibly long; if it is in metres, give {length / 1000:g}"
    elif network and length < 10 and len(data) < _SAMPLE:
        spacing = np.percentile(KDTree(places).query(places, [2])[0], 25)
        if length < spacing / 10:
            yield f"{start} is far less than the stations' spacing; it may be in degrees, not km"


def _series(checked: CheckedGroup) -> Iterator[str]:
    data = checked.data
    rows = np.flatnonzero(data.judged & np.isnat(data.time) & ~data.derived)
    if len(rows) < _SEVERAL:
        return
    # Irrational weights make one number of a place, which is far quicker to sort than its columns.
    columns = data.north, data.east, data.level, data.pressure_bottom, data.variable, data.station
    weights = np.sqrt([2, 3, 5, 7, 11, 13])
    keys = sum(w * np.nan_to_num(column[rows]) for w, column in zip(weights, columns, strict=True))
    counts = np.unique(keys, return_counts=True)[1]
    repeated = counts[counts >= _SERIES]
    if 2 * repeated.sum() > data.judged.sum():
        yield (
            f"{checked.group.title}: the data look like a time series with no times, since about "
            f"{np.median(repeated):,.0f} values share each place and count as independent; "
            "give a time column, or keep one time"
        )
