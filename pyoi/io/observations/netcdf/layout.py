"""What is taken from a file, once its layout has been understood."""

from dataclasses import dataclass, field

import numpy as np

from pyoi.io.observations.netcdf.arrays import Array


@dataclass
class Contents:
    """`names` has what the layout says that an array is, and `reasons` why its data are bad."""

    format: str
    arrays: dict[str, Array]
    names: dict[str, str] = field(default_factory=dict)
    reasons: dict[str, list[Array]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def condemn(self, name: str, flag: Array, bad: np.ndarray, reason: str) -> None:
        """`reason` has a place, {}, for the flag's value."""
        texts = np.full(bad.shape, "", object)
        texts[bad] = [reason.format(value) for value in flag.values[bad]]
        self.reasons.setdefault(name, []).append(Array(flag.dims, texts))

    def leave_unread(self, names: list[str]) -> None:
        if names:
            more = f" and {len(names) - 12} more" if len(names) > 12 else ""
            self.notes.append(
                f"not read, unless named in the columns option: {', '.join(names[:12])}{more}"
            )
