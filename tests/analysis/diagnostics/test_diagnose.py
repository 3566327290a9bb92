import weakref

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

import pyoi
from pyoi.cli import main
from pyoi.io.output.feedback import write_feedback


def table(**columns):
    usual = {"value": [1.0], "error": 1.0, "background": 0.0, "background_error": 2.0}
    rows = max(np.size(column) for column in (*columns.values(), 1))
    return pd.DataFrame(usual | {"value": np.ones(rows), "status": "used"} | columns)


def analyses(count, error=1.0, background=1.0, length=400, n=150, seed=0):
    """Feedback by dense algebra. The true errors are 1 and 2; the assumed are factors of them."""
    rng = np.random.default_rng(seed)
    sites = {"lat": rng.uniform(30, 60, n), "lon": rng.uniform(0, 45, n)}
    true = pyoi.ScalarErrors(pyoi.Gaussian(length), 2).covariance(sites)
    root, assumed = np.linalg.cholesky(true + np.eye(n)), background**2 * true
    inverse = np.linalg.inv(assumed + error**2 * np.eye(n))
    gain = assumed @ inverse
    for _ in range(count):
        value = root @ rng.standard_normal(n)
        yield table(
            **sites,
            value=value,
            error=error,
            background_error=2.0 * background,
            analysis=gain @ value,
            analysis_error=np.sqrt(np.diag(assumed - gain @ assumed)),
            check_residual=inverse @ value / np.diag(inverse),
            check_error=np.diag(inverse) ** -0.5,
        )


def only(*arguments, **options):
    found = pyoi.diagnose(*arguments, **options)
    assert len(found) == 1
    return found.iloc[0]


def test_the_equations_by_hand():
    row = only(
        table(
            value=[3, -1, 50, 70],
            status=["used", "merged", "rejected", "unused"],
            analysis=[2, -1, 0, 0],
            analysis_error=0.5,
            check_residual=[2, np.nan, 50, 70],
            check_error=1.5,
        )
    )
    assert (row["count"], row.rejected, row.rejected_share, row.bias) == (2, 1, 1 / 3, 1)
    found = row[["background_error_39", "background_error_41", "error_42", "error_43"]]
    assert list(found**2) == pytest.approx([4, 2.75, 2.75, 0.75])
    assert row.chi_squared == 1


def test_right_errors_are_confirmed():
    row = only(analyses(30, n=300))
    assert list(row[["error_42", "error_43", "suggested_error"]]) == pytest.approx([1] * 3, 0.03)
    sizes = row[["background_error_39", "background_error_41", "suggested_background_error"]]
    assert list(sizes) == pytest.approx([2] * 3, 3 * row.background_uncertainty)
    assert row.background_uncertainty < 0.04
    assert row.effective_count < row["count"] / 2


@pytest.mark.parametrize("error", [0.5, 1, 2])
@pytest.mark.parametrize("background", [0.5, 2])
def test_wrong_errors_are_recovered_in_one_pass(error, background):
    row = only(analyses(16, error, background, n=300))
    assert row.suggested_error == pytest.approx(1, 0.06)
    assert row.suggested_background_error == pytest.approx(2, 0.1)
    # The test sees only the sum of the variances, which is right in one of these.
    assert (row.p_value < 1e-3) == (error**2 + 4 * background**2 != 5)


def test_the_test_is_calibrated_where_a_plain_one_is_not():
    trials = list(analyses(180, n=100, length=700))
    rows = pyoi.diagnose(
        pd.concat(t.assign(platform=str(j)) for j, t in enumerate(trials[i::3])) for i in range(3)
    )
    plain = chi2.sf(rows["chi_squared"] * rows["count"], rows["count"])
    assert np.mean(np.abs(plain - 0.5) > 0.475) > 0.25
    assert (rows["p_value"] < 0.05).mean() <= 0.15


def test_isolated_data_give_only_the_sum():
    row = only(analyses(20, error=2, length=1))
    total = np.hypot(row.suggested_error, row.suggested_background_error)
    assert total == pytest.approx(np.sqrt(5), 0.04)
    assert row.error_uncertainty > 0.25


def test_without_the_analysis_error_the_suggestion_goes_part_of_the_way():
    tables = (t.drop(columns=["check_residual", "check_error"]) for t in analyses(20, error=2))
    row = only(t.assign(analysis_error=np.nan) for t in tables)
    assert row[["background_error_41", "error_42", "error_43"]].isna().all()
    assert 1 < row.suggested_error < 1.5


