import subprocess
import sys

import numpy as np
import pytest

from pyoi.base import InputError
from pyoi.data.units import conversion, convert


@pytest.mark.parametrize(
    ("source", "target", "scale", "offset"),
    [
        ("m s-1", "m s**-1", 1, 0),
        ("ms", "m/s", 1, 0),
        ("m s⁻¹", "M/S", 1, 0),
        ("kt", "m s-1", 1852 / 3600, 0),
        ("km h-1", "m s-1", 1 / 3.6, 0),
        ("cm.s-1", "m s-1", 0.01, 0),
        ("C", "K", 1, 273.15),
        ("°C", "kelvin", 1, 273.15),
        ("K", "degrees_Celsius", 1, -273.15),
        ("degF", "degC", 5 / 9, -160 / 9),
        ("mb", "Pa", 100, 0),
        ("millibars", "hPa", 1, 0),
        ("gpm", "meters", 1, 0),
        ("dam", "m", 10, 0),
        ("m2 s-2", "m", 1 / 9.80665, 0),
        ("dam", "m**2 s**-2", 98.0665, 0),
        ("g kg-1", "kg kg**-1", 1e-3, 0),
        ("1e-3", "1", 1e-3, 0),
        ("%", "1", 0.01, 0),
        ("kg m-2", "g/m^2", 1000, 0),
        ("psu", "psu", 1, 0),
    ],
)
def test_conversion(source, target, scale, offset):
    assert conversion(source, target) == pytest.approx((scale, offset), rel=1e-12)


@pytest.mark.parametrize("source", ["blorps", "K", "m/", "((", "", "kt"])
def test_unknown_or_incompatible_unit_is_refused(source):
    with pytest.raises(InputError, match="unit"):
        conversion(source, "m")


def test_levels_in_pascals_land_exactly():
    levels = np.arange(1.0, 1100)
    assert np.array_equal(convert(100 * levels, "Pa", "hPa"), levels)


def test_a_difference_takes_no_offset():
    assert convert(np.array([2.0]), "C", "K", difference=True) == 2


def test_other_spellings_of_one_unit_do_not_load_pint():
    code = (
        "import sys; from pyoi.data.units import conversion\n"
        "conversion('mb', 'hPa'); conversion('m s**-1', 'm/s'); assert 'pint' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
