"""What a report's qualifiers make of its numbers (WMO-No. 306, regulation 94.5.3).

An element of classes 4 to 8 holds for all that follows, until it is given anew or as missing. So
one descriptor serves for a temperature, its monthly mean, its forecast and its uncertainty.
"""

import numpy as np

from pyoi.base import Flags, Floats, Integers
from pyoi.io.observations.bufr.messages import ASSOCIATED, Element

_KINDS = {
    8021: "time",
    8023: "statistic",
    8024: "difference",
    8092: "uncertainty",
    8093: "component",
    7006: "sensor",
    7032: "sensor",
    7033: "over_water",
    **dict.fromkeys((*range(4021, 4027), 4073, 4074, 4075), "period"),
}
_SECONDS = {"a": 365 * 86400, "mon": 30 * 86400, "d": 86400, "h": 3600, "min": 60, "s": 1}
_FORECAST_FOLLOWS = (8016, 8039)  # a METAR's trend, and a TAF
_LONGEST_MEAN = 3600  # s; buoys and profilers report hourly means as their present values
# Code table 0 08 021
AVERAGED, _ACCUMULATED, LAST_KNOWN_POSITION = 2, 3, 26
_MODELLED = (*range(4, 17), 27)
_DIFFERENCES = "differences and uncertainties"
_MEANS = (4, 5, 32)  # code table 0 08 023


class Qualifiers:
    """Those in force at some `slots` of the reports in `values`, as arrays of report by slot."""

    def __init__(self, elements: list[Element], codes: Integers, values: Floats, slots: Integers):
        self._elements, self._codes, self._values, self._slots = elements, codes, values, slots
        self._places: dict[str, list[int]] = {}
        for at in np.flatnonzero(_IS_QUALIFIER[np.minimum(codes, len(_IS_QUALIFIER) - 1)]):
            self._places.setdefault(_KINDS[codes[at]], []).append(int(at))

    def __getitem__(self, kind: str) -> Floats:
        """NaN where there is none. A period is in seconds."""
        if kind not in self._places:
            return np.full((len(self._values), len(self._slots)), np.nan)
        places = self._places[kind]
        given = self._values[:, places]
        if kind == "period":
            given = given * [_SECONDS.get(self._elements[at][2], np.nan) for at in places]
        given = np.column_stack([given, np.full(len(given), np.nan)])
        return given[:, np.searchsorted(places, self._slots) - 1]

    def lag(self) -> Floats:
        """The period or displacement that was given for this very element, in seconds, or 0.

        Templates seldom cancel a period, so one that has served for rain or a gust is spent.
        """
        if "period" not in self._places:
            return np.zeros((len(self._values), len(self._slots)))
        spends = (self._codes >= 10000) & (self._codes // 1000 != 31) & (self._codes != ASSOCIATED)
        spends[self._slots] = False
        spent, places = np.cumsum(spends), np.array(self._places["period"])
        latest = places[np.searchsorted(places, self._slots) - 1]
        return np.where(spent[latest] == spent[self._slots], np.nan_to_num(abs(self["period"])), 0)

    def _enclosed_repeats(self, kind: str) -> Flags:
        """Elements given again between a qualifier and its cancellation, even if it is blank."""
        places = self._places.get(kind, [])
        repeats = np.full(len(self._slots), bool(places))
        if places:
            repeats[np.unique(self._codes[self._slots], return_index=True)[1]] = False
        before = np.searchsorted(places, self._slots)
        return repeats & (before % 2 == 1) & (before < len(places))

    def exclusions(self) -> dict[str, Flags]:
        """By reason, the numbers that are no observation of the present state."""
        found = {}
        if (follows := np.flatnonzero(_among(self._codes, _FORECAST_FOLLOWS))).size:
            found["forecasts within a report"] = self._slots > follows[0]
        for kind in ("difference", "uncertainty", "component"):
            if kind in self._places:
                marked = np.isfinite(self[kind]) | self._enclosed_repeats(kind)
                found[_DIFFERENCES] = found.get(_DIFFERENCES, False) | marked
        if self._places.keys().isdisjoint(("time", "statistic", "period")):
            return found
        time, statistic, period = self["time"], self["statistic"], abs(self["period"])
        brief_mean = _among(statistic, _MEANS) & (period <= _LONGEST_MEAN)
        long = ((time == AVERAGED) & (period > _LONGEST_MEAN)) | (self.lag() > _LONGEST_MEAN)
        return found | {
            "values from a model": np.isin(time, _MODELLED),
            "extremes, means and other statistics": (
                np.isfinite(statistic) | self._enclosed_repeats("statistic")
            )
            & ~brief_mean,
            "values for a long period or an earlier time": long | (time == _ACCUMULATED),
        }


def _among(values: np.ndarray, wanted: tuple[int, ...]) -> Flags:
    return np.logical_or.reduce([values == one for one in wanted])  # np.isin is slow on a few


_IS_QUALIFIER = np.isin(np.arange(max(_KINDS) + 2), list(_KINDS))
