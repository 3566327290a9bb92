import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.linalg import solve_triangular

import pyoi
from pyoi.base import InputError
from pyoi.studies.simulation import simulate
from pyoi.studies.simulation.random_fields import profile_at


@pytest.fixture(scope="module")
def case():
    return simulate()


def read(fields, data):
    """What a grid gives for each datum, by xarray's own interpolation."""
    fields = xr.concat([fields, fields.isel(lon=[0]).assign_coords(lon=[180.0])], "lon")
    fields = fields.assign_coords(level=np.log(fields.level))
    place = {name: ("datum", data[name].to_numpy()) for name in ("lat", "lon")}
    top, bottom = (
        fields.interp(level=("datum", np.log(data[name].to_numpy())), **place)
        for name in ("pressure", "pressure_bottom")
    )
    kinds = [data.variable == name for name in ("height", "thickness", "u", "v")]
    return np.select(kinds, [top.z, top.z - bottom.z, top.u, top.v])


def test_the_case_has_the_size_of_lorencs(case):
    data = case.observations
    assert data.station.nunique() == pytest.approx(8386, rel=0.02)
    assert len(data) == pytest.approx(38747, rel=0.03)
    assert dict(case.background.sizes) == {"level": 15, "lat": 97, "lon": 192}
    assert data.gross.mean() == pytest.approx(0.005, abs=0.001)
    assert (abs(data.time - case.background.time.values) < pd.Timedelta(hours=3)).all()


def test_each_platform_reports_its_own_variables(case):
    platforms = dict(list(case.observations.groupby("platform")))
    assert {name: set(data.variable) for name, data in platforms.items()} == {
        "radiosonde": {"height", "u", "v"},
        "surface": {"height", "u", "v"},
        "aircraft": {"u", "v"},
        "satellite": {"thickness"},
    }
    assert not platforms["aircraft"].pressure.isin(case.background.level.values).any()
    assert (platforms["satellite"].pressure < platforms["satellite"].pressure_bottom).all()
    assert (platforms["radiosonde"].lat > 20).mean() > 0.65


def test_the_background_is_a_plausible_atmosphere(case):
    assert (case.background.z.diff("level") > 0).all()
    assert 25 < np.hypot(case.background.u, case.background.v).max() < 80
    assert (case.background.u.sel(level=250, lat=[-45, 45]).mean("lon") > 20).all()


def test_the_background_errs_as_stated(case):
    error = case.truth - case.background
    rms = np.sqrt((error**2).weighted(np.cos(np.radians(error.lat))).mean(["lat", "lon"]))
    for name, stated in [("z", case.height_std), ("u", case.wind_std), ("v", case.wind_std)]:
        assert rms[name].values == pytest.approx(profile_at(stated, rms.level), rel=0.12)


def test_observations_are_the_truth_plus_their_stated_noise(case):
    data = case.observations
    score = (data.value - read(case.truth, data)) / data.error
    groups = score[~data.gross].groupby([data.platform, data.variable])
    assert groups.std().to_numpy() == pytest.approx(1, abs=0.07)
    assert groups.mean().to_numpy() == pytest.approx(0, abs=0.1)
    assert score[data.gross].abs().min() > 4


def test_departures_have_the_covariances_of_the_error_model(case):
    """Whitened by the right covariance, departures are independent and of variance 1."""
    data = case.observations[~case.observations.gross]
    data = data[data.station.isin(data.station.drop_duplicates()[::24])]
    departures = data.value.to_numpy() - read(case.background, data)

    def whitened(length_km=case.length_km, scale=case.vertical_scale, coupling=case.coupling):
        errors = pyoi.HeightWindErrors(
            pyoi.Gaussian(length_km=length_km),
            case.height_std,
            case.wind_std,
            pyoi.Vertical(scale),
            coupling,
            case.divergent_fraction,
        )
        factor = np.linalg.cholesky(errors.covariance(data, data) + np.diag(data.error**2))
        white = solve_triangular(factor, departures, lower=True)
        return white, -white @ white / 2 - np.log(factor.diagonal()).sum()

    white, likelihood = whitened()
    for _, part in pd.Series(white).groupby(data.variable.to_numpy()):
        assert (part**2).mean() == pytest.approx(1, abs=3.5 * np.sqrt(2 / len(part)))
    for wrong in ({"length_km": 250}, {"length_km": 1000}, {"scale": 0.2}, {"coupling": -0.85}):
        assert whitened(**wrong)[1] < likelihood - 5


def test_a_seed_gives_one_case_and_scale_sets_its_size():
    first, again, other = (simulate(seed, scale=0.01, degrees=10) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.observations, again.observations)
    assert first.truth.identical(again.truth)
    assert not first.truth.equals(other.truth)
    assert first.observations.station.nunique() == 84


@pytest.mark.parametrize(
    ("name", "value"), [("scale", 0), ("scale", np.nan), ("degrees", 7), ("degrees", 0)]
)
def test_bad_arguments_are_refused(name, value):
    with pytest.raises(InputError, match=f"{name} is {value}"):
        simulate(**{name: value})
