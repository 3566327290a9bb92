"""`pyoi timing`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from pyoi.analysis.run_log import RunLog
from pyoi.base import InputError
from pyoi.cli import console, files
from pyoi.cli.files import grid_option
from pyoi.io.atomic import replacing, scratch_folder, together
from pyoi.io.fields.read import read_background
from pyoi.io.observations.read import read_observations
from pyoi.io.output.netcdf import write_analysis
from pyoi.studies.simulation.case import Case, simulate
from pyoi.studies.simulation.verification import true_errors
from pyoi.studies.timing.study import SIZES, Timing, time_analysis

_LEGEND = """\
An exponent is the power of N, for one volume up to checking and for the whole grid after.
fused: the same stages as an analysis runs them. left out: the misfit of the data to the analysis
of the other stations, over their misfit to the background."""


def run(options: Namespace) -> None:
    simulated = not options.observations
    _refuse_idle_options(options, simulated)
    method = files.method_from(options) or ("lorenc" if simulated and not options.config else None)
    settings = files.settings_from(options, method)
    files.check_outputs(options, settings, options.output, options.plot)
    if options.plot:
        from pyoi.plot.files import picture_format

        picture_format(options.plot)
    log = RunLog()
    with console.progress(options.quiet):
        inputs: tuple[Any, ...]
        if simulated:
            case = simulate(scale=1.0 if options.scale is None else options.scale)
            _read_back(case, log)
            inputs = case.observations, case.background, true_errors(case)
        else:
            with log.stage("read"):
                inputs = files.read_inputs(options, settings)
        study = time_analysis(
            *inputs,
            sizes=options.sizes or SIZES,
            repeats=options.repeats,
            reading_seconds=log.timings["read"],
            grid=grid_option(options.grid),
            time=options.time,
            previous=options.previous,
            config=settings,
        )
    study.case["simulated"] = simulated
    with together():
        _write(study, options)
    written = ", ".join(filter(None, (options.output, options.plot)))
    heading = "A simulated global case." * simulated
    console.say(options.quiet, heading, repr(study), _LEGEND, written and f"Wrote {written}")


def _write(study: Timing, options: Namespace) -> None:
    if options.output:
        with replacing(options.output) as temporary:
            temporary.write_text(study.to_json() + "\n", encoding="utf-8")
    if options.plot:
        from pyoi.plot import timing_chart
        from pyoi.plot.files import save

        save(timing_chart(study), options.plot)


def _refuse_idle_options(options: Namespace, simulated: bool) -> None:
    if not simulated and options.scale is not None:
        raise InputError("--scale sizes the simulated case; leave it out, or the observations")
    for name in ("background", "time", "run", "step", "member", "previous", "column", "unit"):
        if simulated and getattr(options, name):
            raise InputError(f"--{name} is for your own case; name its observations too")


def _read_back(case: Case, log: RunLog) -> None:
    """A simulated case goes through files too, so that its input is timed."""
    with scratch_folder() as folder:
        table, forecast = Path(folder, "observations.csv"), Path(folder, "background.nc")
        with replacing(table) as temporary:
            units = case.observations["variable"].isin(["u", "v"]).map({True: "m/s", False: "m"})
            case.observations.assign(units=units).to_csv(temporary, index=False)
        write_analysis(case.background, forecast)
        with log.stage("read"):
            read_observations(table), read_background(forecast)
