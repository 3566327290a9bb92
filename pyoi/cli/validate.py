"""`pyoi validate`."""

from argparse import Namespace

from pyoi.analysis.diagnostics.summary import coverage, summary
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.validation import cross_validate
from pyoi.cli import cautions, console, files, provenance, scheduler
from pyoi.io.output.feedback import write_feedback

_LEGEND = "A datum is predicted from {}. A ratio below 1 beats the background."


def run(options: Namespace) -> None:
    options = provenance.completed(options)
    settings = files.settings_from(options)
    files.check_outputs(options, settings, options.feedback)
    log = RunLog()
    with scheduler.connected(options.scheduler) as client, console.progress(options.quiet):
        with log.stage("read"):
            inputs = files.read_inputs(options, settings)
        table = cross_validate(
            *inputs,
            time=options.time,
            previous=options.previous,
            config=settings,
            client=client,
            block_km=options.block_km,
        )
        log.timings |= table.attrs["timings"]
        cautions.current().enforce()
        if options.feedback:
            with log.stage("write"):
                write_feedback(table, options.feedback)
    notes = "\n".join(table.attrs["notes"])
    scores = summary(table, log.timings, "predicted")
    legend = _LEGEND.format(
        "the data outside its block" if options.block_km else "the other stations"
    )
    written = f"Wrote {options.feedback}" if options.feedback else ""
    console.say(options.quiet, notes, scores, coverage(table), legend, written)
