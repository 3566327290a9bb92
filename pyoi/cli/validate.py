"""`pyoi validate`."""

from argparse import Namespace

from pyoi.analysis.diagnostics.summary import summary
from pyoi.analysis.run import cross_validate
from pyoi.analysis.run_log import RunLog
from pyoi.cli import console, files, provenance, scheduler
from pyoi.io.output.feedback import write_feedback

_LEGEND = "A datum is predicted from the other stations. A ratio below 1 beats the background."


def run(options: Namespace) -> None:
    options = provenance.completed(options)
    settings = files.settings_from(options)
    files.check_outputs(options, settings, options.feedback)
    log = RunLog()
    with scheduler.connected(options.scheduler) as client, console.progress(options.quiet):
        with log.stage("read"):
            inputs = files.read_inputs(options, settings)
        table = cross_validate(
            *inputs, time=options.time, previous=options.previous, config=settings, client=client
        )
        log.timings |= table.attrs["timings"]
        if options.feedback:
            with log.stage("write"):
                write_feedback(table, options.feedback)
    notes = "\n".join(table.attrs["notes"])
    scores = summary(table, log.timings, "predicted")
    written = f"Wrote {options.feedback}" if options.feedback else ""
    console.say(options.quiet, notes, scores, _LEGEND, written)
