import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr


@pytest.fixture
def forecast():
    """Uniform on each level, so that its value at a datum is known."""
    coords = {
        "level": ("level", [1000.0, 850, 500, 250, 200], {"units": "hPa"}),
        "lat": np.arange(30.0, 61, 5),
        "lon": np.arange(-20.0, 21, 5),
    }
    profiles = {
        "z": ([100, 1500, 5500, 10400, 11800], "m"),
        "u": ([5] * 5, "m s-1"),
        "v": ([-2] * 5, "m s-1"),
        "t": ([288, 280, 253, 222, 217], "K"),
    }
    return xr.Dataset(
        {
            name: (tuple(coords), np.reshape(values, (5, 1, 1)) + np.zeros((7, 9)), {"units": unit})
            for name, (values, unit) in profiles.items()
        },
        coords,
    )


@pytest.fixture
def observe(forecast):
    """Makes simulated data of some variables. `expected` is the forecast at each."""

    def column(name, pressure):
        levels, values = forecast["level"].values[::-1], forecast[name].values[::-1, 0, 0]
        return np.interp(np.log(pressure), np.log(levels), values)

    def make(variables=("height", "u", "v", "temperature"), n=90):
        table = pd.DataFrame(reference.network(n, variables=variables))
        if "thickness" in variables:
            table.loc[table["pressure_bottom"] > 1000, ["pressure", "pressure_bottom"]] = 850, 1000
        names = {"height": "z", "thickness": "z", "temperature": "t"}
        table["expected"] = [
            column(names.get(row.variable, row.variable), row.pressure)
            - (column("z", row.pressure_bottom) if row.variable == "thickness" else 0)
            for row in table.itertuples()
        ]
        return table.assign(value=table["expected"] + np.random.default_rng(1).normal(0, 0.6, n))

    return make
