"""Which of a BUFR report's numbers make up each level, whatever the template."""

from dataclasses import dataclass

import numpy as np

from pyoi.base import Floats, Integers
from pyoi.constants import GRAVITY
from pyoi.io.observations.bufr.messages import Element

_METRES = {"m": 1.0, "gpm": 1.0, "ft": 0.3048, "m2s-2": 1 / GRAVITY}
_SPEED = {"m/s": 1.0, "kt": 1852 / 3600, "km/h": 1 / 3.6}
_HPA = {"pa": 0.01, "hpa": 1.0}
_KELVIN = {"k": 1.0, "c": 1.0}

# For each role: ecCodes' names, and the scale of each unit. Other units are other quantities.
_ROLES: dict[str, tuple[str, dict[str, float] | None]] = {
    "block": ("blockNumber", None),
    "number": ("stationNumber", None),
    "buoy": ("marineObservingPlatformIdentifier buoyOrPlatformIdentifier", None),
    "state": ("stateIdentifier", None),
    "national": ("nationalStationNumber", None),
    "series": ("wigosIdentifierSeries", None),
    "issuer": ("wigosIssuerOfIdentifier", None),
    "issue": ("wigosIssueNumber", None),
    **{name: (name, None) for name in ("year", "month", "day", "hour", "minute", "second")},
    "elapsed": ("timePeriod", {"s": 1.0}),
    "lat": ("latitude", None),
    "lon": ("longitude", None),
    "north": ("latitudeDisplacement", None),
    "east": ("longitudeDisplacement", None),
    "elevation": ("heightOfStation heightOfStationGroundAboveMeanSeaLevel", _METRES),
    "barometer": ("heightOfBarometerAboveMeanSeaLevel", _METRES),
    "significance": ("extendedVerticalSoundingSignificance", None),
    "pressure": ("pressure", _HPA),
    "level_height": ("geopotential geopotentialHeight", _METRES),
    "altitude": ("height flightLevel heightOrAltitude", _METRES),
    "above_station": ("heightAboveStation", _METRES),
    "height": ("nonCoordinateGeopotential nonCoordinateGeopotentialHeight", _METRES),
    "measured_pressure": ("nonCoordinatePressure", _HPA),
    "sea_level_pressure": ("pressureReducedToMeanSeaLevel", _HPA),
    "temperature": ("airTemperature airTemperatureAt2M", _KELVIN),
    "dewpoint": ("dewpointTemperature dewpointTemperatureAt2M", _KELVIN),
    "direction": ("windDirection windDirectionAt10M", None),
    "speed": ("windSpeed windSpeedAt10M", _SPEED),
    "u": ("u", _SPEED),
    "v": ("v", _SPEED),
}
_BY_NAME = {
    name: (role, units) for role, (names, units) in _ROLES.items() for name in names.split()
}
_BY_NAME["temperature"] = "temperature", {"c": 1.0}  # METAR's, 0 12 023
_VERTICAL = {"pressure", "level_height", "altitude", "above_station"}
SENSED = {"temperature", "dewpoint", "direction", "speed", "u", "v"}
MEASURED = SENSED | {"height", "measured_pressure", "sea_level_pressure"}

Record = dict[str, int]


@dataclass(frozen=True, eq=False)
class Layout:
    """`slots` are the numbers of use. `records` gives each role's slot at each level, or -1."""

    slots: Integers
    roles: list[str]
    scales: Floats
    offsets: Floats
    records: dict[str, Integers]

    @classmethod
    def of(cls, elements: list[Element], levels: bool) -> "Layout":
        """Without `levels`, a report is one record: the first element in each role."""
        meanings = {element: _meaning(element) for element in set(elements)}
        known = [(slot, m) for slot, element in enumerate(elements) if (m := meanings[element])]
        slots, roles = np.array([slot for slot, _ in known], int), [m[0] for _, m in known]
        scales, offsets = np.array([m[1] for _, m in known]), np.array([m[2] for _, m in known])
        firsts = {role: at for at, role in reversed(list(enumerate(roles)))}
        found = _records(roles) if levels else []
        found = found if len(found) > 1 else [firsts | (found[0] if found else {})]
        records = {role: np.array([record.get(role, -1) for record in found]) for role in firsts}
        return cls(slots, roles, scales, offsets, records)

    def numbers(self, values: Floats) -> Floats:
        """The slots of some reports in pyoi's units, and a last column of NaN."""
        # The numbers are decimals. Unrounded, the South Pole lies just beyond 90°.
        scaled = np.round(values[:, self.slots] * self.scales + self.offsets, 9)
        return np.column_stack([scaled, np.full(len(values), np.nan)])

    def slots_of(self, *roles: str) -> list[int]:
        return [at for at, role in enumerate(self.roles) if role in roles]


def _meaning(element: Element) -> tuple[str, float, float] | None:
    """The role, scale and offset."""
    _, name, unit = element
    if name not in _BY_NAME:
        return None
    role, units = _BY_NAME[name]
    unit = unit.lower().replace(" ", "").replace("**", "")
    if units is not None and unit not in units:
        return None
    return role, units[unit] if units else 1.0, 273.15 if unit == "c" else 0.0


def _records(roles: list[str]) -> list[Record]:
    """BUFR's own rule: a time or coordinate holds for all that follows, until it is given anew."""
    records: list[Record] = []
    holding: Record = {}
    own: Record = {}  # given since the last record
    sensed = False
    for at, role in enumerate(roles):
        measured = role in MEASURED
        if role in own or (sensed and not measured):
            if not MEASURED.isdisjoint(own):
                records.append(holding | own)
            own, sensed = {}, False
        if role in _VERTICAL and _VERTICAL.isdisjoint(own):
            for stale in _VERTICAL:
                holding.pop(stale, None)
        own[role] = at
        sensed = sensed or role in SENSED
        if not measured:
            holding[role] = at
    return records if MEASURED.isdisjoint(own) else [*records, holding | own]
