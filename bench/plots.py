"""The pictures of docs/benchmarks.md."""

from itertools import cycle

import scaling
import targets
from matplotlib.figure import Figure

from pyoi.plot.files import save

_OURS, _PEER, _MISSED = "#0b5394", "#777777", "#c4161c"


def draw(results, folder):
    """The path of each picture for which there are figures."""
    drawn = {}
    for name, make in (("targets", _targets), ("accuracy", _accuracy), ("scaling", _scaling)):
        if figure := make(results):
            save(figure, drawn.setdefault(name, folder / f"benchmarks-{name}.png"))
    return drawn


def _figure(width, height, columns=1):
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    panels = figure.subplots(1, columns, squeeze=False)[0]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, panels


def _targets(results):
    groups = results.groups()
    found = [(t, measured[0]) for t in targets.RATIOS if (measured := t.measure(groups))]
    if not found:
        return None
    figure, (axes,) = _figure(9.5, 1.1 + 0.33 * len(found))
    for row, (target, ratio) in enumerate(found):
        axes.barh(row, ratio - 1, 0.6, 1, color=_OURS if ratio >= target.least else _MISSED)
        axes.plot(target.least, row, "k|", markersize=17, markeredgewidth=2)
        words = f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"
        place = max(ratio, target.least), row
        axes.annotate(words, place, (6, 0), textcoords="offset points", va="center", fontsize=9)
    axes.set_yticks(range(len(found)), [f"{t.work} / {t.against}" for t, _ in found], fontsize=9)
    axes.set(xscale="log", xlabel="times as fast; the black mark is the target")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(right=2.5 * axes.get_xlim()[1])
    axes.invert_yaxis()
    return figure


def _accuracy(results):
    groups = {
        title: scored
        for title, entries in results.groups().items()
        if title.startswith(("regional:", "small:", "global:"))
        if (scored := [e for e in entries.values() if e.error is not None and "(" not in e.name])
    }
    if not groups:
        return None
    figure, panels = _figure(4 * len(groups), 4.2, len(groups))
    names = dict.fromkeys(entry.name for entries in groups.values() for entry in entries)
    styles = dict(zip(names, cycle("osD^vP*X"), strict=False))
    for axes, (title, entries) in zip(panels, groups.items(), strict=True):
        for entry in entries:
            color = _OURS if entry.name.startswith("pyoi") else _PEER
            place = entry.value, 100 * entry.error
            axes.semilogx(*place, styles[entry.name], color=color, label=entry.name, clip_on=False)
        axes.set(xlabel="seconds", ylabel="error, % of the exact increment")
        axes.set_ylim(0, 115 * max(entry.error for entry in entries) + 0.01)
        axes.set_title(title, fontsize=9)
        axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    return figure


def _scaling(results):
    if not (study := scaling.Study.of(results)):
        return None
    figure, (times, rates) = _figure(9.5, 3.8, 2)
    orders, ours = study.orders, study.seconds["pyoi"]
    for name, color in (("pyoi", _OURS), ("dpotrf", _PEER)):
        times.loglog(orders, study.seconds[name], "o-", color=color, markersize=3, label=name)
        rates.semilogx(orders, study.gigaflops(name), "o-", color=color, markersize=3, label=name)
    times.loglog(orders, (ours / orders**3.0).min() * orders**3.0, "k:", label="N³")
    rates.semilogx(orders, study.gigaflops("dgemm"), "k--", label="dgemm")
    times.set(ylabel="seconds for a Cholesky factor")
    rates.set(ylabel="GFLOP/s", ylim=(0, None))
    for axes in (times, rates):
        axes.set_xticks(orders[::2], map(str, orders[::2]))
        axes.set_xticks([], minor=True)
        axes.set_xlabel("order N")
        axes.legend()
    return figure
