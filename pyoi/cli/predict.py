"""`pyoi predict`."""

from argparse import Namespace

from pyoi.analysis.prediction import predict
from pyoi.analysis.run_log import RunLog
from pyoi.cli import cautions, console, files, scheduler
from pyoi.io.output.feedback import write_table


def run(options: Namespace) -> None:
    settings = files.settings_from(options)
    files.check_outputs(options, settings, options.output)
    log = RunLog()
    with scheduler.connected(options.scheduler) as client, console.progress(options.quiet):
        with log.stage("read"):
            # The targets' times, and not --time alone, say which data and forecasts count.
            observations, background = files.read_inputs(
                Namespace(**vars(options) | {"time": None}), settings, single=False
            )
            targets = files.targets_of(options, settings, observations)
        table = predict(
            observations,
            targets,
            background,
            config=settings,
            time=options.time,
            previous=options.previous,
            client=client,
        )
        log.timings |= table.attrs["timings"]
        cautions.current().enforce()
        with log.stage("write"):
            write_table(table, options.output)
    stages = ", ".join(f"{name} {seconds:.2f}" for name, seconds in log.timings.items())
    console.say(
        options.quiet,
        "\n".join(table.attrs["notes"]),
        f"{table['analysis'].count():,} of {len(table):,} targets have an analysis\n"
        f"{sum(log.timings.values()):.2f} s: {stages}",
        f"Wrote {options.output}",
    )