def test_tables_are_not_kept():
    seen = []

    def watched():
        for one in analyses(6):
            assert sum(earlier() is not None for earlier in seen) <= 1
            seen.append(weakref.ref(one))
            yield one

    assert only(watched())["count"] == 900


@settings(max_examples=4)
@given(st.floats(1e-5, 1e5))
def test_units_and_order_do_not_matter(scale):
    tables = list(analyses(2, error=2, n=30))
    sizes = [name for name in tables[0] if name not in ("lat", "lon", "status")]
    row, other = only(tables), only(t.assign(**t[sizes] * scale)[::-1] for t in tables[::-1])
    assert other.suggested_error == pytest.approx(scale * row.suggested_error, 1e-4)
    assert other.p_value == pytest.approx(row.p_value)


def test_levels_are_binned_and_layers_kept_apart():
    many = table(variable="u", pressure=np.linspace(480, 520, 99))
    layers = table(variable="thickness", pressure=500, pressure_bottom=[1000, 700])
    found = pyoi.diagnose([many, table(variable="height", pressure=975), layers])
    assert found["pressure"].tolist() == [975, 500, 500, 500]
    assert found["pressure_bottom"].fillna(0).tolist() == [0, 1000, 700, 0]
    assert pyoi.diagnose(many, levels=[490, 510])["pressure"].tolist() == [510, 490]


def test_degenerate_rows():
    assert only(table(status=["rejected"])).rejected_share == 1
    assert only(table(value=[0.0], analysis=0.0, analysis_error=0.9)).suggested_error > 0.5
    assert only(table(error=[0.0], analysis=1.0, analysis_error=0.0)).suggested_error == 0


@pytest.mark.parametrize(
    ("feedback", "options", "message"),
    [
        ([], {}, "no datum"),
        (table(status=["unused"]), {}, "no datum"),
        ([table(), table().drop(columns="error")], {}, r"feedback\[1\] has no column 'error'"),
        (table(value=["high"]), {}, "holds text"),
        (None, {}, "NoneType"),
        (table(), {"levels": [50000]}, "hPa"),
        (table(), {"tile_km": 0}, "tile_km"),
    ],
)
def test_bad_input(feedback, options, message):
    with pytest.raises(pyoi.InputError, match=message):
        pyoi.diagnose(feedback, **options)


def test_the_command_writes_settings_that_the_next_analysis_uses(tmp_path, capsys):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"lat": rng.uniform(30, 60, 400), "lon": rng.uniform(0, 45, 400)}).assign(
        variable=rng.choice(["height", "u", "v", "temperature"], 400),
        pressure=rng.choice([850, 500], 400),
        platform=rng.choice(["sonde", ""], 400),
        value=rng.normal(0, 2, 400),
        background=0.0,
        error=1.5,
    )
    data.loc[:30, ["variable", "pressure"]] = "temperature_2m", np.nan
    old, new, path = (tmp_path / name for name in ("old.toml", "new.toml", "feedback.csv"))
    old.write_text('[errors.temperature]\ncorrelation = {family = "gaussian", length_km = 123}\n')
    result = pyoi.analyze(data, grid=10, config=old)
    write_feedback(result.feedback, path)
    assert main(["diagnose", str(path), "--config", str(old), "-o", str(new)]) == 0
    assert "sonde height" in capsys.readouterr().out
    first = pyoi.diagnose(result)
    pd.testing.assert_frame_equal(first, pyoi.diagnose(path))

    again = pyoi.analyze(data, grid=10, config=new)
    second = pyoi.diagnose(again)
    for name in ("error", "background_error"):
        np.testing.assert_allclose(second[name], first[f"suggested_{name}"], 0.01)
    assert "Gaussian of 123 km" in " ".join(again.notes)
    assert main(["diagnose", str(path), "-o", str(path)]) == 2


def test_layers_with_one_top_get_no_rule(tmp_path, capsys):
    layers = table(lat=0, lon=0, variable="thickness", pressure=500, pressure_bottom=[1000, 700])
    write_feedback(layers, tmp_path / "f.csv")
    assert main(["diagnose", str(tmp_path / "f.csv"), "-o", str(tmp_path / "s.toml")]) == 0
    assert "thickness keeps its errors" in capsys.readouterr().out
    assert "observation_errors" not in (tmp_path / "s.toml").read_text()
