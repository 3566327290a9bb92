"""The results as tables, for the terminal and for docs/."""

import re

import scaling
import targets
from results import OURS

from pyoi.io.atomic import replacing

DATA, PAGE = "benchmarks.json", "benchmarks.md"
SKIPPED = "skipped"
_SETS = ("avx512", "avx2", "baseline")
_MIXED = " †"
_NOTABLE = 1.15  # a change in time that is more than the usual noise


def amount(value, unit="s"):
    if unit == "share":
        return f"{value:.0%}"
    if unit == "RMS":
        return f"{value:.4g}"
    if unit != "s":
        return f"{_three_figures(value)} {unit}"
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{_three_figures(value * scale)} {unit}"


def _three_figures(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _ratio(peer, ours):
    return f"{_three_figures(peer.value / ours.value)}×" + _MIXED * (peer.run != ours.run)


def _error(entry):
    if entry.error is None:
        return ""
    return "exact" if entry.error < 1e-9 else f"{100 * entry.error:.2g}%"


def _table(header, rows):
    """Markdown that lines up on a terminal too. Empty columns are left out."""
    columns = [c for c in zip(header, *rows, strict=True) if any(c[1:])]
    columns = [[cell.replace("|", r"\|") for cell in column] for column in columns]
    widths = [max(3, *map(len, column)) for column in columns]
    lines = [list(map(str.ljust, row, widths)) for row in zip(*columns, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if columns else ""


def _machines(results):
    runs = list(results.machines.values())
    files = [
        ", ".join(sorted({e.file for e in results.entries.values() if e.run == run}))
        for run in results.machines
    ]
    rows = [[key, *(run[key] for run in runs)] for key in runs[0]]
    return _table(["run", *results.machines], rows + [["files", *files]] * (len(runs) > 1))


def _verdict(margin, noisy=True):
    """`margin` is above 1 where the target is met."""
    word = "met" if margin >= 1 else "**missed**"
    return f"{word}, within the noise" if noisy and 1 / _NOTABLE < margin < _NOTABLE else word


def _ratio_row(target, results):
    groups = results.groups()
    row = [target.work, target.against, f"{target.least:.3g}×"]
    if (found := target.measure(groups)) is None:
        return [*row, "", "not measured", "", "", *[""] * len(_SETS)]
    ratio, ours, peer = found
    verdict = (
        f"{_verdict(ratio / target.least)}, on {results.machines[ours.run]['instruction set']}"
    )
    row[1] += f" ({peer.name})" if "fastest" in target.against else ""
    others = (target.measure(groups, f" ({name})") for name in _SETS)
    elsewhere = [_ratio(other[2], other[1]) if other else "" for other in others]
    return [*row, _ratio(peer, ours), verdict, _error(ours), _error(peer), *elsewhere]


def _limit_row(limit, results):
    for (group, name), entry in results.entries.items():
        if group.startswith(limit.group) and name == limit.name:
            verdict = _verdict(limit.most / entry.value, entry.unit not in ("RMS", "MB"))
            most, value = (amount(x, entry.unit) for x in (limit.most, entry.value))
            return [limit.work, most, value, verdict]
    return [limit.work, "", "", "not measured"]


def _cost_row(cost, results):
    row = [f"{cost.work}, over {cost.against}", f"{cost.most:g}×"]
    if (ratio := cost.measure(results.groups())) is None:
        return [*row, "", "not measured"]
    return [*row, f"{_three_figures(ratio)}×", _verdict(cost.most / ratio, cost.timed)]


def _targets(results, unmeasured):
    header = ["work", "against", "target", "reached", "", "pyoi's error", "the peer's"]
    ratios = [_ratio_row(target, results) for target in targets.RATIOS]
    limits = [_limit_row(limit, results) for limit in targets.LIMITS]
    limits += [_cost_row(cost, results) for cost in targets.COSTS]
    if not unmeasured:
        ratios, limits = ([r for r in rows if "not measured" not in r] for rows in (ratios, limits))
    return [
        _table([*header, *(f"on {name}" for name in _SETS)], ratios),
        _table(["what", "under", "reached", ""], limits),
    ]


def _change(entry, earlier):
    before = earlier.entries.get(entry.key) if earlier else None
    if not (before and before.value):
        return ""
    ratio = entry.value / before.value
    return f"{ratio - 1:+.0%}" + (" (worse)" if ratio > _NOTABLE else "")


def _jobs(results, earlier=None):
    """A table for each file."""
    files = {}
    for title, entries in results.groups().items():
        compared = earlier and any(entry.key in earlier.entries for entry in entries.values())
        if title == SKIPPED or (title == scaling.GROUP and not compared):  # it has its own table
            continue
        ours = entries.get(OURS)
        for entry in sorted(entries.values(), key=lambda entry: entry.name != OURS):
            rows = files.setdefault(entry.file, {})
            first = not any(group == title for group, _ in rows)
            rows[entry.key] = [
                title * first,
                entry.name,
                amount(entry.value, entry.unit),
                _ratio(entry, ours) if ours and entry is not ours else "",
                _error(entry),
                _change(entry, earlier),
                entry.note,
            ]
    header = ["job", "method", "best", "over pyoi's", "error", "since the saved run", "note"]
    return {file: _table(header, list(rows.values())) for file, rows in sorted(files.items())}


def _skipped(results):
    reasons = results.groups().get(SKIPPED, {})
    return f"Skipped: {'; '.join(reasons)}." if reasons else ""


def _scaling(results):
    study = scaling.Study.of(results)
    return [study.in_words(), _table(*study.table(amount))] if study else []


def _joined(paragraphs):
    return "\n\n".join(paragraph for paragraph in paragraphs if paragraph)


def summary(new, earlier):
    """This run alone, with its changes since an earlier one."""
    processors = [{m["processor"] for m in r.machines.values()} for r in (new, earlier)]
    warning = "The saved run was on another processor." * bool(processors[1] - processors[0])
    tables = [*_jobs(new, earlier).values(), *_scaling(new), *_targets(new, unmeasured=False)]
    return _joined([_machines(new), warning, *tables, _skipped(new)])


def write(results, folder):
    """Gives the paths."""
    import plots  # only a run that writes should wait for matplotlib

    results.save(folder / DATA)
    drawn = plots.draw(results, folder)

    def picture(name, words):
        return f"![{words}]({drawn[name].name})" if name in drawn else ""

    paragraphs = [
        "# Benchmarks",
        "`make bench` writes this page; the method is in `performance.md`. Times are the best of "
        "their rounds, or the median of several such, on one thread unless stated. "
        "An error is the RMS difference from the exact "
        "solution, as a share of its RMS. Where a target covers several sizes, the worst is given.",
        _machines(results),
        _skipped(results),
        "## Targets",
        *_targets(results, unmeasured=True),
        picture("targets", "Each ratio beside its target"),
        "## Error against time",
        picture("accuracy", "Each method's error against its time") or "Not measured.",
        "## Scaling of the factorisation",
        *(_scaling(results) or ["Not measured."]),
        picture("scaling", "Time and rate against the order"),
        "## Every figure",
    ]
    for file, table in _jobs(results).items():
        paragraphs += [f"### bench/{file}", table]
    text = re.sub(r" {2,}\|", " |", re.sub(r"-{4,}", "---", _joined(paragraphs)))
    if _MIXED in text:
        text += f"\n\n{_MIXED.strip()} The two times are from different runs."
    with replacing(folder / PAGE) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")
    return [folder / PAGE, folder / DATA, *drawn.values()]
