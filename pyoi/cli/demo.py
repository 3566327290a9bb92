"""`pyoi demo`."""

from argparse import Namespace

from pyoi.analysis.diagnostics.summary import summary
from pyoi.analysis.run import analyze, settings_of
from pyoi.analysis.run_log import RunLog
from pyoi.cli import console
from pyoi.cli.files import make_folder, method_from
from pyoi.cli.outputs import write
from pyoi.io.atomic import together
from pyoi.studies.simulation.case import simulate
from pyoi.studies.simulation.verification import against_truth, detection, true_errors


def run(options: Namespace) -> None:
    settings = settings_of(None, method_from(options), options.workers, None)
    folder, log = make_folder(options.output), RunLog()
    with console.progress(options.quiet), together():
        with log.stage("simulate"):
            case = simulate()
        result = analyze(case.observations, case.background, true_errors(case), config=settings)
        log.timings |= result.timings
        names = ("analysis.nc", "feedback.csv", "analysis.png")
        output, feedback, plot = (folder / name for name in names)
        written = write(result, output, feedback, plot, None, log, "Simulated: ")
    scores = against_truth(case, result).to_string(float_format="{:.3g}".format)
    console.say(
        options.quiet,
        "A simulated global case, analysed with the statistics that it was made from.",
        summary(result.feedback, log.timings),
        f"RMS error against the truth, over the globe and all levels\n{scores}",
        detection(result),
        written,
    )
