import numpy as np
import pytest

import pyoi
from pyoi.plot import network_map
from pyoi.studies import Network

ERRORS = pyoi.ScalarErrors(pyoi.Gaussian(300))
SITES = {"lat": [50, 55, 55], "lon": [175, -170, -170], "error": 0.3}
GRID = {"lat": np.arange(45, 61.0)[:, None], "lon": np.arange(165, 200.0)}


def test_stations_lie_on_a_map_across_the_date_line():
    expected = Network(SITES, ERRORS).expected_error(GRID)
    (axes,) = network_map(expected).axes
    assert axes.lines[0].get_xydata().tolist() == [[175, 50], [190, 55]]
    assert axes.get_xlim() == (165, 199)
    assert f"RMS {expected.rms:.3g}" in axes.get_title("left")


@pytest.mark.parametrize("y", [np.arange(0, 900, 100)[:, None], np.arange(0, 900, 100)])
def test_wrong_statistics_get_a_second_panel_on_a_plane(y, tmp_path):
    sites = {"x": [100, 5000], "y": 400, "error": 0.3}
    network = Network(sites, ERRORS, true_errors=pyoi.ScalarErrors(pyoi.SOAR(100)))
    figure = network_map(network.expected_error({"x": np.arange(0, 900, 100), "y": y}))
    figure.savefig(tmp_path / "map.png", dpi=30)
    assert len(figure.axes) == 2
    assert all(axes.get_xlim()[1] < 1000 for axes in figure.axes)


def test_bad_input():
    network = Network(SITES | {"pressure": 500}, ERRORS)
    with pytest.raises(pyoi.InputError, match="expected is a Network"):
        network_map(network)
    with pytest.raises(pyoi.InputError, match="several levels"):
        network_map(network.expected_error(GRID | {"pressure": [[[500]], [[700]]]}))
