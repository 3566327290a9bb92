"""The files of an analysis: a look at their names before the work, and their writing after it."""

import os
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.diagnostics.summary import reasons
from pyoi.analysis.result import Result
from pyoi.analysis.run_log import RunLog
from pyoi.base import InputError
from pyoi.cli import files
from pyoi.io.output import streaming
from pyoi.io.output.feedback import write_feedback
from pyoi.io.output.netcdf import write_analysis

Name = str | os.PathLike[str]

OPTIONS = ("output", "feedback", "plot", "report")


def require_fields(result: Result) -> None:
    if not result.fields.data_vars:
        why = reasons(result.feedback, "unused") or "no data"
        omitted = [note for note in result.notes if note.startswith("GRIB fields left out")]
        raise InputError(
            f"there is nothing to analyse ({'; '.join([why, *omitted])}); check the inputs"
        )


def check_names(options: Namespace, settings: Settings, outputs: tuple[Any, ...]) -> None:
    if streaming.names_zarr(options.output):
        streaming.check_zarr(options.output)
    files.check_outputs(options, settings, *outputs)
    if options.plot:
        from pyoi.plot.files import picture_format

        picture_format(options.plot)


def write(
    result: Result,
    output: Name | None,
    feedback: Name | None,
    plot: Name | None,
    report: Name | None,
    log: RunLog,
    label: str = "",
    blocks: Iterator[streaming.Block] | None = None,
    workers: int | None = None,
) -> str:
    """Gives a line that lists the files. The `label` goes before the map's title.

    `blocks` are the fields' values, if those are yet to be computed.
    """
    before = sum(log.timings.values())
    with log.stage("write"):
        if output and streaming.names_zarr(output):
            streaming.write_zarr(result.fields, output, workers)
        elif output and blocks:
            streaming.write_blocks(result.fields, blocks, output)
        elif output:
            write_analysis(result.fields, output)
        if feedback:
            write_feedback(result.feedback, feedback)
        computing = sum(log.timings.values()) - before
    log.timings["write"] -= computing
    if plot:
        with log.stage("plot"):
            from pyoi.plot import analysis_map, files  # only a plot should wait for matplotlib

            figure = analysis_map(result)
            figure.texts[0].set_text(label + figure.get_suptitle())
            files.save(figure, plot)
    if report:
        with log.stage("report"):
            from pyoi.plot import write_report

            write_report(replace(result, timings=dict(log.timings)), report)
    return f"Wrote {', '.join(str(path) for path in (output, feedback, plot, report) if path)}"
