"""The papers' values, the page that lists them, and the command that draws their figures."""

from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

from pyoi.cli import main
from pyoi.cli.arguments import PAPERS
from pyoi.plot.charts.papers import figure_of
from pyoi.studies.papers import franke

PAGE = Path(__file__).parents[2] / "docs" / "papers.md"
FIGURES = ["12345", ["correlations"], "12345", "123456", "345678"]
#: F at 2, 5, 10 and 20 degrees, and the RMS error on the network of 1991, from dense NumPy code.
FRANKE = {
    "Bessel, six terms": ([0.9517, 0.7670, 0.5468, 0.3299], 0.2431),
    "damped cosine a 0.4749": ([0.9481, 0.7676, 0.5672, 0.3155], 0.2451),
    "TOAR a 0.4732": ([0.9433, 0.7604, 0.5396, 0.3357], 0.2482),
    "SOAR b 0.2055, A 0.2722": ([0.9530, 0.8003, 0.5570, 0.3332], 0.2548),
    "SOAR b 0.1215": ([0.9748, 0.8756, 0.6572, 0.3020], 0.2830),
    "NSE b 10": ([0.9608, 0.7788, 0.3679, 0.0183], 0.2857),
    "NSE b 14.88, A 0.32": ([0.9878, 0.9274, 0.7529, 0.4317], 0.3569),
}


@cache
def paper(name):
    return import_module(f"pyoi.studies.papers.{name.replace('-', '_')}").paper()


def pairs(name, beginning=""):
    """The published numbers and ours, for each value whose name begins so."""
    values = [value for value in paper(name).values if value.quantity.startswith(beginning)]
    assert values
    return [(np.array(v.published.split(","), float), np.ravel(v.ours)) for v in values]


@pytest.mark.parametrize(("name", "numbers"), list(zip(PAPERS, FIGURES, strict=True)))
def test_the_page_is_current_and_every_figure_is_drawn(name, numbers):
    assert paper(name).table() in PAGE.read_text(encoding="utf-8")
    assert list(paper(name).figures) == list(numbers)
    for panels in paper(name).figures.values():
        for axes in figure_of("", panels).axes:
            curves = [line.get_ydata() for line in axes.lines]
            assert all(np.isfinite(y).all() for y in curves)
            assert curves or len(axes.texts) > 2  # the labels of contours


def test_lorencs_tables_agree_to_the_last_figure():
    for published, ours in pairs("lorenc", "Table 1"):
        assert ours[0] == pytest.approx(published[0], abs=0.06)
        assert_allclose(ours[1:], published[1:], atol=0.001)
    assert_allclose(*pairs("lorenc", "Table 2")[0], atol=0.005)


def test_lorencs_figure_4_fits_the_wave_at_every_scale():
    """Between two data of opposite sign, the weight of their difference is in closed form."""
    for s in (300, 500, 700):
        apart = np.exp(-0.5 * (500 / s) ** 2)
        _, analysis = paper("lorenc").figures["4"][0].lines[f"s = {s} km"]
        assert analysis[0] == pytest.approx(40 + 20 * (1 - apart) / (1 - apart + (7 / 18) ** 2))


def test_balgovinds_table_3():
    assert_allclose(*zip(*pairs("balgovind"), strict=True), atol=0.007)


def test_thiebauxs_height_with_u():
    """By her eq. 6 and the derivative of a factor, and a westerly north of a high."""
    a, c, tau = 6.69, 6.12, np.radians(np.arange(-30, 30.1, 0.5))
    expected = np.hypot(a, c) * np.exp(-c * abs(tau)) * np.sin(a * tau) / a
    assert_allclose(paper("thiebaux").figures["4"][0].contours.z[:, 100], expected, atol=1e-8)


def test_frankes_costs_of_wrong_correlations_in_the_mid_us():
    published, ours = (np.array(side) for side in zip(*pairs("franke"), strict=True))
    assert_allclose(ours[:, 0] - ours[0, 0], published[:, 0] - published[0, 0], atol=0.0035)
    assert (ours >= ours[0]).all()


@pytest.mark.parametrize("label", FRANKE)
def test_frankes_correlations(label):
    assert_allclose(franke.TABLE_1[label][0]([2, 5, 10, 20]), FRANKE[label][0], atol=5.1e-5)


def test_frankes_table_on_a_real_network(real_data):
    table = pd.read_csv(real_data / "bob-1991" / "radiosondes.csv").drop_duplicates("wmo_id")
    table = table[table["lat"].between(27.5, 47.5) & table["lon"].between(-112.5, -82.5)]
    stations = table["lon"].to_numpy() + 112.5, table["lat"].to_numpy() - 27.5
    assert len(table) == 40
    for label, (_, rms) in FRANKE.items():
        found = franke.expected(stations, franke.TABLE_1[label][0]).rms
        assert found == pytest.approx(rms, abs=5.1e-5)


def test_bergman_and_bonners_limits():
    assert_allclose(*zip(*pairs("bergman-bonner", "Equation"), strict=True), atol=5.1e-4)


def test_the_command(tmp_path, capsys):
    folder = tmp_path / "new" / "figures"
    assert main(["figures", "-o", str(folder), "--paper", "thiebaux"]) == 0
    assert "Thiébaux" in capsys.readouterr().out
    assert paper("thiebaux").table() in (folder / "thiebaux.md").read_text(encoding="utf-8")
    assert all(imread(folder / f"thiebaux-{number}.png").std() > 0.05 for number in "12345")
    assert main(["figures", "-o", str(folder / "thiebaux.md")]) == 2
