"""A feedback table in a few lines."""

import numpy as np
import pandas as pd

from pyoi.analysis.observation_set import STATUSES
from pyoi.data.variables import UNITS


def counts(feedback: pd.DataFrame) -> str:
    found = feedback["status"].value_counts()
    return ", ".join(f"{found[status]:,} {status}" for status in STATUSES if status in found)


def fit_table(feedback: pd.DataFrame, after: str = "analysis") -> pd.DataFrame:
    """By variable: counts, and the RMS of the passed data less the background and less `after`."""
    rows = {}
    for variable, data in feedback.groupby("variable", sort=False):
        passed = data[data["status"].isin(["used", "merged"])]
        rejected = int((data["status"] == "rejected").sum())
        if len(passed) or rejected:
            misfits = passed[["background", after]].sub(passed["value"], axis=0)
            before, then = np.sqrt((misfits**2).mean())
            units = UNITS.get(str(variable), "").replace(" s-1", "/s")
            name = str(variable or "value") + (f" ({units})" if units else "")
            rows[name] = len(passed), rejected, before, then, then / before if before else np.nan
    return pd.DataFrame.from_dict(
        rows, "index", columns=["passed", "rejected", "background", after, "ratio"]
    )


def coverage(feedback: pd.DataFrame) -> str:
    """Of a cross-validation: how often the interval held the data, the rejected among them."""
    judged = feedback[feedback["lower"].notna().to_numpy()]
    held = (
        judged["value"]
        .between(judged["lower"], judged["upper"])
        .groupby(judged["variable"].to_numpy(), sort=False)
    )
    shares = ", ".join(
        f"{share:.1%} of {name or 'the values'}" for name, share in held.mean().items()
    )
    return f"The 95% interval held {shares}" if shares else ""


def reasons(feedback: pd.DataFrame, status: str) -> str:
    found = feedback["reason"][(feedback["status"] == status).to_numpy()].value_counts()
    return "; ".join(f"{count:,} {reason}" for reason, count in found.items())


def summary(feedback: pd.DataFrame, timings: dict[str, float], after: str = "analysis") -> str:
    lines = [f"{len(feedback):,} data: {counts(feedback) or 'none'}"]
    lines += [f"  {s}: {text}" for s in ("rejected", "unused") if (text := reasons(feedback, s))]
    if len(table := fit_table(feedback, after)):
        lines += ["", "RMS difference from the data that passed"]
        lines += [table.to_string(float_format="{:.3g}".format, na_rep="-"), ""]
    if not timings:
        return "\n".join(lines).rstrip()
    stages = ", ".join(f"{name} {seconds:.2f}" for name, seconds in timings.items())
    return "\n".join([*lines, f"{sum(timings.values()):.2f} s: {stages}"])
