"""The name by which each BUFR report's station goes."""

import numpy as np

from pyoi.io.observations.bufr.reports import Reports

_WIGOS = "wigosLocalIdentifierCharacter"
_CALL_SIGNS = (
    "shipOrMobileLandStationIdentifier",
    "aircraftRegistrationNumberOrOtherIdentification",
    "aircraftTailNumber",
    "aircraftFlightNumber",
    "icaoLocationIndicator",
    "stationaryBuoyPlatformIdentifierEGCManBuoys",
)
_NAMES = ("shortStationName", "stationOrSiteName", "longStationName")
TEXTS = (_WIGOS, *_CALL_SIGNS, *_NAMES)


def stations_of(reports: Reports, texts: dict[str, list[str]]) -> list[str]:
    """The WMO number, or else a call sign, a buoy's number, the WIGOS identifier or a name."""

    def spelled(form: str, *roles: str) -> list[str]:
        if roles[0] not in reports.layout.records:
            return [""] * len(reports.numbers)
        rows = np.column_stack([reports[role][:: reports.depth] for role in roles])
        known = list(rows.sum(axis=1) > 0)  # neither missing nor all zeros
        return [
            form.format(*row) if ok else "" for row, ok in zip(rows.tolist(), known, strict=True)
        ]

    numbers = spelled("{:02.0f}{:03.0f}", "block", "number")
    numbers = ["" if number == "99999" else number for number in numbers]
    choices = [["" if number.startswith("00") else number for number in numbers]]  # no such block
    choices += [texts[name] for name in _CALL_SIGNS if name in texts]
    choices.append(spelled("{:05.0f}", "buoy"))
    if _WIGOS in texts:
        prefixes = spelled("{:.0f}-{:.0f}-{:.0f}-", "series", "issuer", "issue")
        pairs = zip(prefixes, texts[_WIGOS], strict=True)
        choices.append([prefix + own if own.strip("0") else "" for prefix, own in pairs])
    choices += [texts[name] for name in _NAMES if name in texts]
    choices += [spelled("{:.0f}-{:.0f}", "state", "national"), numbers]
    return [next(filter(None, names), "") for names in zip(*choices, strict=True)]
