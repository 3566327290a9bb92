"""`pyoi analyze --times`, where the times share their work or their file."""

import re
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.batch import analyze_many, cases
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.diagnostics.summary import summary
from pyoi.analysis.output import grid_choice
from pyoi.analysis.prepare.time_window import OUTSIDE
from pyoi.analysis.result import Result
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.series import along_time, series_of
from pyoi.analysis.variable_groups import has_time_scale
from pyoi.base import InputError
from pyoi.cli import batch, cautions, files, provenance
from pyoi.cli.outputs import OPTIONS, check_names, require_fields, write
from pyoi.data.cf import coordinates as cf
from pyoi.io.atomic import together

_MARK = "{time}"
_STEP = re.compile(r"(\d+(?:\.\d*)?) ?(min|h|d|w)", re.IGNORECASE)
_MINUTES = {"min": 1, "h": 60, "d": 1440, "w": 10080}
_MOST_TIMES = 100_000


def with_times(options: Namespace) -> Namespace:
    """With any range spelt out. A series that is repeated from its file has its own times."""
    if options.config and not (options.times or options.members or options.time):
        options = Namespace(**vars(options) | {"times": provenance.completed(options).times})
    times = [time for text in options.times or () for time in _spelt_out(text)]
    return Namespace(**vars(options) | {"times": times or None})


def _spelt_out(text: str) -> list[str]:
    *ends, last = text.split("/")
    if len(ends) != 2 or not (step := _STEP.fullmatch(last)):
        return [text]
    first, end = map(cf.parse_time, ends)
    length = np.timedelta64(round(60 * float(step[1]) * _MINUTES[step[2].lower()]), "s")
    if not length or not 0 <= (end - first) / length < _MOST_TIMES:
        raise InputError(
            f"--times {text} gives no times, or too many; check its order and its step"
        )
    return [str(first + i * length) for i in range(int((end - first) // length) + 1)]


def is_one_run(options: Namespace) -> bool:
    if not options.times:
        return False
    if options.ensemble:  # each time then has a run and a file of its own
        return False
    return _MARK not in options.output or has_time_scale(None, files.settings_from(options))


def run(options: Namespace, client: Any) -> list[str]:
    cases(options.times, options.members)
    if options.time:
        raise InputError("both --time and --times are given; give one of them")
    each = [batch.options_of(options, None, member) for member in options.members or [None]]
    with together(apart=True):
        return [_run_one(Namespace(**vars(own) | {"times": options.times}), client) for own in each]


def _run_one(options: Namespace, client: Any) -> str:
    log = RunLog()
    with log.stage("read"):
        options = provenance.completed(options)
        settings = files.settings_from(options)
        whole, each = _names(options)
        check_names(options, settings, (*whole, *(name for names in each for name in names)))
        inputs = files.read_inputs(options, settings, single=False)
    kept, said = [], []
    for time, names, result in zip(
        options.times, each, _results(options, inputs, settings, client), strict=True
    ):
        require_fields(result)
        cautions.current().enforce()
        own = Namespace(**vars(options) | {"time": time, "times": None})
        result.fields.attrs["pyoi_inputs"] = (
            provenance.record(own, settings.input.stations) if names[0] else ""
        )
        if any(names):
            said.append(_write(result, names, log, settings))
        kept.append(result if whole[0] else replace(result, fields=result.fields[[]]))
    result = _joined(kept, options, settings, bool(whole[0]))
    if any(whole):
        said.append(_write(result, whole, log, settings))
    timings = {"read": 0.0} | result.timings | log.timings
    return "\n\n".join(
        filter(None, ("\n".join(result.notes), summary(result.feedback, timings), "\n".join(said)))
    )


def _write(result: Result, names: list[Any], log: RunLog, settings: Settings) -> str:
    output, feedback, plot, report = names
    return write(result, output, feedback, plot, report, log, workers=settings.workers)


def _names(options: Namespace) -> tuple[list[Any], list[list[Any]]]:
    """The outputs that all the times share, and those of each."""
    given = [getattr(options, name) for name in OPTIONS]
    for name in given[2:]:
        if name and _MARK not in name:
            raise InputError(f"{name} would be written for every time; put {_MARK} in its name")
    whole = [name if name and _MARK not in name else None for name in given]
    stamps = map(batch.stamp, options.times)
    return whole, [
        [n.replace(_MARK, stamp) if n and _MARK in n else None for n in given] for stamp in stamps
    ]


def _results(options: Namespace, inputs: Any, settings: Settings, client: Any) -> Iterator[Result]:
    given = {
        "grid": files.grid_option(options.grid),
        "previous": options.previous,
        "client": client,
    }
    if has_time_scale(None, settings):
        return series_of(inputs[0], inputs[1], settings, options.times, **given)
    if inputs[1] is None and not isinstance(given["grid"], str):
        given["grid"] = grid_choice.covering(inputs[0], given["grid"], settings)
    return iter(analyze_many(*inputs, times=options.times, config=settings, **given).values())


def _joined(results: list[Result], options: Namespace, settings: Settings, gridded: bool) -> Result:
    """Without a time scale each datum belongs to one time at most, and has that one's verdict."""
    last = results[-1]
    if not has_time_scale(None, settings):
        feedback, timings = last.feedback.copy(), pd.DataFrame([r.timings for r in results]).sum()
        for other in results[:-1]:
            waiting, judged = (
                (own["reason"] == OUTSIDE).to_numpy() for own in (feedback, other.feedback)
            )
            rows = np.flatnonzero(waiting & ~judged)
            feedback.iloc[rows] = other.feedback.iloc[rows]
        notes = list(dict.fromkeys(note for result in results for note in result.notes))
        last = Result(last.fields, feedback, {str(k): v for k, v in timings.items()}, notes)
    if not gridded:
        return last
    fields = along_time([result.fields for result in results], options.times)
    fields.attrs |= {
        "comment": "\n".join(last.notes),
        "pyoi_inputs": provenance.record(options, settings.input.stations),
    }
    if not has_time_scale(None, settings):  # each time chose its own statistics, and would again
        spacing = files.grid_option(options.grid)
        output = grid_choice.named_grid(
            spacing if isinstance(spacing, float) else None, last.feedback, settings
        )[1].output
        fields.attrs["pyoi_settings"] = replace(settings, workers=None, output=output).as_toml()
    return replace(last, fields=fields)
