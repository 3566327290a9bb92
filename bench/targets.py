"""What pyoi sets out to reach, and how each figure is read from the results."""

import re
from dataclasses import dataclass

from results import EARLIER, OURS
from skill_cases import TARGETS


@dataclass(frozen=True)
class Ratio:
    """The fastest of some peers over one of pyoi's entries, in the worst of some groups."""

    work: str
    against: str
    least: float
    groups: str  # patterns, which match from the start
    peers: str
    ours: str = OURS

    def measure(self, groups, suffix=""):
        """The ratio and the two entries, or None."""
        found = []
        for title, entries in groups.items():
            peers = [e for e in entries.values() if re.match(self.peers, e.name)]
            ours = entries.get(self.ours + suffix)
            if re.match(self.groups, title) and ours and peers:
                peer = min(peers, key=lambda entry: entry.value)
                found.append((peer.value / ours.value, ours, peer))
        return min(found, key=lambda measured: measured[0], default=None)


@dataclass(frozen=True)
class Cost:
    """The slowest of some entries over a yardstick in its group."""

    work: str
    against: str
    most: float
    groups: str
    entries: str
    yardstick: str = OURS + "$"
    timed: bool = True  # and so noisy

    def measure(self, groups):
        ratios = [
            entry.value / other.value
            for title, entries in groups.items()
            for entry in entries.values()
            for other in entries.values()
            if re.match(self.groups, title)
            and re.match(self.entries, entry.name)
            and re.match(self.yardstick, other.name)
        ]
        return max(ratios, default=None)


@dataclass(frozen=True)
class Limit:
    work: str
    most: float
    group: str
    name: str


ANY_PEER = "(?!pyoi)"
RATIOS = [
    Ratio("the demo's whole analysis", EARLIER, 4, "whole analysis: demo", EARLIER),
    Ratio("NCEP's soundings", EARLIER, 5, "whole analysis: gdas", EARLIER),
    Ratio("the world's soundings, every level", EARLIER, 5, "whole analysis: soundings", EARLIER),
    Ratio("the same, as balloons drift", EARLIER, 3, "whole analysis: drifting", EARLIER),
    Ratio("10⁶ scalar data", EARLIER, 2, "10⁶ scalar", EARLIER),
    Ratio("the report on Bob", EARLIER, 3, "the report", EARLIER),
    Ratio("fitting and predicting argo", "GPBoost", 5, "fitting and", "GPBoost"),
    Ratio("regional case", "gridpp", 550, "regional:", "gridpp"),
    Ratio("regional case", "the fastest other peer", 50, "regional:", "(?!pyoi|gridpp)"),
    Ratio("regional case, with its errors", "gridpp", 300, "regional, with errors", "gridpp"),
    Ratio("regional case, through the replacement", "gridpp", 30, "regional:", "gridpp",
          "pyoi's replacement"),
    Ratio("global case, through the replacement", "gridpp", 30, "global:", "gridpp",
          "pyoi's replacement"),
    Ratio("ensemble scheme, through the replacement", "gridpp", 20, "ensemble scheme", "gridpp"),
    Ratio("small case", "the fastest peer", 5, "small:", ANY_PEER),
    Ratio("small case, through the replacement", "the fastest peer", 5, "small:", ANY_PEER,
          "pyoi's replacement"),
    Ratio("Cholesky factor, orders 64-191", "OpenBLAS", 3, "Cholesky factor, .*single", "dpotrf$"),
    Ratio("the same, in stacks", "OpenBLAS", 3, "Cholesky factor, .*stack", "dpotrf$"),
    Ratio("Cholesky factor and inverse", "OpenBLAS", 3, "Cholesky inverse, .*single", ".*dpotri$"),
    Ratio("both, in stacks", "OpenBLAS", 3, "Cholesky inverse, .*stack", ".*dpotri$"),
    Ratio("Gaussian assembly, order 191", "cdist and exp", 4, "Gaussian matrix", ANY_PEER),
    Ratio("the demo, Lorenc's preset", "NumPy and LAPACK", 10, "demo, Lorenc's preset:", ANY_PEER),
    Ratio("the demo, two workers", "one worker", 1.7, "two workers: demo", "one worker"),
    Ratio("regional case, two workers", "one worker", 1.7, "two workers: regional", "one worker"),
    Ratio("a pentadiagonal system of 10⁶", "pentapy", 1.5, "Pentadiagonal, 1 of", "pentapy"),
    Ratio("1,000 systems of 500", "pentapy", 5, "Pentadiagonal, 1,000 of", "pentapy"),
    Ratio("Poisson, 720×1440", "FISHPACK", 8, "Poisson, 720×", "FISHPACK"),
]  # fmt: skip
COSTS = [
    Cost("Poisson, 720×1440", "the transforms alone", 1.5, "Poisson, 720", OURS + "$", "rfft"),
    Cost("assembly, SOAR and TOAR", "the Gaussian", 3, "assembly, order", "[ST]OAR"),
    Cost("assembly, any family", "the Gaussian", 6, "assembly, order", ANY_PEER),
    Cost("a fit", "an analysis", 100, ".*", "fit$"),
    Cost("estimating the statistics", "giving them", 1.25, "default statistics", "estimating"),
    Cost("an analysis with time", "one without", 2, "argo onto", "with time"),
    Cost("fifty members", "one", 5, "fifty members", "all the"),
    Cost("100 samples", "an analysis", 30, "samples of", "100"),
    Cost("argo's RMS error with time", "that without", 0.88, "skill: argo", "after fit$", ".*time",
         timed=False),
    Cost("the hybrid's error in a cycle", "the best static", 0.9, "a simulated cycle", "hybrid$",
         "the best", timed=False),
    Cost("the same for a real ensemble", "the static", 1.01, "the Nordic", "hybrid", "static",
         timed=False),
    Cost("reading a million rows", "pandas.read_csv", 2, "reading", OURS, "pandas"),
]  # fmt: skip
LIMITS = [
    *(
        Limit(f"RMS error on {name}, {method}", most, f"skill: {name}", method)
        for name, limits in TARGETS.items()
        for method, most in zip(("defaults", "after fit"), limits, strict=True)
    ),
    *(
        Limit(f"{what} for ten times {name}", 12, f"ten times the data: {name}", what)
        for name in ("the demo", "dense data")
        for what in ("time", "memory")
    ),
    Limit("the memory for 10⁶ scalar data", 2000, "10⁶ scalar", "peak memory"),
    Limit("the demo's time outside pyoi's compiled code", 0.25, "demo: outside", "default method"),
    Limit("the same, Lorenc's preset", 0.25, "demo: outside", "Lorenc's preset"),
    Limit("`import pyoi`, after numpy and scipy.linalg", 0.05, "import", OURS),
]
