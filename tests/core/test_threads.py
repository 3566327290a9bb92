import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyoi import InputError
from pyoi._core import threads


def test_workers_come_from_the_argument_and_then_the_environment(monkeypatch):
    monkeypatch.delenv("PYOI_NUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "5,2")
    assert threads.count_workers(None) == 5
    monkeypatch.setenv("PYOI_NUM_THREADS", "3")
    assert threads.count_workers(None) == 3
    assert threads.count_workers(np.int32(7)) == 7
    monkeypatch.setenv("PYOI_NUM_THREADS", "many")
    with pytest.raises(InputError, match="PYOI_NUM_THREADS is 'many'"):
        threads.count_workers(None)


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2"])
def test_bad_workers_are_refused(workers):
    with pytest.raises(InputError, match="workers is"):
        threads.count_workers(workers)


@given(st.lists(st.floats(0, 3e8), max_size=30))
def test_chunks_hold_each_item_once(costs):
    even = threads.even_chunks(len(costs), max(costs, default=0), multiple=2)
    for chunks in (even, threads.uneven_chunks(np.array(costs))):
        assert [i for span in chunks for i in range(*span)] == list(range(len(costs)))


@pytest.mark.parametrize("workers", [1, 2, 8])
def test_results_keep_their_order_and_the_first_failure_is_raised(workers):
    assert threads.run(lambda i: i * i, range(99), workers) == [i * i for i in range(99)]
    with pytest.raises(KeyError, match="20"):
        threads.run(dict.fromkeys(range(20)).__getitem__, range(99), workers)


def test_a_long_job_gives_its_result_or_its_failure():
    assert threads.run_whole(lambda: 7, 1e15) == 7
    with pytest.raises(ZeroDivisionError):
        threads.run_whole(lambda: 1 / 0, 1e15)
