"""The numbers that a report's own quality marks condemn.

A mark is an associated field before its element, an element of class 33 beside it, or one that a
bitmap ties to it from the report's end. A percentage of confidence passes no verdict.
"""

import numpy as np

from pyoi.base import Flags, Floats, Integers
from pyoi.io.observations.bufr.messages import ASSOCIATED

# By code table, the figures for suspect or bad. What is only slightly suspect passes.
_OF_FOLLOWING = {33020: (1, 2, 3), 33021: (1,)}
_OF_PRECEDING = {33002: (1,), 33003: (2, 3), 33035: (2, 3, 4, 6, 7, 8), 33050: (3, 4)}
_VERDICTS = _OF_FOLLOWING | _OF_PRECEDING
_BY_SIGNIFICANCE = {1: (1,), 2: (2, 3), 5: (1, 3, 4), 6: (3, 4), 8: (1,)}  # table 0 31 021
_SIGNIFICANCE, _PRESENT, _GTSPP_QUALIFIER = 31021, 31031, 8080
_REPLICATIONS = (31001, 31002)
_ROLL_ANGLE, _WIND_DIRECTION = 2064, 11001
_QUALITY_FOLLOWS, _NEW_BACKWARD_REFERENCE = 222000, 235000
_APPENDICES = (_QUALITY_FOLLOWS, 223000, 224000, 225000, 232000, _NEW_BACKWARD_REFERENCE)

MARKS = {*_VERDICTS, ASSOCIATED, _ROLL_ANGLE}
AFTER_THE_DATA = {*_APPENDICES, _PRESENT}


def condemned(codes: Integers, values: Floats, end: int) -> Flags:
    """By report and element, for the `end` elements that are data."""
    bad = np.zeros((len(values), end), bool)
    _by_associated_fields(codes[:end], values, bad)
    _by_neighbours(codes[:end], values, bad)
    _by_roll_angle(codes[:end], values, bad)
    _by_bitmaps(codes, values, bad)
    return bad


def _by_associated_fields(codes: Integers, values: Floats, bad: Flags) -> None:
    fields, stated = np.flatnonzero(codes == ASSOCIATED), np.flatnonzero(codes == _SIGNIFICANCE)
    if fields.size and stated.size:
        fields = fields[(fields > stated[0]) & (fields + 1 < len(codes))]
        meaning, marks = values[:, stated[np.searchsorted(stated, fields) - 1]], values[:, fields]
        for significance, figures in _BY_SIGNIFICANCE.items():
            if (applies := meaning == significance).any():
                bad[:, fields + 1] |= applies & np.isin(marks, figures)


def _by_neighbours(codes: Integers, values: Floats, bad: Flags) -> None:
    for at in np.flatnonzero(codes // 1000 == 33):
        if codes[at] not in _VERDICTS:
            continue
        verdict = np.isin(values[:, at], _VERDICTS[codes[at]])[:, None]
        if codes[at] in _OF_FOLLOWING:
            bad[:, at + 1 : at + 2] |= verdict
            continue
        own = np.flatnonzero(codes == codes[at])
        if codes[own[0] - 1] in _REPLICATIONS:  # it leads each level of a profile
            bad[:, at + 1 : at + (own[1] - own[0] if own.size > 1 else len(codes))] |= verdict
            continue
        # It judges a run of one class, such as u and v with their uncertainties.
        first = last = at - 1 - (codes[at - 1] == _GTSPP_QUALIFIER)
        while first > 0 and codes[first - 1] // 1000 == codes[last] // 1000:
            first -= 1
        if last >= 0 and codes[last] >= 10000:
            bad[:, first : last + 1] |= verdict


def _by_roll_angle(codes: Integers, values: Floats, bad: Flags) -> None:
    """An aircraft that banks measures the wind badly."""
    if (winds := np.flatnonzero(codes == _WIND_DIRECTION)).size:
        for at in np.flatnonzero(codes == _ROLL_ANGLE):
            bad[:, winds[abs(winds - at).argmin()]] |= values[:, at] == 1


def _by_bitmaps(codes: Integers, values: Floats, bad: Flags) -> None:
    """A bitmap has a bit for each of the last elements, which is 0 if a mark follows for it."""
    data = np.flatnonzero(codes[: bad.shape[1]] != ASSOCIATED)
    starts, bits = np.flatnonzero(np.isin(codes, _APPENDICES)), np.empty(0, int)
    for start, stop in zip(starts, [*starts[1:], len(codes)], strict=False):
        if codes[start] == _NEW_BACKWARD_REFERENCE:
            return
        own = start + np.flatnonzero(codes[start:stop] == _PRESENT)
        bits = own if own.size else bits
        marks = start + np.flatnonzero(codes[start:stop] // 1000 == 33)
        if codes[start] != _QUALITY_FOLLOWS or not marks.size or not 0 < bits.size <= data.size:
            continue
        verdicts = np.column_stack(
            [np.isin(values[:, at], _VERDICTS.get(codes[at], ())) for at in marks]
        )
        marked = values[:, bits] == 0
        rank = np.cumsum(marked, axis=1) - 1
        found = np.take_along_axis(verdicts, rank.clip(0, marks.size - 1), axis=1)
        bad[:, data[-bits.size :]] |= found & marked & (rank < marks.size)
