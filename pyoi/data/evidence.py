"""What a column or a field is, decided from all the evidence, for observations and backgrounds.

Each source of evidence makes a claim. A weaker source never overrides a stronger one, and equally
strong ones that disagree are for the user to settle.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from pyoi.base import InputError


class Basis(IntEnum):
    """The sources of evidence, weakest first."""

    SHORT_NAME = 1
    ARCHIVE = 2  # the known layout of an archive or a model
    METADATA = 3  # what the file declares: CF's attributes, or a BUFR or GRIB qualifier
    OPTION = 4


@dataclass(frozen=True)
class Claim:
    """That something is `name`. `why` completes "taken for NAME, ...", as in "by its unit"."""

    name: str
    basis: Basis
    why: str


@dataclass(frozen=True)
class Declared:
    """What a file says of one of its variables, in CF's terms."""

    standard_name: str = ""  # with its modifier, if it has one
    long_name: str = ""
    units: str = ""
    cell_methods: str = ""
    axis: str = ""
    positive: str = ""
    cf_role: str = ""
    height_m: float | None = None  # above the ground, from a scalar coordinate
    period_hours: float = 0.0  # the time that one value stands for, where the file shows it

    @classmethod
    def of(cls, attrs: Mapping[Any, Any], height_m: float | None = None) -> "Declared":
        names = ("standard_name", "long_name", "units", "cell_methods", "axis", "positive")
        texts: dict[str, Any] = {
            name: str(attrs.get(name, "")).strip() for name in (*names, "cf_role")
        }
        return cls(**texts, height_m=height_m)


def decide(label: str, claims: Iterable[Claim], cure: str) -> Claim | None:
    """The strongest claim on the thing called `label`. `cure` names the option that settles it."""
    ranked = sorted(claims, key=lambda claim: -claim.basis)
    for rival in ranked[1:]:
        if rival.basis == ranked[0].basis and rival.name != ranked[0].name:
            raise InputError(
                f"{label} is {ranked[0].name} {ranked[0].why}, but {rival.name} {rival.why}; {cure}"
            )
    return ranked[0] if ranked else None
