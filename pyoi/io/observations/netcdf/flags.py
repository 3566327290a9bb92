"""Which data a file's own quality flags condemn (CF 3.4 and 3.5)."""

import re
from dataclasses import replace

import numpy as np

from pyoi.io.observations.netcdf.arrays import Array, numbers_in
from pyoi.io.observations.netcdf.coordinates import declared_axis

# CF leaves the words of `flag_meanings` to each producer.
_BAD = re.compile(
    r"(?<![a-z])(bad|fail|suspect|suspicious|questionable|doubtful|dubious|reject|erroneous|error"
    r"|invalid|wrong|poor|spike|fault|nonfunctional|malfunction|unreliable|unusable|inconsistent"
    r"|outlier|blacklist|inversion|gradient|anomaly|bullseye|out_?of_|outside_|range_out"
    r"|sd_out"
    r"|do_not_use|not_(good|valid|usable))"
)
_DENIED = re.compile(r"(?<![a-z])(no|not|non|without)_(?!good|valid|usable|use)|pass(ed)?(_|$)")
_SUFFIX = re.compile(
    r"(.+?)_(qc|qc_flags?|(?:wod|iquod)\w*flag|qc_agg|flags?|quality|quality_flag|quality_control)"
)
_OCEAN_TABLE = re.compile(r"(argo|oceansites) reference table 2$")
_OCEAN_FLAGS = {"flag_values": "3 4", "flag_meanings": "probably_bad bad"}


def flags_of(arrays: dict[str, Array]) -> dict[str, list[str]]:
    """The names of the flags that belong to each variable."""
    found: dict[str, list[str]] = {}
    for name, flag in arrays.items():
        for owner in _owners(name, flag, arrays) if is_flag(flag) else []:
            found.setdefault(owner, []).append(name)
    return found


def is_flag(array: Array) -> bool:
    named = array.text("standard_name").endswith(("status_flag", "quality_flag"))
    return named or "flag_meanings" in array.attrs or _is_ocean_flag(array)


def _is_ocean_flag(array: Array) -> bool:
    return bool(_OCEAN_TABLE.match(array.text("conventions").lower()))


def _owners(name: str, flag: Array, arrays: dict[str, Array]) -> list[str]:
    if owners := [n for n, a in arrays.items() if name in ancillaries(a)]:
        return owners
    suffixed = _SUFFIX.fullmatch(name.lower())
    stem = suffixed[1] if suffixed else name.lower().removeprefix("qc_")
    if owners := [other for other in arrays if other.lower() == stem and other != name]:
        return owners
    if stem == "position":
        return [n for n, a in arrays.items() if declared_axis(a) == "lat"]
    base, _, modifier = flag.text("standard_name").partition(" ")
    return [n for n, a in arrays.items() if modifier and a.text("standard_name") == base]


def ancillaries(array: Array) -> list[str]:
    return array.text("ancillary_variables").replace(",", " ").split()


def reasons(name: str, flag: Array) -> Array:
    """Why each datum is condemned, or ""."""
    if "flag_meanings" not in flag.attrs and _is_ocean_flag(flag):
        flag = flag.declaring(**_OCEAN_FLAGS)
    meanings, verdicts = _words(flag, "flag_meanings"), _words(flag, "flag_assessments")
    found = np.full(flag.values.shape, "", object)
    for place, meaning in reversed(list(enumerate(meanings))):
        # In the World Ocean Database, every code but the first names a check that failed.
        failed = place > 0 and meanings[0] == "accepted" and re.search("_(WOD|IQUOD)", name)
        verdict = verdicts[place] if len(verdicts) == len(meanings) else meaning
        if failed or _condemns(verdict.lower()):
            found[_is_set(flag, place)] = f"flagged {meaning} by {name}"
    return replace(flag, values=found, attrs={})


def _condemns(words: str) -> bool:
    """Not `no_error`, `spike_test_passed` or `bad_but_corrected`."""
    bad = _BAD.search(words)
    if not bad or words.endswith(("pass", "passed", "_ok", "corrected")):
        return False
    return not _DENIED.search(words[: bad.start()])


def _words(flag: Array, attribute: str) -> list[str]:
    given = flag.attrs.get(attribute, "")
    if isinstance(given, str):
        given = given.split("," if "," in given else None)
    return ["_".join(str(word).split()) for word in np.ravel(given)]


def _is_set(flag: Array, place: int) -> np.ndarray:
    """Where the flag has the meaning at that place in its list."""
    if not flag.numeric:
        return np.isin(flag.values, _words(flag, "flag_values")[place : place + 1])
    value, mask = (
        numbers_in(flag.attrs.get(name, []))[place : place + 1]
        for name in ("flag_values", "flag_masks")
    )
    if not mask.size:
        return np.isin(flag.values, value)
    bits = np.nan_to_num(flag.values).astype(np.int64) & int(mask[0])
    return np.isfinite(flag.values) & (bits == value[0] if value.size else bits != 0)
