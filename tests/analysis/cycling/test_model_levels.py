import numpy as np
import pytest
import xarray as xr

from pyoi.analysis.cycling.model_levels import model_levels


@pytest.mark.parametrize(
    ("terms", "hpa"),
    [
        ("AP: first B: second PS: ground", [500, 920]),
        ("Ap: FIRST b: SECOND ps: GROUND", [500, 920]),
        ("b: second ps: ground", [400, 900]),
        ("ap: first ps: ground", [100, 20]),
        ("SIGMA: second PS: ground", [400, 900]),
    ],
)
def test_formula_terms_are_in_any_case_and_a_missing_one_is_zero(terms, hpa):
    ds = xr.Dataset(
        {
            "t": (("k", "lat", "lon"), np.full((2, 2, 2), 250.0), {"units": "K"}),
            "ground": (("lat", "lon"), np.full((2, 2), 1e5), {"units": "Pa"}),
            "first": ("k", [100.0, 20.0], {"units": "hPa"}),
            "second": ("k", [0.4, 0.9]),
        },
        {"k": ("k", [1, 2], {"formula_terms": terms}), "lat": [50, 51], "lon": [0, 1]},
    )
    np.testing.assert_allclose(model_levels(ds).pressure.isel(lat=0, lon=0) / 100, hpa)
