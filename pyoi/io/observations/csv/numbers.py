"""Numbers as people and spreadsheets spell them: 12,5 and 1 013.2, 60.1N, −3 and NNE."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pyoi.data.table.column_types import MISSING, Origin

_TYPED = (
    "M m MM - -- --- – — . ? / // /// //// ///// * ** *** **** ***** na n.a. N.A. none missing "
    "Missing MISSING Null #NV #VALUE! #DIV/0! #NUM! <NA> \\N"
)
#: What people and their programs write for a missing number.
BLANKS = (*MISSING, *_TYPED.split())

_OTHER = {".": ",", ",": "."}
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’′″º", "--   ''\"°")
_FRACTION = {m: re.compile(rf"[-+]?\d*[{m}]\d+([eE][-+]?\d+)?") for m in ".,"}
_GROUPED = {
    m: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{m}]\d{{3}})+([{_OTHER.get(m, '.,')}]\d*)?")
    for m in (".", ",", " '")
}
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?inf")
_ANGLE = re.compile(
    r"(?P<before>[NSEW+-])?\s*(?P<d>\d+(?:[.,]\d+)?)\s*°?"
    r"(?:(?<=[° ])\s*(?P<m>\d\d?(?:[.,]\d+)?)\s*'?"
    r"(?:(?<=[' ])\s*(?P<s>\d\d?(?:[.,]\d+)?)\s*(?:\"|'')?)?)?"
    r"\s*(?P<after>[NSEW])?"
)
_SIDES = {"lat": "NS", "lon": "EW"}
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_DIRECTIONS = {name: 22.5 * n or 360 for n, name in enumerate(_COMPASS.split())}
_DIRECTIONS |= dict.fromkeys(("VRB", "VAR", "VARIABLE", "CALM"), np.nan)


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of the cells prove, or "": 1,5 and 1.013,2 do, but 1,500 does not."""
    votes = [mark for cell in cells for mark in ".," if _proves(cell.strip(), mark)]
    return max(".,", key=votes.count) if votes else ""


def _proves(text: str, mark: str) -> bool:
    if _FRACTION[mark].fullmatch(text):
        return not _GROUPED[mark].fullmatch(text)
    return bool(_GROUPED[_OTHER[mark]].fullmatch(text)) and (
        mark in text or text.count(_OTHER[mark]) > 1
    )


def respelled(cells: pd.Series, name: str, mark: str, sure: bool, origin: Origin) -> pd.Series:
    """A column that pandas left as text, as numbers. Other words stay, to be refused later.

    `mark` is the file's decimal mark, or "". If it is `sure`, the other one parts thousands.
    """
    codes, found = pd.factorize(cells)
    words = [w.translate(_TYPOGRAPHY).strip() if isinstance(w, str) else w for w in found.tolist()]
    texts = [word for word in words if isinstance(word, str)]
    proved = {m for m in ".," if any(_proves(text, m) for text in texts)}
    if len(proved) == 1 and not (sure and mark not in proved and name not in _SIDES):
        mark, sure = proved.pop(), True
    elif proved - {mark}:
        sure = False
    if not sure and name not in _SIDES:
        other = _GROUPED[_OTHER[mark or "."]]
        unclear = [isinstance(w, str) and bool(other.fullmatch(w)) for w in words]
        origin.refuse(
            np.array([*unclear, False])[codes],
            cells,
            "may have a decimal mark or a mark for thousands; name the file's decimal mark, "
            "as in --decimal , (decimal in Python)",
        )
    values = [_number(w, name, mark or ".") if isinstance(w, str) else w for w in words]
    kind = object if any(isinstance(value, str) for value in values) else np.float64
    return pd.Series(np.array([*values, np.nan], kind)[codes], cells.index, name=cells.name)


def _number(text: str, name: str, mark: str) -> float | str:
    if text in BLANKS:
        return np.nan
    if name in _SIDES and (angle := _ANGLE.fullmatch(text.upper())):
        return _degrees(angle, _SIDES[name])
    if name == "wind_direction":
        text = text.removesuffix("°")
        if text.upper() in _DIRECTIONS:
            return _DIRECTIONS[text.upper()]
    plain = text
    for group in (_OTHER[mark], " '"):
        if _GROUPED[group].fullmatch(plain):
            plain = re.sub(f"[{group}]", "", plain)
    plain = plain.replace(",", ".")
    return float(plain) if _PLAIN.fullmatch(plain) else text


def _degrees(angle: re.Match[str], sides: str) -> float | str:
    degrees, minutes, seconds = (float((angle[part] or "0").replace(",", ".")) for part in "dms")
    side = (angle["before"] or "") + (angle["after"] or "")
    if side not in ("", "+", "-", *sides) or max(minutes, seconds) >= 60:
        return angle[0]
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", sides[1]) else 1)
