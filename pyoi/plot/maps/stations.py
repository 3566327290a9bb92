"""Stations on a map: those used, by platform, and those with a rejected datum."""

from itertools import cycle, islice

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from pyoi.covariance.background_errors import HEIGHT_WIND
from pyoi.plot.maps.frame import Frame, positions
from pyoi.plot.selection import Slice

_MOST_NAMES = 20
_NEAR_M = 10
# With more rejected stations than this, the map is too full for names or large marks.
_CROWD = 60
_MOST_PLATFORMS = 6
_REJECTED = "#c4161c"
_STYLES = [
    ("#0b5394", "o"),
    ("#2a9d8f", "s"),
    ("#e69f00", "^"),
    ("#8e6bbf", "D"),
    ("#56b4e9", "v"),
    ("#666666", "P"),
]


def stations(feedback: pd.DataFrame, statuses: list[str], frame: Frame) -> pd.DataFrame:
    """Each place on the map with a datum of these statuses: x, y, name, platform; worst first."""
    data = feedback[feedback["status"].isin(statuses).to_numpy()]
    if {"value", "background", "error"} <= set(data):
        misfit = (data["value"] - data["background"]).abs() / data["error"]
        data = data.iloc[np.argsort(-misfit.to_numpy(float), kind="stable")]
    lat, lon = positions(data, frame.plane)
    table = pd.DataFrame(
        {
            "x": frame.x(lon),
            "y": lat,
            "name": _text(data, "station"),
            "platform": _text(data, "platform"),
        }
    )
    return table[frame.holds(lat, lon)].drop_duplicates()


def behind(feedback: pd.DataFrame, shown: Slice) -> pd.DataFrame:
    """The data of a map's variable, or of those analysed with it, within 5% of its level."""
    together = HEIGHT_WIND if shown.variable in HEIGHT_WIND else [shown.variable]
    data = feedback[feedback["variable"].isin(together)] if "variable" in feedback else feedback
    if shown.level is None or shown.vertical.name not in data:
        return data
    reach = max(0.05 * abs(shown.level), 0 if shown.vertical.logarithmic else _NEAR_M)
    return data[np.abs(data[shown.vertical.name].to_numpy(float) - shown.level) <= reach]


def _text(data: pd.DataFrame, column: str) -> list[str]:
    """A column as short labels of one line, blank where it is missing."""
    if column not in data:
        return [""] * len(data)
    labels = (" ".join(text.split()) for text in data[column].astype("string").fillna(""))
    return [label if len(label) <= 20 else label[:19] + "…" for label in labels]


def mark_used(axes: Axes, used: pd.DataFrame, word: str = "used") -> None:
    """The rarer a platform, the larger its marks and the nearer the top."""
    if used["platform"].nunique() > _MOST_PLATFORMS:
        used = used.assign(platform="")
    groups = sorted(used.groupby("platform"), key=lambda group: len(group[1]))
    for rank, ((platform, places), (color, marker)) in enumerate(zip(groups, cycle(_STYLES))):
        axes.scatter(
            places["x"],
            places["y"],
            np.clip(400 / np.sqrt(len(places) * len(groups)) - 1, 1.5, 18),
            color=color,
            marker=marker,
            linewidths=0,
            zorder=5 - rank / 10,
            label=f"{platform} {word} ({len(places):,})".strip(),
        )


def mark_idle(axes: Axes, unused: pd.DataFrame, judged: pd.DataFrame) -> None:
    """The places that have no datum but unused ones."""
    places = unused[["x", "y"]].drop_duplicates()
    idle = places[~np.isin(places["x"] + 1j * places["y"], judged["x"] + 1j * judged["y"])]
    if len(idle):
        label = f"no data used ({len(idle):,})"
        axes.scatter(idle["x"], idle["y"], 12, fc="none", ec="#777777", lw=0.6, label=label)


def mark_rejected(axes: Axes, rejected: pd.DataFrame) -> None:
    if rejected.empty:
        return
    few = len(rejected) <= _CROWD
    axes.scatter(
        rejected["x"],
        rejected["y"],
        55 if few else 22,
        color=_REJECTED,
        marker="X",
        edgecolors="white",
        linewidths=0.6 if few else 0.3,
        zorder=6,
        clip_on=False,
        label=f"some data rejected ({len(rejected):,})",
    )


def name_rejected(axes: Axes, rejected: pd.DataFrame, frame: Frame) -> None:
    """Name the first stations, each on a side where it covers no other."""
    if len(rejected) > _CROWD:
        return
    # Places in points, on a panel of about the usual width.
    width = 400 * min(1.0, frame.aspect)
    scale = width / (frame.east - frame.west) * np.array([1, frame.stretch])
    places = (rejected[["x", "y"]].to_numpy() - [frame.west, frame.south]) * scale
    taken = [(x, y, 4.0) for x, y in places]
    for (x, y), station in islice(zip(places, rejected.itertuples(), strict=True), _MOST_NAMES):
        name = str(station.name)
        half = 3.0 * len(name)
        offsets = [(side * (half + 6), up) for up in (4, -7, 13, -16) for side in (1, -1)]
        clashes = [
            sum(abs(x + dx - a) < half + w and abs(y + dy - b) < 9 for a, b, w in taken)
            + 9 * (not (half < x + dx < width - half and 5 < y + dy < width / frame.aspect - 5))
            for dx, dy in offsets
        ]
        dx, dy = offsets[int(np.argmin(clashes))]
        taken.append((x + dx, y + dy, half))
        axes.annotate(
            name,
            (station.x, station.y),
            (dx - np.sign(dx) * half, dy),
            textcoords="offset points",
            ha="left" if dx > 0 else "right",
            va="center",
            fontsize=8,
            fontweight="bold",
            color=_REJECTED,
            path_effects=[withStroke(linewidth=2.2, foreground="white")],
            parse_math=False,
            usetex=False,
            zorder=7,
        )


def legend(axes: Axes) -> None:
    """A key to the marks, under the panel."""
    if not axes.get_legend_handles_labels()[0]:
        return
    key = axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=2.2,
        ncols=3,
        fontsize=8,
        frameon=False,
        handletextpad=0.1,
        columnspacing=1.2,
    )
    for text, handle in zip(key.get_texts(), key.legend_handles, strict=True):
        text.set_parse_math(False)
        handle.set(sizes=[30])  # type: ignore[union-attr]
