"""`pyoi increment`."""

from argparse import Namespace

from pyoi.analysis.cycling.add_increments import incremented
from pyoi.cli import console, files


def run(options: Namespace) -> None:
    inputs = Namespace(observations=[options.model, options.analysis])
    files.check_outputs(inputs, None, options.output)
    _, changed, _ = incremented(options.model, options.analysis, options.output)
    done = f"Added increments to {', '.join(changed)}" if changed else "Changed nothing"
    console.say(options.quiet, f"{done}\nWrote {options.output}")
