"""Balgovind, Dalcher, Ghil and Kalnay (1983): zonal correlations of the stochastic model."""

import numpy as np

from pyoi.stochastic import ErrorModel
from pyoi.studies.papers.figure_data import Panel, Paper, Points, Value

_TABLE_3 = {
    10: "0.849, 0.857",
    50: "0.640, 0.685",
    100: "0.536, 0.609",
    150: "0.479, 0.568",
    270: "0.405, 0.515",
}
# The paper does not give its sample. This one was chosen to agree with its table.
_LATITUDES, _KM = np.arange(0.0, 57, 4), np.arange(0.0, 4001, 200)


def paper() -> Paper:
    tables = {c0: ErrorModel(c0).correlation_by_distance(_LATITUDES, _KM) for c0 in _TABLE_3}
    by_latitude = {f"{_LATITUDES[i]:g}°": (_KM, tables[150][i]) for i in (0, 4, 7, 10, 14)}
    by_c0 = {f"c₀ = {c0}": (_KM, table[10]) for c0, table in tables.items()}
    series, simulated = (
        (_KM, ErrorModel(150).correlation_by_distance(40, _KM, method))
        for method in ("series", "monte-carlo")
    )
    panels = [
        _panel("By latitude, for c₀ = 150", dict(by_latitude)),
        _panel("By c₀, at 40°", dict(by_c0)),
        _panel(
            "By method, for c₀ = 150 at 40°",
            {"covariance equation": by_c0["c₀ = 150"], "series": series},
            {"Monte Carlo": simulated},
        ),
    ]
    values = [
        Value(
            f"Table 3, mean and RMS correlation for c₀ = {c0}",
            _TABLE_3[c0],
            [table.mean(), np.sqrt((table**2).mean())],
            3,
        )
        for c0, table in tables.items()
    ]
    return Paper("Balgovind, Dalcher, Ghil and Kalnay (1983)", {"correlations": panels}, values)


def _panel(title: str, lines: dict[str, Points], marks: dict[str, Points] | None = None) -> Panel:
    return Panel(title, "km along the circle of latitude", "correlation", lines, marks or {})
