"""`pyoi validate`."""

from argparse import Namespace

from pyoi.analysis.journal import Journal
from pyoi.analysis.run import cross_validate, settings_of
from pyoi.analysis.summary import summary
from pyoi.cli import console, files, provenance, scheduler
from pyoi.io.feedback import write_feedback

_LEGEND = "A datum is predicted from the other stations. A ratio below 1 beats the background."


def run(options: Namespace) -> None:
    options = provenance.completed(options)
    settings = settings_of(options.config, options.method, options.workers, None)
    files.check_outputs(options, settings, options.feedback)
    journal = Journal()
    with scheduler.connected(options.scheduler) as client, console.progress(options.quiet):
        with journal.stage("read"):
            inputs = files.read_inputs(options, settings)
        table = cross_validate(
            *inputs, time=options.time, previous=options.previous, config=settings, client=client
        )
        journal.timings |= table.attrs["timings"]
        if options.feedback:
            with journal.stage("write"):
                write_feedback(table, options.feedback)
    notes = "\n".join(table.attrs["notes"])
    scores = summary(table, journal.timings, "predicted")
    written = f"Wrote {options.feedback}" if options.feedback else ""
    console.say(options.quiet, notes, scores, _LEGEND, written)
