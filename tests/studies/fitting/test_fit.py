"""Fits to simulated departures whose statistics are known, and the likelihood against scipy's."""

import pickle
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import pyoi
from pyoi.cli import main
from pyoi.covariance.encoding import Encoding
from pyoi.data.sites import read_sites
from pyoi.interpolation.equations import in_unit_errors
from pyoi.io.output.feedback import write_feedback
from pyoi.studies.fitting import estimators
from pyoi.studies.fitting.binned_correlations import places_of
from pyoi.studies.fitting.blocks import blocks_of

LENGTH, BACKGROUND, OBSERVATION = 150.0, 2.0, 1.0


def simulated(count, times=1, seed=0, family="gaussian", side=30, waves=600):
    """Plane waves whose spectrum is the family's: normal, or for the SOAR Student's with ν = 3."""
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform(-side / 2, side / 2, (2, count))
    phi, lam = np.radians([lat, lon])
    km = 6371 * np.c_[np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
    tables = []
    for day in range(times):
        k = rng.normal(0, 1 / LENGTH, (3, waves))
        k /= np.sqrt(rng.chisquare(3, waves)) if family == "soar" else 1
        phase = (km @ k + rng.uniform(0, 2 * np.pi, waves)).astype(np.float32)
        value = BACKGROUND * np.cos(phase).sum(axis=1, dtype=float) * np.sqrt(2 / waves)
        columns = {"lat": lat, "lon": lon, "time": np.datetime64("2020-01-01") + day}
        value += rng.normal(0, OBSERVATION, count)
        tables.append(pd.DataFrame(columns | {"value": value, "background": 0.0}))
    return pd.concat(tables, ignore_index=True).assign(variable="ozone")


def found(fit):
    model = fit.config["errors"]["ozone"]
    rule = fit.config["observation_errors"][0]
    return model["correlation"]["length_km"], model["std"], rule["std"]


@pytest.fixture(scope="module")
def small():
    return simulated(300, side=12)


@pytest.fixture(scope="module")
def small_fit(small):
    return pyoi.fit(small)


def innovations(blocks, sites, departure, errors):
    terms = errors.site_terms(sites)
    model, data, scale = in_unit_errors(Encoding(errors, sites, terms), sites, terms, ())
    return blocks.innovations(model, data, departure, scale, 1)


def test_one_volume_gives_the_exact_likelihood(simd):
    rng = np.random.default_rng(0)
    place = np.repeat(np.arange(7), 6)
    table = {
        "lat": rng.uniform(40, 50, 7)[place],
        "lon": rng.uniform(0, 10, 7)[place],
        "variable": np.tile(["height", "u", "v"], 14),
        "pressure": np.tile(np.repeat([500.0, 700.0], 3), 7),
        "error": rng.uniform(1, 3, 42),
    }
    errors, sites = pyoi.HeightWindErrors(pyoi.SOAR(400), 15, 3), read_sites(table, "sites")
    departure = rng.normal(0, 5, 42)
    blocks = blocks_of(places_of(sites), np.zeros(42, int), np.log(table["pressure"]))
    whitened, logs = innovations(blocks, sites, departure, errors)
    dense = multivariate_normal(cov=errors.covariance(table) + np.diag(table["error"] ** 2))
    ours = -logs.sum() - whitened @ whitened / 2 - 21 * np.log(2 * np.pi)
    assert ours == pytest.approx(dense.logpdf(departure), 1e-10)


def test_blocks_count_each_datum_once_and_come_near_the_exact_likelihood():
    table = simulated(400, 2, side=15).assign(error=OBSERVATION)
    sites, errors = read_sites(table, "sites"), pyoi.ScalarErrors(pyoi.Gaussian(LENGTH), BACKGROUND)
    blocks = blocks_of(places_of(sites), np.repeat([0, 1], 400), np.full(800, np.nan))
    assert sorted(blocks.volumes.member[blocks.own]) == list(range(800))
    whitened, logs = innovations(blocks, sites, table["value"].to_numpy(), errors)
    dense = multivariate_normal(cov=errors.covariance(table[:400]) + np.eye(400))
    exact = dense.logpdf(table["value"].to_numpy().reshape(2, 400)).sum()
    ours = -logs.sum() - whitened @ whitened / 2 - 400 * np.log(2 * np.pi)
    assert ours == pytest.approx(exact, 0.02)


@pytest.mark.parametrize(
    ("estimator", "family", "gross"),
    [("least-squares", "gaussian", 0), ("likelihood", "soar", 0.01)],
)
def test_recovers_2000_stations_of_10_times(estimator, family, gross):
    table, rng = simulated(2000, 10, family=family, side=40), np.random.default_rng(1)
    table["value"] += (rng.random(len(table)) < gross) * rng.uniform(-25, 25, len(table))
    fit = pyoi.fit(table, estimator=estimator, method=pyoi.Volumes(100))
    assert fit.config["errors"]["ozone"]["correlation"]["family"] == family
    assert found(fit) == pytest.approx((LENGTH, BACKGROUND, OBSERVATION), 0.1)


def test_recovers_height_and_wind():
    rng, levels = np.random.default_rng(0), [850.0, 500.0, 300.0]
    places = pd.DataFrame({"lat": rng.uniform(35, 60, 50), "lon": rng.uniform(0, 35, 50)})
    sites = pd.concat(
        places.assign(variable=name, pressure=level, error=5.0 if name == "height" else 1.5)
        for name in ("height", "u", "v")
        for level in levels
    )
    truth = pyoi.HeightWindErrors(pyoi.SOAR(300), 20, 4, vertical=0.6, coupling=0.6)
    root = np.linalg.cholesky(truth.covariance(sites) + np.diag(sites["error"] ** 2))
    tables = [sites.assign(value=root @ rng.normal(size=450), background=0) for _ in range(6)]
    fit = pyoi.fit(tables, config={"check": {"ranges": {"height": [-1e3, 1e3]}}})
    values = fit.parameters.set_index("parameter")["value"]
    wanted = {"SOAR length_km": 300, "height_std": 20, "wind_std": 4, "wind error": 1.5}
    wanted |= {"vertical": 0.6, "coupling": 0.6}
    assert values[list(wanted)].to_dict() == pytest.approx(wanted, 0.17)


@pytest.mark.parametrize("estimator", ["likelihood", "least-squares"])
def test_scaled_data_give_the_same_length(small, estimator):
    usual = np.array(found(pyoi.fit(small, estimator=estimator)))
    for scale in (1e-5, 1e5):
        fit = pyoi.fit(small.assign(value=small["value"] * scale), estimator=estimator)
        np.testing.assert_allclose(found(fit), usual * [1, scale, scale], 2e-3)


def test_rows_in_any_order_and_threads_give_the_same_fit(small, small_fit):
    other = pyoi.fit(small.sample(frac=1, random_state=0), workers=3)
    assert other.config == pickle.loads(pickle.dumps(small_fit)).config


@pytest.mark.parametrize(
    "spoil",
    [
        lambda table: table.assign(value=3.0),
        lambda table: table.assign(value=3.0).drop(columns="background"),
        lambda table: table.assign(lat=1.0, lon=2.0),
        lambda table: table[:1],
        lambda table: table[:2],
        lambda table: table[:0],
        lambda table: table.assign(value=np.nan),
    ],
)
@pytest.mark.filterwarnings("ignore:no data were used")
def test_cannot_fit(small, spoil):
    with pytest.raises(pyoi.InputError, match="cannot fit, because"):
        pyoi.fit(spoil(small))


def test_a_variable_with_few_data_keeps_its_defaults(small):
    fit = pyoi.fit(pd.concat([small, small[:3].assign(variable="dust")]))
    assert list(fit.config["errors"]) == ["ozone"]
    assert any(note.startswith("not fitted, because dust") for note in fit.notes)


def test_stated_errors_keep_their_ratios(small):
    rng = np.random.default_rng(2)
    error = rng.choice([1.0, 3.0], len(small))
    value = small["value"] + rng.normal(0, np.sqrt(error**2 - 1))
    table = small.assign(value=value, error=error / 2)
    table.loc[0, "error"] = np.nan
    feedback = pyoi.cross_validate(table, config=pyoi.fit(table).config)
    assert feedback["status"][0] == "unused"
    ratio = (feedback["error"] / error)[1:]
    assert ratio.min() == pytest.approx(ratio.max())
    assert ratio.max() == pytest.approx(1, 0.15)


def test_a_given_family_is_kept(small):
    correlation = {"family": "matern", "length_km": 40, "smoothness": 3}
    fit = pyoi.fit(small, config={"errors": {"ozone": {"correlation": correlation}}})
    fitted = fit.config["errors"]["ozone"]["correlation"]
    assert (fitted["family"], fitted["smoothness"]) == ("matern", 3)
    assert 60 < fitted["length_km"] < 130


def test_a_fit_that_predicts_worse_is_not_kept(small, monkeypatch):
    honest = estimators.by_likelihood

    def too_short(*arguments):
        return [replace(f, x=f.x - 3 * (np.arange(len(f.x)) == 0)) for f in honest(*arguments)]

    monkeypatch.setattr(estimators, "by_likelihood", too_short)
    monkeypatch.setattr(estimators, "refined", lambda sample, fitted, workers: fitted)
    fit = pyoi.fit(small)
    assert "so those are kept" in fit.notes[0]
    kept, default = (pyoi.cross_validate(small, config=c)["predicted"] for c in (fit.config, None))
    np.testing.assert_allclose(kept, default, atol=0.01)


def test_the_likelihood_of_200000_data_is_bounded():
    places = np.random.default_rng(0).uniform(0, 5000, (200_000, 2))
    blocks = blocks_of(places, np.zeros(len(places), int), np.ones(len(places)))
    assert np.diff(blocks.volumes.start).max() < 200
    assert 20_000 < len(blocks.own) < 50_000


def test_the_command_writes_what_validate_reads(small, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    small.rename(columns={"value": "o3"}).to_csv("data.csv", index=False)
    assert main(["fit", "data.csv", "--column", "o3=value", "-o", "fit.toml"]) == 0
    assert "Gaussian" in capsys.readouterr().out
    assert (tmp_path / "fit-bins.png").stat().st_size > 10_000
    assert main(["validate", "data.csv", "--config", "fit.toml", "--feedback", "out.csv"]) == 0
    config, feedback = (
        tomllib.loads((tmp_path / "fit.toml").read_text()),
        pyoi.read_feedback("out.csv"),
    )
    assert set(feedback["error"]) == {config["observation_errors"][0]["std"]}
    assert set(feedback["background_error"]) == {config["errors"]["ozone"]["std"]}
    assert main(["fit", "data.csv", "--config", "fit.toml", "-o", "data.csv"]) == 2


def test_the_command_keeps_feedback_files_apart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for i, (_, table) in enumerate(simulated(200, 3, side=10).groupby("time")):
        result = pyoi.analyze(table.drop(columns="time").assign(error=3.0), grid=5)
        write_feedback(result.feedback, f"{i}.csv")
    assert main(["fit", "0.csv", "1.csv", "2.csv", "-o", "fit.toml", "--no-plot"]) == 0
    assert "of 3 times" in capsys.readouterr().out
    rule = tomllib.loads((tmp_path / "fit.toml").read_text())["observation_errors"][0]
    assert rule["override"]
    assert rule["std"] == pytest.approx(OBSERVATION, 0.15)


def test_bob_is_predicted_better_than_by_the_defaults(real_data):
    observations = pyoi.read_observations(real_data / "bob-1991/radiosondes.csv")
    forecast = pyoi.read_background(real_data / "bob-1991/forecast_latlon.nc")
    config = pyoi.fit(observations, forecast, time="1991-08-19T12").config
    both = [
        pyoi.cross_validate(observations, forecast, time="1991-08-19T12", config=given)
        for given in (config, None)
    ]
    used = (both[0]["status"] == "used") & (both[1]["status"] == "used")
    fitted, default = (
        ((table["value"] - table["predicted"])[used] ** 2).groupby(table["variable"]).mean()
        for table in both
    )
    assert len(fitted) == 4
    assert np.sqrt(fitted / default).max() < 1
