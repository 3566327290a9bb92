import os
from pathlib import Path

import pytest
from hypothesis import settings

from pyoi._core import structs

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real observations and forecasts, which the repository does not hold."""
    folder = os.environ.get("PYOI_TEST_DATA")
    if not folder:
        pytest.skip("PYOI_TEST_DATA does not name the folder of real data")
    return Path(folder)


@pytest.fixture(params=structs.instruction_sets())
def simd(request):
    """Runs a test on each instruction set that the processor has."""
    before = structs.instruction_set()
    structs.use(request.param)
    yield request.param
    structs.use(before)
