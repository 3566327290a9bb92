"""`pyoi increment`."""

from argparse import Namespace

from pyoi.analysis.cycling.add_increments import incremented
from pyoi.cli import console, files
from pyoi.io.output.netcdf import write_analysis


def run(options: Namespace) -> None:
    inputs = Namespace(observations=[options.model, options.analysis])
    files.check_outputs(inputs, None, options.output)
    state, changed, notes = incremented(options.model, options.analysis)
    write_analysis(state, options.output)
    done = f"Added increments to {', '.join(changed)}\nWrote {options.output}"
    console.say(options.quiet, "\n".join(notes), done)
