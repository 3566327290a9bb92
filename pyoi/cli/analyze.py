"""`pyoi analyze`."""

import threading
from argparse import Namespace
from functools import partial
from typing import Any

from pyoi.analysis.diagnostics.summary import summary
from pyoi.analysis.ensemble.run import ensemble_of
from pyoi.analysis.output import gridding
from pyoi.analysis.run import analysis_of
from pyoi.analysis.run_log import RunLog
from pyoi.base import InputError
from pyoi.cli import batch, cautions, console, files, provenance, scheduler, series
from pyoi.cli.outputs import check_names, require_fields, write
from pyoi.io.atomic import together
from pyoi.io.fields.read import read_background, read_grid
from pyoi.io.output import streaming

# The libraries for NetCDF, GRIB and pictures are not safe in the threads of a Dask worker.
_FILES = threading.RLock()


def run(options: Namespace) -> None:
    with scheduler.connected(options.scheduler) as client, console.progress(options.quiet):
        options = series.with_times(options)
        if options.ensemble and (
            options.member or options.members or not (options.background or options.config)
        ):
            raise InputError(
                "--ensemble takes all the members of a background; give -b, and no --member"
            )
        if series.is_one_run(options):
            said = series.run(options, client)
        elif options.times or options.members:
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
        check_names(options, settings, outputs)
        inputs = files.read_inputs(options, settings, single=not options.ensemble)
        record = provenance.record(options, settings.input.stations)
        grid: Any = files.grid_option(options.grid)
        grid = read_grid(grid, options.time) if isinstance(grid, str) else grid
        previous = options.previous
        previous = read_background(previous) if beside and previous else previous
    deliver: gridding.Delivery = gridding.in_memory
    if not (
        beside or options.ensemble or options.plot or options.report or settings.output.kinematics
    ):
        deliver = gridding.as_dask if streaming.names_zarr(options.output) else gridding.Stream()
    given = {"grid": grid, "time": options.time, "previous": previous, "client": client}
    if options.ensemble:
        result = ensemble_of(*inputs, settings, **given)
    else:
        result = analysis_of(*inputs, settings, **given, deliver=deliver)
    require_fields(result)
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
