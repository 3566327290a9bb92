import pytest

from pyoi import read_observations


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "obs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_observations(path, **options)

    return read
