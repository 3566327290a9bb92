"""One thread for everyone, and what becomes of the figures (docs/performance.md)."""

import os
from bisect import insort
from dataclasses import dataclass, field
from pathlib import Path

import pages
import pytest
import results
from results import Entry, Results
from threadpoolctl import threadpool_limits

from pyoi._core import structs


@dataclass
class Session:
    started: str
    new: Results
    saved: Results  # in the folder that is written to
    earlier: Results  # what this run is compared with
    laps: dict[tuple[str, str], list[Entry]] = field(default_factory=dict)
    unfinished: set[str] = field(default_factory=set)  # files, of which a test was left out


SESSION = pytest.StashKey[Session]()
PENDING = pytest.StashKey[list[Entry]]()


def pytest_addoption(parser):
    parser.addoption(
        "--peer-step",
        type=int,
        default=10,
        metavar="N",
        help="give slow peers every Nth row and column of the grid, and scale their time by "
        "points; 1 is the whole grid (default: 10)",
    )
    parser.addoption("--write", metavar="FOLDER", help="update the figures, page and plots there")
    parser.addoption(
        "--against", metavar="FILE.json", help="the run to compare with (default: --write's)"
    )
    parser.addoption(
        "--earlier", metavar="FOLDER", help="holds a built pyoi 0.1, to be timed beside this one"
    )
    parser.addoption(
        "--smoke", action="store_true", help="shrink the large cases, to see that the code runs"
    )


def pytest_configure(config):
    step, folder = config.getoption("peer_step", 1), config.getoption("write", None)
    if step < 1:
        raise pytest.UsageError("--peer-step must be a whole number from 1")
    if folder and not Path(folder).is_dir():
        raise pytest.UsageError(f"--write: there is no folder {folder}")
    path = Path(folder or ".", pages.DATA)
    saved = _load(path) if folder and path.exists() else Results()
    earlier = _load(against) if (against := config.getoption("against", None)) else saved
    options = f"--peer-step {step}"
    if smoke := config.getoption("smoke", False):
        options += " --smoke (the cases are shrunk, and the figures mean nothing)"
    if any(("--smoke" in run["options"]) != smoke for run in saved.machines.values()):
        raise pytest.UsageError(f"{path} would mix --smoke with real figures; --write elsewhere")
    started = results.now()
    new = Results(machines={started: results.machine(options)})
    config.stash[SESSION] = Session(started, new, saved, earlier)


def _load(path):
    try:
        return Results.load(path)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise pytest.UsageError(f"cannot read the saved run {path}: {error}") from None


@pytest.fixture(autouse=True)
def lap(request):
    """A file with `LAPS` is run that many times over, and each entry is the median of its bests.

    A shared machine changes speed from one minute to the next, so pyoi and its peers take turns.
    """


def pytest_generate_tests(metafunc):
    if (laps := getattr(metafunc.module, "LAPS", 1)) > 1 and not metafunc.config.getoption("smoke"):
        metafunc.parametrize("lap", range(laps), indirect=True, ids="lap{}".format)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    def place(item):
        return item.path, item.callspec.params.get("lap", 0) if hasattr(item, "callspec") else 0

    items.sort(key=place)


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        patch.setenv("PYOI_NUM_THREADS", "1")
        yield


@pytest.fixture(scope="session")
def smoke(pytestconfig):
    return pytestconfig.getoption("smoke")


@pytest.fixture(scope="session")
def earlier(pytestconfig):
    if not (folder := pytestconfig.getoption("earlier")):
        pytest.skip("--earlier does not name a build of pyoi 0.1")
    return Path(folder).resolve()


@pytest.fixture(params=structs.instruction_sets())
def simd(request):
    """Runs a benchmark on each instruction set that the processor has."""
    structs.use(request.param)
    yield request.param
    structs.use(results.DEFAULT_SET)


@pytest.fixture
def figure(request):
    """Enters a figure that is not a benchmark's best time. It stands only if the test passes."""
    pending = request.node.stash[PENDING] = []

    def enter(group, name, value, note="", **more):
        started, file = request.config.stash[SESSION].started, request.path.name
        pending.append(Entry(file, group, name.strip(), value, started, note, **more))

    return enter


@pytest.fixture
def record(benchmark, figure):
    """Enters the best time, after `adjust` if the run was not the unit compared.

    The entries of a group are set against the one named "pyoi". `error` is a share of the exact
    solution.
    """

    def enter(name, note="", adjust=lambda seconds: seconds, **more):
        if benchmark.stats is not None:  # None under --benchmark-disable
            seconds = adjust(benchmark.stats.stats.min)
            benchmark.extra_info.update(seconds=seconds, note=note, **more)
            figure(benchmark.group, name, seconds, note, **more)

    return enter


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    session = item.config.stash[SESSION]
    if report.skipped:
        reason = report.longrepr[-1].removeprefix("Skipped: ")
        skip = Entry(item.path.name, pages.SKIPPED, reason, None, session.started)
        session.new.entries[skip.key] = skip
    elif report.when == "call" and report.passed:
        for entry in item.stash.get(PENDING, []):
            laps = session.laps.setdefault(entry.key, [])
            insort(laps, entry, key=lambda one: one.value)
            session.new.entries[entry.key] = laps[(len(laps) - 1) // 2]
    return report


def pytest_deselected(items):
    for item in items:
        item.config.stash[SESSION].unfinished.add(item.path.name)


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    session = config.stash.get(SESSION, None)
    if not session or config.getoption("benchmark_disable") or not session.new.entries:
        return
    terminalreporter.section("best times, and each over pyoi's")
    terminalreporter.line(pages.summary(session.new, session.earlier))
    if folder := config.getoption("write"):
        whole = {entry.file for entry in session.new.entries.values()} - session.unfinished
        if exitstatus != pytest.ExitCode.OK or any("::" in argument for argument in config.args):
            whole = set()
        written = pages.write(session.saved.updated(session.new, whole), Path(folder))
        terminalreporter.line(f"\nWrote {', '.join(map(os.fspath, written))}")
