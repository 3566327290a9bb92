"""What the times of test_scaling.py show: where they grow as N³, and how near dgemm they run."""

from dataclasses import dataclass

import numpy as np

GROUP = "scaling"
CUBIC = 2.8  # an exponent from which growth counts as N³


@dataclass(frozen=True)
class Study:
    orders: np.ndarray
    seconds: dict[str, np.ndarray]  # for pyoi, dpotrf and dgemm

    @classmethod
    def of(cls, results):
        """Over the orders at which all three ran; None if those are too few."""
        times = {"pyoi": {}, "dpotrf": {}, "dgemm": {}}
        for entry in results.groups().get(GROUP, {}).values():
            times[entry.name.partition(",")[0]][entry.order] = entry.value
        orders = sorted(set.intersection(*map(set, times.values())))
        seconds = {name: np.array([by[n] for n in orders]) for name, by in times.items()}
        return cls(np.array(orders), seconds) if len(orders) > 2 else None

    def gigaflops(self, name):
        return (2 if name == "dgemm" else 1 / 3) * self.orders**3.0 / self.seconds[name] / 1e9

    def shares(self, name):
        return self.gigaflops(name) / self.gigaflops("dgemm").max()

    @property
    def exponents(self):
        """The slope of pyoi's time through each order and the two before it: a doubling."""
        x, y = np.log(self.orders), np.log(self.seconds["pyoi"])
        return np.r_[np.nan, np.nan, (y[2:] - y[:-2]) / (x[2:] - x[:-2])]

    def in_words(self):
        cubic, shares = np.flatnonzero(self.exponents >= CUBIC), self.shares("pyoi")
        growth = f"pyoi's time never grows as fast as N^{CUBIC} up to order {self.orders[-1]:,}."
        if cubic.size:
            growth = (
                f"pyoi's time first grows as N³ (an exponent of {CUBIC} or more) between orders "
                f"{self.orders[cubic[0] - 2]:,} and {self.orders[cubic[0]]:,}."
            )
        return (
            f"{growth} dgemm peaks at {self.gigaflops('dgemm').max():.0f} GFLOP/s. The "
            f"factorisation reaches {shares.max():.0%} of that at order "
            f"{self.orders[shares.argmax()]:,}, and {shares[-1]:.0%} at {self.orders[-1]:,}."
        )

    def table(self, duration):
        columns = {
            "order": [f"{n:,}" for n in self.orders],
            "pyoi": map(duration, self.seconds["pyoi"]),
            "exponent": ["" if np.isnan(x) else f"{x:.2f}" for x in self.exponents],
            "GFLOP/s": map("{:.1f}".format, self.gigaflops("pyoi")),
            "of dgemm's peak": map("{:.0%}".format, self.shares("pyoi")),
            "dpotrf": map(duration, self.seconds["dpotrf"]),
            "over pyoi's": map("{:.2f}×".format, self.seconds["dpotrf"] / self.seconds["pyoi"]),
        }
        return list(columns), list(zip(*columns.values(), strict=True))
