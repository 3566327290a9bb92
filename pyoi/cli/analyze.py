"""`pyoi analyze`."""

import os
import threading
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.diagnostics.summary import reasons, summary
from pyoi.analysis.output import gridding
from pyoi.analysis.result import Result
from pyoi.analysis.run import analysis_of
from pyoi.analysis.run_log import RunLog
from pyoi.base import InputError
from pyoi.cli import batch, cautions, console, files, provenance, scheduler
from pyoi.io.atomic import together
from pyoi.io.fields.read import read_background, read_grid
from pyoi.io.output import streaming
from pyoi.io.output.feedback import write_feedback
from pyoi.io.output.netcdf import write_analysis

Name = str | os.PathLike[str]


# The libraries for NetCDF, GRIB and pictures are not safe in the threads of a Dask worker.
_FILES = threading.RLock()


def run(options: Namespace) -> None:
    with scheduler.connected(options.scheduler) as client, console.progress(options.quiet):
        if options.times or options.members:
            said = batch.run_each(options, client, partial(run_one, beside=client is not None))
        else:
            said = [run_one(options, client)]
    console.say(options.quiet, *said)


def run_one(options: Namespace, client: Any = None, beside: bool = False) -> str:
    """Gives the summary. With `beside`, it is a worker's task, and other threads run their own."""
    log = RunLog()
    with _FILES, log.stage("read"):
        options = provenance.completed(options)
        settings = files.settings_from(options)
        outputs = options.output, options.feedback, options.plot, options.report
        _check_outputs(options, settings, outputs)
        inputs = files.read_inputs(options, settings)
        record = provenance.record(options, settings.input.stations)
        grid: Any = grid_option(options.grid)
        grid = read_grid(grid, options.time) if isinstance(grid, str) else grid
        previous = options.previous
        previous = read_background(previous) if beside and previous else previous
    deliver: gridding.Delivery = gridding.in_memory
    if not (beside or options.plot or options.report or settings.output.kinematics):
        deliver = gridding.as_dask if streaming.names_zarr(options.output) else gridding.Stream()
    result = analysis_of(
        *inputs,
        settings,
        grid=grid,
        time=options.time,
        previous=previous,
        client=client,
        deliver=deliver,
    )
    _require_fields(result)
    cautions.current().enforce()
    result.timings.update(log.timings)
    log = RunLog(result.timings)  # which a stream's stages go on adding to
    result.fields.attrs["pyoi_inputs"] = record
    with _FILES, together(apart=True):
        blocks = deliver.blocks() if isinstance(deliver, gridding.Stream) else None
        written = write(result, *outputs, log, blocks=blocks, workers=settings.workers)
    timings = {"read": 0.0} | log.timings
    said = "\n".join(result.notes), summary(result.feedback, timings), written
    return "\n\n".join(filter(None, said))


def _require_fields(result: Result) -> None:
    if not result.fields.data_vars:
        why = reasons(result.feedback, "unused") or "no data"
        omitted = [note for note in result.notes if note.startswith("GRIB fields left out")]
        raise InputError(
            f"there is nothing to analyse ({'; '.join([why, *omitted])}); check the inputs"
        )


def _check_outputs(options: Namespace, settings: Settings, outputs: tuple[Any, ...]) -> None:
    if streaming.names_zarr(options.output):
        streaming.check_zarr(options.output)
    files.check_outputs(options, settings, *outputs)
    if options.plot:
        from pyoi.plot.files import picture_format

        picture_format(options.plot)


def grid_option(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def write(
    result: Result,
    output: Name,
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
        if streaming.names_zarr(output):
            streaming.write_zarr(result.fields, output, workers)
        elif blocks:
            streaming.write_blocks(result.fields, blocks, output)
        else:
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
