"""`pyoi analyze`."""

import os
from argparse import Namespace
from dataclasses import replace

from pyoi._base import InputError
from pyoi.analysis.journal import Journal
from pyoi.analysis.result import Result
from pyoi.analysis.run import analyze, settings_of
from pyoi.analysis.summary import reasons, summary
from pyoi.cli import console, files, provenance
from pyoi.io.atomic import together
from pyoi.io.feedback import write_feedback
from pyoi.io.netcdf import write_analysis

Name = str | os.PathLike[str]


def run(options: Namespace) -> None:
    options = provenance.completed(options)
    settings = settings_of(options.config, options.method, options.workers, None)
    outputs = options.output, options.feedback, options.plot, options.report
    files.check_outputs(options, settings, *outputs)
    if options.plot:
        from pyoi.plot.files import picture_format

        picture_format(options.plot)
    journal = Journal()
    with console.progress(options.quiet):
        with journal.stage("read"):
            inputs = files.read_inputs(options, settings)
            record = provenance.record(options)
        result = analyze(
            *inputs,
            grid=grid_option(options.grid),
            time=options.time,
            previous=options.previous,
            config=settings,
        )
        if not result.fields.data_vars:
            why = reasons(result.feedback, "unused") or "no data"
            omitted = [note for note in result.notes if note.startswith("GRIB fields left out")]
            raise InputError(
                f"there is nothing to analyse ({'; '.join([why, *omitted])}); check the inputs"
            )
        journal.timings |= result.timings
        result.fields.attrs["pyoi_inputs"] = record
        with together():
            written = write(result, *outputs, journal)
    notes = "\n".join(result.notes)
    console.say(options.quiet, notes, summary(result.feedback, journal.timings), written)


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
    journal: Journal,
    label: str = "",
) -> str:
    """Gives a line that lists the files. The `label` goes before the map's title."""
    with journal.stage("write"):
        write_analysis(result.fields, output)
        if feedback:
            write_feedback(result.feedback, feedback)
    if plot:
        with journal.stage("plot"):
            from pyoi.plot import analysis_map, files  # only a plot should wait for matplotlib

            figure = analysis_map(result)
            figure.texts[0].set_text(label + figure.get_suptitle())
            files.save(figure, plot)
    if report:
        with journal.stage("report"):
            from pyoi.plot import write_report

            write_report(replace(result, timings=dict(journal.timings)), report)
    return f"Wrote {', '.join(str(path) for path in (output, feedback, plot, report) if path)}"
