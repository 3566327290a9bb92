"""Time and peak memory of large analyses, each in a new process that holds nothing else.

The rates by stage are those of the estimate in docs/cluster.md.
"""

import sys

import alone
import jobs
import pytest
from results import DEFAULT_SET, EARLIER

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")

MILLION = "10⁶ scalar data onto a global 0.1° grid"
_SHARED = ("check", "solve", "feedback")  # stages that a cluster takes, and that go by the data
_GRIDDED = ("grid", "errors")


def million(smoke):
    return jobs.global_scalar(*((5000, 2.0) if smoke else (10**6, 0.1)))


def test_a_million_data_onto_a_tenth_of_a_degree(figure, smoke):
    found = alone.analyse(arguments := million(smoke), DEFAULT_SET)
    count, seconds, stages = len(arguments["observations"]), found["seconds"][0], found["stages"]
    assert found["used"] > 0.99 * count
    figure(MILLION, "pyoi", seconds, f"{found['values']:,} grid values")
    group = f"{MILLION}: its parts"
    figure(group, "peak memory", found["peak"], f"{found['idle']:.0f} idle", unit="MB")
    shared, gridded = (sum(stages.get(name, 0) for name in own) for own in (_SHARED, _GRIDDED))
    figure(group, "a: on the client, a datum", (seconds - shared - gridded) / count)
    figure(group, "b: on the workers, a datum", shared / count)
    figure(group, "c: on the workers, a grid value", gridded / found["values"])
    each = (found["peak"] - found["idle"]) * 1e6 / count
    figure(group, "m: memory, a datum", each, "with the grid's", unit="bytes")


def test_the_same_by_the_first_release(figure, smoke, earlier):
    found = alone.analyse(million(smoke), DEFAULT_SET, earlier)
    figure(MILLION, EARLIER, found["seconds"][0], f"{found['peak']:,.0f} MB")


@pytest.mark.parametrize("name", ["the demo", "dense data"])
def test_ten_times_the_data(figure, smoke, name):
    def job(times):
        if name == "the demo":
            return jobs.demo(smoke, times)
        return jobs.dense_scalar(times * (300 if smoke else 10**4), 0.05)

    small, large = (
        alone.analyse(job(times), DEFAULT_SET, rounds=1 + (times == 1)) for times in (1, 10)
    )
    group, note = f"ten times the data: {name}", f"{small['used']:,} and {large['used']:,} data"
    times = [min(run["seconds"]) for run in (small, large)]
    figure(
        group,
        "time",
        times[1] / times[0],
        f"{note}; {times[0]:.2f} and {times[1]:.1f} s",
        unit="times",
    )
    sizes = [run["peak"] - run["idle"] for run in (small, large)]
    figure(
        group,
        "memory",
        sizes[1] / sizes[0],
        f"{sizes[0]:,.0f} and {sizes[1]:,.0f} MB above idle",
        unit="times",
    )
