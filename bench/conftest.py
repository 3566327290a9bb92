"""One thread for everyone, and a summary of the ratios."""

import os
from collections import defaultdict
from dataclasses import dataclass

import pytest
import scipy.linalg  # noqa: F401 (threadpoolctl sees only libraries that are loaded)
from threadpoolctl import threadpool_info, threadpool_limits

from pyoi._core import structs

TIMINGS = pytest.StashKey[dict]()


@dataclass(frozen=True)
class Timing:
    seconds: float
    note: str


def pytest_addoption(parser):
    parser.addoption(
        "--peer-step",
        type=int,
        default=10,
        metavar="N",
        help="give slow peers every Nth row and column of the grid, and scale their time by "
        "points; 1 is the whole grid (default: 10)",
    )


def pytest_configure(config):
    if config.getoption("peer_step", 1) < 1:
        raise pytest.UsageError("--peer-step must be a whole number from 1")
    config.stash[TIMINGS] = defaultdict(dict)


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        patch.setenv("PYOI_NUM_THREADS", "1")
        yield


@pytest.fixture
def record(benchmark, pytestconfig):
    """Enters the best time in the summary, after `adjust` if the run was not the unit compared."""

    def enter(name, note="", adjust=lambda seconds: seconds):
        if benchmark.stats is not None:  # None under --benchmark-disable
            timing = Timing(adjust(benchmark.stats.stats.min), note)
            benchmark.extra_info.update(vars(timing))
            pytestconfig.stash[TIMINGS][benchmark.group][name] = timing

    return enter


def _duration(seconds):
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:7.1f} {unit:2}"


def _libraries():
    yield f"pyoi: {structs.instruction_set()}"
    for library in threadpool_info():
        if library["user_api"] == "blas":
            folder = os.path.basename(os.path.dirname(library["filepath"]))
            kernel = library.get("architecture", "unknown")
            yield f"{folder}: {library['internal_api']} {library['version']}, kernel {kernel}"


def pytest_terminal_summary(terminalreporter, config):
    if not (groups := config.stash[TIMINGS]):
        return
    terminalreporter.section("best times on one thread, and each over pyoi's")
    for line in _libraries():
        terminalreporter.line(line)
    for group, timings in sorted(groups.items()):
        terminalreporter.line(f"\n{group}")
        ours = timings.get("pyoi")
        for name, timing in timings.items():
            ratio = f"{timing.seconds / ours.seconds:7.2f}×" if ours else ""
            line = f"  {name:16}{_duration(timing.seconds)}{ratio}  {timing.note}"
            terminalreporter.line(line.rstrip())
