"""BUFR reports of one layout as numbers by role, cleared of all that is no observation."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from pyoi.base import Flags, Floats
from pyoi.io.observations.bufr import quality
from pyoi.io.observations.bufr.bulletins import AIRCRAFT, SOUNDING
from pyoi.io.observations.bufr.layout import MEASURED, Layout
from pyoi.io.observations.bufr.messages import Element, Expansion, Subsets
from pyoi.io.observations.bufr.qualifiers import AVERAGED, Qualifiers


@dataclass
class Batch:
    """The reports of one layout from all over a file, to be read together."""

    category: int
    subcategory: int
    expansion: Expansion
    counts: tuple[int, ...]
    reports: list[int] = field(default_factory=list)
    updates: list[int] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)
    texts: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def add(self, subsets: Subsets, first: int, update: int) -> None:
        self.reports += range(first, first + len(subsets.values))
        self.updates += [update] * len(subsets.values)
        self.values.append(subsets.values)
        for name, words in subsets.texts.items():
            self.texts[name] += words


class Reports:
    """A batch's numbers by role, with the levels of each report in turn."""

    def __init__(self, batch: Batch, skipped: Counter[str]) -> None:
        elements, end = list[Element](), None
        marked = any(code in quality.MARKS for code, _, _ in batch.expansion.elements)
        for element in batch.expansion.template.elements(iter(batch.counts)):
            if end is None and element[0] in quality.AFTER_THE_DATA:
                end = len(elements)
                if not marked:
                    break
            elements.append(element)
        codes, values = np.array([e[0] for e in elements], int), np.concatenate(batch.values)
        self.codes = codes[:end]
        self.layout = layout = Layout.of(elements[:end], batch.category in (SOUNDING, AIRCRAFT))
        self.numbers = layout.numbers(values)
        self.qualifiers = Qualifiers(elements, self.codes, values, layout.slots)
        self.depth = max(map(len, layout.records.values()), default=1)
        self.excluded = np.zeros(self.numbers.shape, bool)
        self._condemned = np.zeros(self.numbers.shape, bool)
        if marked:
            bad = quality.condemned(codes, values, len(self.codes))
            self._condemned[:, :-1] = bad[:, layout.slots]
        self.any_condemned = bool(self._condemned.any())
        self._chosen: dict[str, np.ndarray] = {}
        self._exclude(skipped)

    def _exclude(self, skipped: Counter[str]) -> None:
        numbers = self.numbers[:, :-1]
        measured = np.array([role in MEASURED for role in self.layout.roles], bool)
        for reason, applies in self.qualifiers.exclusions().items():
            self.drop(applies & measured, reason, skipped)
        if elapsed := self.layout.slots_of("elapsed"):  # the length of a mean shifts no time
            averaged = self.qualifiers["time"][:, elapsed] == AVERAGED
            numbers[:, elapsed] = np.where(averaged, np.nan, numbers[:, elapsed])

    def drop(self, where: Flags, reason: str, skipped: Counter[str]) -> None:
        numbers = self.numbers[:, :-1]
        where = np.broadcast_to(where, numbers.shape)
        skipped[reason] += int(np.isfinite(numbers[where]).sum())
        numbers[where] = np.nan
        self.excluded[:, :-1] |= where

    def choose(self, role: str, slots: np.ndarray) -> None:
        """Let each report of one level have a slot of its own for `role`."""
        self._chosen[role] = slots

    def _picked(self, array: np.ndarray, role: str) -> np.ndarray:
        if role in self._chosen:
            return array[np.arange(len(array)), self._chosen[role]]
        if role not in self.layout.records:
            return array[:, -1].repeat(self.depth)
        return array[:, self.layout.records[role]].ravel()

    def __getitem__(self, role: str) -> Floats:
        return self._picked(self.numbers, role)

    def condemned(self, *roles: str) -> Flags:
        marks = [self._picked(self._condemned, role) & np.isfinite(self[role]) for role in roles]
        return np.logical_or.reduce(marks)

    def first(self, *roles: str) -> Floats:
        """The first of these that is not missing."""
        values = self[roles[0]]
        return np.where(np.isnan(values), self.first(*roles[1:]), values) if roles[1:] else values

    def count(self, *roles: str) -> int:
        return int(np.isfinite(self.numbers[:, self.layout.slots_of(*roles)]).sum())
