import subprocess
import sys

import cf_units
import numpy as np
import pytest

from pyoi.base import InputError
from pyoi.data import units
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
        ("PSU", "psu", 1, 0),
        ("PSU", "1e-3", 1, 0),
        ("1", "PSS-78", 1, 0),
        ("K @ 273.15", "K", 1, 273.15),
        ("nmile/h", "m/s", 1852 / 3600, 0),
        ("Mm", "km", 1000, 0),
        ("MM", "m", 0.001, 0),
        ("0.1 degC", "K", 0.1, 273.15),
        ("0.1 m s-1", "m/s", 0.1, 0),
        ("degreeT", "degree", 1, 0),
        ("degree_N", "degrees", 1, 0),
        ("degrees_west", "degrees_east", -1, 0),
        ("ppb", "ppm", 1e-3, 0),
        ("dbar", "hPa", 100, 0),
        ("mb/hr", "Pa s-1", 1 / 36, 0),
        ("µg/m³", "kg m-3", 1e-9, 0),
        ("kilometer / hour", "mile_per_hour", 1 / 1.609344, 0),
        ("kg m-2", "mm", 1, 0),
        ("mm/h", "kg m-2 s-1", 1 / 3600, 0),
    ],
)
def test_conversion(source, target, scale, offset):
    assert conversion(source, target) == pytest.approx((scale, offset), rel=1e-12)


@pytest.mark.parametrize("source", ["blorps", "K", "m/", "((", "", "kt", "m-1", "kg m-2", "0 m"])
def test_unknown_or_incompatible_unit_is_refused(source):
    with pytest.raises(InputError, match="unit"):
        conversion(source, "m")


def test_levels_in_pascals_land_exactly():
    levels = np.arange(1.0, 1100)
    assert np.array_equal(convert(100 * levels, "Pa", "hPa"), levels)


def test_a_difference_takes_no_offset():
    assert convert(np.array([2.0]), "C", "K", difference=True) == 2


def test_the_everyday_sizes_are_those_of_udunits():
    for unit, measure in units._EVERYDAY.items():
        if unit != "psu":
            expected = cf_units.Unit(unit).convert(np.array([0.0, 7]), measure.base)
            assert [measure.zero, 7 * measure.size + measure.zero] == pytest.approx(expected)


def test_everyday_units_do_not_load_udunits():
    code = (
        "import sys; from pyoi.data.units import conversion\n"
        "conversion('mb', 'Pa'); conversion('kt', 'm s**-1'); conversion('F', 'K')\n"
        "assert 'cf_units' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
