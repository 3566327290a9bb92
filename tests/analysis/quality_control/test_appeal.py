"""Real extremes are kept, and lone gross errors are still caught."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree
from simulated_fields import waves

import pyoi


def rejected(table, **config):
    return (
        pyoi.analyze(table, grid=100, config=config).feedback["status"] == "rejected"
    ).to_numpy()


def network(count=800):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 1200, (2, count))
    value = waves(rng, [150, 150], 1.5)(x, y) + rng.normal(0, 0.5, count)
    table = {
        "x": x,
        "y": y,
        "variable": "temperature_2m",
        "value": 280 + value,
        "background": 280.0,
    }
    return pd.DataFrame(table), rng


def front(table, rng):
    return 14.0 * (table["x"] + 0.3 * table["y"] < 330)


def storm(table, rng):
    return (np.hypot(table["x"] - 300, table["y"] - 300) < 170) * rng.normal(0, 5, len(table))


@pytest.mark.parametrize("weather", [front, storm])
def test_extremes_are_kept_beside_lone_gross_errors(weather):
    table, rng = network()
    wrong = np.isin(np.arange(len(table)), np.flatnonzero(table["x"] > 700)[:6])
    table["value"] += weather(table, rng) + wrong * np.resize([9, -9, 9], len(table))
    found, without = rejected(table), rejected(table, check={"appeal": False})
    assert found[wrong].all()
    assert found[~wrong].sum() <= 3
    assert without[~wrong].sum() >= 12


def test_many_scattered_gross_errors_do_not_shelter_one_another():
    table, rng = network(2000)
    wrong = rng.random(2000) < 0.03
    table["value"] += wrong * rng.choice([-1, 1], 2000) * rng.uniform(6, 20, 2000)
    places = table[["x", "y"]].to_numpy()[wrong]
    in_threes = KDTree(places).query(places, [3])[0][:, 0] < 50  # as a real feature would be
    assert in_threes.mean() < 0.2
    assert rejected(table)[wrong][~in_threes].all()


def test_a_station_does_not_bear_itself_out():
    table, _ = network(300)
    ship = table[:4].assign(x=600 + np.arange(4.0) * 30, y=600.0, value=300.0, station="ship")
    assert rejected(pd.concat([table.assign(station=table.index.astype(str)), ship]))[-4:].all()
