"""The report, and the pictures that it is made of."""

import base64
import io
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.contour import ContourSet

import pyoi
from pyoi import plot
from pyoi.analysis.diagnostics.departure_statistics import fits_by_level
from pyoi.cli import main
from pyoi.plot.report import page as report

NASTY = "<script>alert(1)</script><img src=\"x\" onerror='y'>&amp; $\\bad{$"
ERRORS = pyoi.ScalarErrors(pyoi.Gaussian(400), std=1)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def observed(count=60):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"lat": rng.uniform(42, 58, count), "lon": rng.uniform(2, 28, count)})
    table = table.assign(variable="temperature_2m", error=0.5, value=281 + np.sin(table["lon"] / 5))
    table["station"], table["platform"] = [f"S{i}" for i in range(count)], "synop"
    table.loc[3, ["station", "platform", "value"]] = NASTY, NASTY, 299
    table.loc[4, "value"], table.loc[5, "platform"] = 290, NASTY
    return table


@pytest.fixture(scope="module")
def forecast():
    """Global, with fewer points in a row towards the poles."""
    rows = [(y, round(180 * np.cos(np.radians(y)))) for y in np.arange(-87.0, 88, 2)]
    lat = np.concatenate([np.full(n, y) for y, n in rows])
    lon = np.concatenate([np.arange(n) * 360 / n for _, n in rows])
    field = ("values", 280 + 0.01 * lat, {"units": "K"})
    return xr.Dataset({"t2m": field}, {"lat": ("values", lat), "lon": ("values", lon)})


@pytest.fixture(scope="module")
def result(forecast):
    return pyoi.analyze(observed(), forecast, ERRORS)


@pytest.fixture(scope="module")
def page(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    plot.write_report(replace(result, notes=[NASTY]), path, title=NASTY)
    return Page(path)


def test_text_from_the_input_stays_text(page):
    assert page.texts.count(NASTY) == 5  # title, heading, note, station and platform
    assert "script" not in dict(page.tags)
    assert not any(name.startswith("on") for _, attributes in page.tags for name in attributes)


def test_the_page_holds_its_own_pictures_and_links_to_nothing_else(page):
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 4
    for source in sources:
        content = base64.b64decode(source.removeprefix("data:image/png;base64,"), validate=True)
        assert matplotlib.image.imread(io.BytesIO(content)).std() > 0.05
    anchors = {f"#{attributes['id']}" for _, attributes in page.tags if "id" in attributes}
    assert {attributes["href"] for _, attributes in page.tags if "href" in attributes} == anchors


def test_rejected_data_are_listed_worst_first_with_their_reasons(page, result, monkeypatch):
    rejected = result.feedback.query("status == 'rejected'")
    assert list(rejected.index) == [3, 4]
    assert page.texts.index("299") < page.texts.index("290")
    assert set(rejected["reason"]) <= set(page.texts)
    monkeypatch.setattr(report, "_MOST_REJECTED", 1)
    cut = "".join(report._rejected(result.feedback))
    assert "1 of 2" in cut
    assert ">S4<" not in cut


def test_a_global_reduced_grid_is_contoured_where_the_data_are(result):
    axes = plot.analysis_map(result, departures=True).axes
    assert -25 < axes[0].get_xlim()[0] < 2 < 28 < axes[0].get_xlim()[1] < 55
    assert any(isinstance(drawn, ContourSet) for drawn in axes[0].collections)
    passed = result.feedback.query("status != 'rejected'")
    dots = axes[3].collections[-1].get_array()
    np.testing.assert_allclose(dots, passed["value"] - passed["background"])


def test_departures_by_level_leave_out_what_did_not_pass():
    feedback = pd.DataFrame(
        {
            "variable": "height",
            "pressure": [500, 503, 498, 850, 840, 700],
            "value": [3, -4, 100, 2, 2, 50],
            "background": 0.0,
            "analysis": [2, -3, 0, 1, 1.5, 0],
            "status": ["used", "merged", "rejected", "used", "used", "unused"],
        },
        index=[0] * 6,
    )
    fits = fits_by_level(feedback).set_index("pressure").drop(columns="variable")
    np.testing.assert_allclose(fits.loc[500], [2, 1, -0.5, 12.5**0.5, 0, 1])
    np.testing.assert_allclose(fits.loc[850], [2, 0, 2, 2, 0.75, 0.625**0.5])
    line = plot.departure_chart(feedback).axes[0].lines[0]
    np.testing.assert_allclose(line.get_xydata(), [[2, 850], [12.5**0.5, 500]])
    with pytest.raises(pyoi.InputError, match="no column 'status'"):
        plot.departure_chart(observed())


def test_coverage_counts_stations_by_what_became_of_them(result):
    def labels(table):
        return plot.coverage_map(table).axes[0].get_legend_handles_labels()[1]

    assert "synop read (58)" in labels(observed())
    feedback = result.feedback.assign(platform="")
    feedback.loc[:1, "status"] = "unused"
    assert labels(feedback) == ["used (56)", "some data rejected (2)", "no data used (2)"]


def test_an_analysis_without_data_has_a_page(forecast, tmp_path):
    with pytest.warns(pyoi.AnalysisWarning, match="no data were used"):
        empty = pyoi.analyze(observed().iloc[:0], forecast, ERRORS, grid=30)
    plot.write_report(empty, tmp_path / "empty.html")
    assert "No datum passed." in Page(tmp_path / "empty.html").texts


def test_the_command_writes_a_report_but_not_over_an_input(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    observed().assign(units="K").to_csv("obs.csv", index=False)
    line = ["analyze", "obs.csv", "--grid", "2", "-o", "a.nc", "--report"]
    assert main([*line, "obs.csv"]) == 2
    assert "an input" in capsys.readouterr().err
    assert main([*line, "a.html"]) == 0
    assert NASTY in Page(tmp_path / "a.html").texts
