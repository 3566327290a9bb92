"""Only a plain value of a GRIB field bears the field's name."""

import eccodes
import numpy as np
import pytest
from gribs import message

import pyoi
from pyoi import InputError
from pyoi.data.background import Background


@pytest.fixture
def read(tmp_path):
    def read(*messages):
        (tmp_path / "a.grib").write_bytes(b"".join(messages))
        return pyoi.read_background(tmp_path / "a.grib")

    return read


@pytest.mark.parametrize(("significance", "hour"), [(1, "12"), (2, "00")])
def test_the_reference_time_may_be_the_verifying_time(read, significance, hour):
    dataset = read(message("2t", significanceOfReferenceTime=significance, step=12))
    assert dataset["valid_time"] == np.datetime64(f"2020-01-01T{hour}")
    assert dataset["step"] == np.timedelta64(12, "h")


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"typeOfGeneratingProcess": 18}, "differences"),
        ({"typeOfGeneratingProcess": 20}, "increments"),
        ({"typeOfProcessedData": 8}, "probabilities"),
        ({"productDefinitionTemplateNumber": 6, "percentileValue": 90}, "percentiles"),
        ({"productDefinitionTemplateNumber": 2, "derivedForecast": 9}, "extremes"),
        ({"significanceOfReferenceTime": 4}, "local time"),
    ],
)
def test_other_products_are_left_out(read, keys, reason):
    with pytest.raises(InputError, match=reason):
        read(message("2t", 1.5, **keys))


@pytest.mark.parametrize(
    ("process", "name", "methods"),
    [(6, "t2m_area_sd", "area: standard_deviation"), (2, "t2m_area_max", "area: maximum")],
)
def test_a_statistic_over_an_area_has_its_own_name(read, process, name, methods):
    keys = {"productDefinitionTemplateNumber": 15, "statisticalProcess": process}
    dataset = read(message("2t", 1.5, **keys))
    assert list(dataset.data_vars) == [name]
    assert dataset[name].attrs["cell_methods"] == methods
    assert Background.from_dataset(dataset).find("temperature_2m", False) is None


@pytest.mark.parametrize(
    ("short", "process", "method"), [("t", 0, "mean"), ("t", 2, "maximum"), ("r", 3, "minimum")]
)
def test_a_statistic_over_time_says_so(read, short, process, method):
    keys = {"productDefinitionTemplateNumber": 8, "typeOfStatisticalProcessing": process}
    (field,) = read(message(short, 50.0, **keys, lengthOfTimeRange=6)).data_vars.values()
    assert field.attrs["cell_methods"] == f"time: {method}"
    assert method == "mean" or field.name != short


def test_a_bitmap_that_lies_elsewhere_is_not_called_damage(read):
    content = message().replace(b"\0\0\0\6\6\xff", b"\0\0\0\6\6\x05")
    with pytest.raises(InputError, match="bitmap that is not in the file"):
        read(content)


def test_a_wave_models_empty_rows(read):
    handle = eccodes.codes_grib_new_from_samples("reduced_ll_sfc_grib2")
    rows = [0, 8, 12, 16, 12, 8, 0]
    eccodes.codes_set(handle, "Nj", len(rows))
    eccodes.codes_set_array(handle, "pl", rows)
    eccodes.codes_set(handle, "jDirectionIncrementInDegrees", 30.0)
    eccodes.codes_set(handle, "longitudeOfLastGridPointInDegrees", 337.5)
    eccodes.codes_set(handle, "bitmapPresent", 0)
    eccodes.codes_set(handle, "numberOfDataPoints", sum(rows))
    eccodes.codes_set_values(handle, np.arange(56.0))
    dataset = read(eccodes.codes_get_message(handle))
    eccodes.codes_release(handle)
    np.testing.assert_allclose(dataset["latitude"], np.repeat(np.linspace(90, -90, 7), rows))
    np.testing.assert_allclose(next(iter(dataset.data_vars.values())), np.arange(56), atol=0.01)
