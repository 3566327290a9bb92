"""A diagnosis as the settings for the next analyses."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.config.error_models import COUPLED
from pyoi.analysis.config.settings import Settings
from pyoi.covariance.observation_errors import ObservationErrors

_COUPLED_SIZES = {"height": "height_std", "u": "wind_std", "v": "wind_std"}


def suggested_settings(diagnosis: pd.DataFrame, old: Settings) -> tuple[Settings, list[str]]:
    """The old settings with new sizes of errors, and notes on what they cannot hold."""
    rows = diagnosis[diagnosis["count"] > 0]
    rules, notes = _rules(rows)
    # A rule with a correlation stays, as a row takes its size and its correlation separately.
    renewed = [rule.selection for rule in rules]
    kept = [r for r in old.observation_errors if r.correlated or r.selection not in renewed]
    errors = {name: dict(arguments) for name, arguments in old.errors.items()}
    places = [_place(variable, old) for variable in rows["variable"]]
    for place in dict.fromkeys(filter(None, places)):
        own = rows[[other == place for other in places]]
        errors.setdefault(place[0], {})[place[1]] = _profile(own, "suggested_background_error")
    if (rows["variable"] == "").any():
        notes.append("Data with no variable get no background error, as settings go by its name.")
    return replace(old, errors=errors, observation_errors=(*rules, *kept)), notes


def _rules(rows: pd.DataFrame) -> tuple[list[ObservationErrors], list[str]]:
    rules, notes = [], []
    for (platform, variable), own in rows.groupby(["platform", "variable"]):
        if own["pressure"].duplicated().any():
            notes.append(
                f"{platform} {variable}".strip()
                + " keeps its errors: two layers have one top, and a rule goes by the top."
            )
        elif variable or (rows["variable"] == "").all():
            std = _profile(own, "suggested_error")
            names: dict[str, Any] = {"variable": variable or None, "platform": platform}
            rules.append(ObservationErrors(std, override=True, **names))
    return rules, notes


def _place(variable: str, old: Settings) -> tuple[str, str] | None:
    """The table and the key of a variable's background error. A thickness has none of its own."""
    if variable in old.errors or variable not in (*_COUPLED_SIZES, "thickness", ""):
        return variable, "std"
    return (COUPLED, _COUPLED_SIZES[variable]) if variable in _COUPLED_SIZES else None


def _profile(rows: pd.DataFrame, column: str) -> float | dict[float, float]:
    def size(own: pd.DataFrame) -> float:
        return float(f"{np.sqrt(np.average(own[column] ** 2, weights=own['count'])):.3g}")

    levels: Any = rows.groupby("pressure")
    return {float(level): size(own) for level, own in reversed(list(levels))} or size(rows)
