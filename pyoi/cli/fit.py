"""`pyoi fit`."""

import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.run_log import RunLog
from pyoi.cli import console, files
from pyoi.io.atomic import together
from pyoi.io.output.feedback import VERSION_COLUMN, read_feedback
from pyoi.studies.fitting.run import Fit, fit

_NUMBER = "{:.3g}".format


def run(options: Namespace) -> None:
    settings = _with_reading(files.settings_from(options), options)
    plot = None if options.no_plot else options.plot or _beside(options.output)
    files.check_outputs(options, settings, options.output, plot)
    if plot:
        from pyoi.plot import files as pictures  # only a plot should wait for matplotlib
        from pyoi.plot import fit_plot

        pictures.picture_format(plot)
    log = RunLog()
    with console.progress(options.quiet), together():
        with log.stage("read"):
            inputs = _read(options, settings)
        found = fit(*inputs, estimator=options.estimator, time=options.time, config=settings)
        found.write(options.output)
        log.timings |= found.timings
        if plot:
            with log.stage("plot"):
                pictures.save(fit_plot(found), plot)
    stages = ", ".join(f"{name} {seconds:.2f}" for name, seconds in log.timings.items())
    console.say(
        options.quiet,
        "\n".join(found.notes),
        *_tables(found),
        f"{sum(log.timings.values()):.2f} s: {stages}",
        f"Wrote {options.output}" + (f", {plot}" if plot else ""),
    )


def _with_reading(settings: Settings, options: Namespace) -> Settings:
    """The file that is written then reads the same observations without these options."""
    old = settings.input
    given = {name: getattr(options, name) or getattr(old, name) for name in files.SPELLING}
    given |= {
        "columns": old.columns | dict(options.column),
        "units": old.units | dict(options.unit),
    }
    return replace(settings, input=replace(old, **given))


def _beside(output: str) -> str:
    return f"{os.path.splitext(output)[0]}-bins.png"


def _read(options: Namespace, settings: Settings) -> tuple[list[pd.DataFrame], Any]:
    """Each feedback file is of one analysis, though it may not say when."""
    apart = [] if options.background else [p for p in options.observations if _is_feedback(p)]
    tables, background = [read_feedback(path) for path in apart], None
    if others := [path for path in options.observations if path not in apart]:
        rest = Namespace(**vars(options) | {"observations": others})
        table, background = files.read_inputs(rest, settings, single=False)
        tables.append(table)
    return tables, background


def _is_feedback(name: str) -> bool:
    path = Path(name).expanduser()
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False  # the reader says what is wrong, and a look would use up a pipe
    with path.open("rb") as file:
        return VERSION_COLUMN.encode() in file.readline(1 << 16).strip().split(b",")


def _tables(found: Fit) -> list[str]:
    blocks = []
    for group, rows in found.parameters.groupby("group", sort=False):
        shown = rows.set_index("parameter")[["value", "start"]].rename_axis(None).map(_NUMBER)
        if rows["uncertainty"].notna().any():
            shown.insert(1, "", [f"±{share:.0%}" for share in rows["uncertainty"]])
        blocks.append(f"{group}\n{shown.to_string()}")
    ranks = [
        f"{variable}: "
        + ", ".join(
            f"{type(c.correlation).__name__} {c.correlation.length.number:.0f} km ({c.misfit:.3f})"
            for c in curves
        )
        for variable, curves in found.curves.items()
    ]
    if ranks:
        blocks.append("\n".join(["Least squares on the bins, the closest first (misfit)", *ranks]))
    skill = found.skill.assign(ratio=found.skill["fitted"] / found.skill["unfitted"])
    shown = skill[["count", "unfitted", "fitted", "ratio"]].rename_axis(None)
    title = "RMS difference from the prediction by the other stations"
    return [*blocks, f"{title}\n{shown.to_string(float_format='{:.4g}'.format)}"]
