"""A paper's figures and values as plain data, which `pyoi.plot.papers` draws."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats

Points = tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True)
class Contours:
    x: Floats
    y: Floats
    z: Floats
    levels: Floats


@dataclass(frozen=True)
class Panel:
    """Lines and marks are by their labels. A map has equal axes."""

    title: str
    x_label: str
    y_label: str
    lines: dict[str, Points] = field(default_factory=dict)
    marks: dict[str, Points] = field(default_factory=dict)
    contours: Contours | None = None
    is_map: bool = False


@dataclass(frozen=True)
class Value:
    """`published` is as the paper prints it, or blank."""

    quantity: str
    published: str
    ours: ArrayLike
    decimals: int

    def __str__(self) -> str:
        ours = ", ".join(f"{one:z.{self.decimals}f}" for one in np.ravel(self.ours))
        return f"| {self.quantity} | {self.published} | {ours} |"


@dataclass(frozen=True)
class Paper:
    title: str
    figures: dict[str, Sequence[Panel]]  # by the paper's own numbers
    values: Sequence[Value]

    def table(self) -> str:
        """In Markdown."""
        head = ["| quantity | published | pyoi |", "| --- | --- | --- |"]
        return "\n".join([*head, *map(str, self.values)])
