"""Of the sensors and times in a surface report, those that stand for 2 m, 10 m and the present."""

from collections import Counter

import numpy as np

from pyoi.base import Flags, Floats
from pyoi.io.observations.bufr.qualifiers import LAST_KNOWN_POSITION
from pyoi.io.observations.bufr.reports import Reports

_SCREEN, _MAST = 2.0, 10.0  # m
# On land. Lower thermometers read the grass, and sensors from these heights up are on masts,
# whereas an observatory's roof is lower.
_THERMOMETERS, _HIGHEST_ANEMOMETER = (1.0, 50.0), 100.0
_OWN_HEIGHTS = {12004: _SCREEN, 12006: _SCREEN, 12104: _SCREEN, 12106: _SCREEN}
_OWN_HEIGHTS |= {11011: _MAST, 11012: _MAST}
_UNSTATED = np.log(1.7)  # a sensor of no stated height ranks after one at 1.25 m
_CLOCK = ("year", "month", "day", "hour", "minute", "second")
_WINDS = ("direction", "speed", "u", "v")


def choose_sensors(reports: Reports, on_land: bool, skipped: Counter[str]) -> None:
    heights, roles = _heights(reports), np.array(reports.layout.roles, str)
    if on_land:  # a ship's are as high as its bridge
        thermal = (roles == "temperature") | (roles == "dewpoint")
        astray = thermal & ((heights < _THERMOMETERS[0]) | (heights >= _THERMOMETERS[1]))
        astray |= np.isin(roles, _WINDS) & (heights >= _HIGHEST_ANEMOMETER)
        reports.drop(astray, "sensors near the ground or on a tower", skipped)
    for group, usual in (
        (("temperature",), _SCREEN),
        (("dewpoint",), _SCREEN),
        (("direction", "speed"), _MAST),
        (("u", "v"), _MAST),
        (("measured_pressure",), np.nan),
        (("sea_level_pressure",), np.nan),
    ):
        if len(reports.layout.slots_of(*group)) > len(group):
            _choose(reports, group, abs(np.log(heights / usual)))
    _choose_clock(reports)


def _heights(reports: Reports) -> Floats:
    """Above the ground or the water. Zero is what encoders write for an unknown height."""
    over_water, heights = reports.qualifiers["over_water"], reports.qualifiers["sensor"]
    heights = np.where(over_water > 0, over_water, heights)
    own = np.array([_OWN_HEIGHTS.get(code, 0) for code in reports.codes[reports.layout.slots]])
    return np.where(own > 0, own, np.where(heights > 0, heights, np.nan))


def _readings(reports: Reports, group: tuple[str, ...]) -> list[dict[str, list[int]]]:
    """The slots of each sensor by role. A METAR has three for one speed, one in each unit."""
    readings: list[dict[str, list[int]]] = []
    for slot in reports.layout.slots_of(*group):
        role = reports.layout.roles[slot]
        other_unit = role == "speed" == reports.layout.roles[slot - 1] and (
            reports.layout.scales[slot] != reports.layout.scales[slot - 1]
        )
        if not readings or (role in readings[-1] and not other_unit):
            readings.append({})
        readings[-1].setdefault(role, []).append(slot)
    return readings


def _choose(reports: Reports, group: tuple[str, ...], misfit: Floats) -> None:
    """A later reading replaces the first only if a qualifier shows it to be as good or better."""
    size, lag = len(reports.numbers), reports.qualifiers.lag()
    rows, best = np.arange(size), np.full(size, np.inf)
    chosen = {role: np.full(size, -1) for role in group}
    readings = _readings(reports, group)
    leads = [min(slots[0] for slots in reading.values()) for reading in readings]
    all_excluded: Flags = np.ones(size, bool)
    for reading, lead in zip(readings, leads, strict=True):
        between = reports.codes[reports.layout.slots[leads[0]] : reports.layout.slots[lead]]
        if ((between > 4000) & (between < 4017)).any():  # a new date or time, or an increment
            break
        slots = {role: _first_present(reports, reading.get(role, [-1])) for role in group}
        present = sum(np.isfinite(reports.numbers[rows, at]).astype(int) for at in slots.values())
        told_apart = np.isfinite(misfit[:, lead]) | (lag[:, lead] < lag[:, leads[0]]) | all_excluded
        # Whole before partial, then by height, then the most recent
        rank = 100 * (len(group) - present) + np.nan_to_num(misfit[:, lead], nan=_UNSTATED)
        rank = rank + 1e-9 * lag[:, lead]
        better = told_apart & (present > 0) & (rank < best)
        best = np.where(better, rank, best)
        chosen = {role: np.where(better, slots[role], chosen[role]) for role in group}
        all_excluded = all_excluded & reports.excluded[:, lead]
    for role in group:
        reports.choose(role, chosen[role])


def _first_present(reports: Reports, slots: list[int]) -> np.ndarray:
    return np.array(slots)[np.isfinite(reports.numbers[:, slots]).argmax(axis=1)]


def _choose_clock(reports: Reports) -> None:
    """A buoy may give the time of its last known position before that of its data."""
    years = reports.layout.slots_of("year")
    if len(years) < 2:
        return
    of_position = reports.qualifiers["time"][:, years[0]] == LAST_KNOWN_POSITION
    second = of_position & np.isfinite(reports.numbers[:, years[1]])
    for role in _CLOCK:
        slots = reports.layout.slots_of(role)
        later = next((slot for slot in slots if slot >= years[1]), -1)
        reports.choose(role, np.where(second, later, slots[0] if slots else -1))
