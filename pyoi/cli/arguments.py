"""The commands and their options. This loads nothing heavy, so that help comes at once."""

import argparse
from typing import Any, NoReturn

from pyoi.base import printable
from pyoi.constants import VERSION
from pyoi.interpolation.methods import METHODS

PAPERS = ("lorenc", "balgovind", "thiebaux", "franke", "bergman-bonner")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}; see {self.prog} --help\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Files left over after -b FILE are backgrounds too, so that -b fc.*.grib works."""
        options, extras = super().parse_known_args(args, namespace)
        is_command = " " in self.prog
        if not is_command or not getattr(options, "background", None):
            return options, extras
        following = False
        for word in args:
            if word.startswith("-"):
                following = word in ("-b", "--background")
            elif following and word in extras:
                extras.remove(word)
                options.background.append(word)
        return options, extras


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="pyoi", description="Optimum interpolation of scattered observations.")
    top.add_argument("--version", action="version", version=f"pyoi {VERSION}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.add_argument(
            "-q", "--quiet", action="store_true", help="print only errors and warnings"
        )
        sub.add_argument(
            "--strict", action="store_true", help="at a warning, write nothing and exit with 2"
        )
        return sub

    analyze = command("analyze", "check observations and combine them with a forecast")
    _add_inputs(analyze, "*")
    analyze.add_argument(
        "--grid",
        metavar="SPACING|FILE",
        help="degrees, or km with x and y; or a NetCDF, GRIB, WRF or GeoTIFF file "
        "(default: the background's grid)",
    )
    analyze.add_argument(
        "-o", "--output", required=True, metavar="FILE.nc", help="the analysis; or FOLDER.zarr"
    )
    _add_feedback(analyze)
    analyze.add_argument("--plot", metavar="FILE.png", help="a map of the analysis")
    analyze.add_argument(
        "--report", metavar="FILE.html", help="a page of maps, fits and rejections"
    )
    analyze.add_argument(
        "--times",
        nargs="+",
        metavar="T",
        help="times, or FIRST/LAST/STEP as in 2016-01-04/2016-03-28/7d; with {time} in the "
        "output's name each has a file, and without it they share one",
    )
    purpose = "analyse each on its own; put {member} in the outputs' names"
    analyze.add_argument("--members", nargs="+", metavar="N", help=purpose)
    analyze.add_argument(
        "--ensemble",
        action="store_true",
        help="analyse all the members together, with errors that follow their spread",
    )
    _add_scheduler(analyze)

    predict = command("predict", "give the analysis, its error and an interval at any places")
    _add_inputs(predict)
    predict.add_argument(
        "--at", required=True, metavar="TARGETS.csv", help="a table of places, levels and times"
    )
    predict.add_argument(
        "-o", "--output", required=True, metavar="FILE.csv", help="that table, with the results"
    )
    _add_scheduler(predict)

    validate = command("validate", "predict each station from the others, and report the error")
    _add_inputs(validate, "*")
    validate.add_argument(
        "--block-km", type=float, metavar="KM", help="leave out squares of this width, not stations"
    )
    _add_feedback(validate)
    _add_scheduler(validate)

    _add_fitting(command("fit", "estimate the error statistics, and write them as settings"))

    inspect = command("inspect", "say what pyoi understands of any of its files")
    inspect.add_argument(
        "files", nargs="+", metavar="FILE", help="observations, fields, feedback or settings"
    )
    inspect.add_argument("--config", metavar="FILE.toml", help="settings, for their [input]")
    _add_headers(inspect)

    increment = command("increment", "add an analysis's increments to a forecast on model levels")
    increment.add_argument("model", metavar="MODEL.nc", help="on sigma or hybrid levels")
    increment.add_argument("analysis", metavar="ANALYSIS.nc", help="from pyoi analyze")
    increment.add_argument("-o", "--output", required=True, metavar="FILE.nc", help="the new state")

    _add_diagnosis(command("diagnose", "test the assumed errors on feedback, and suggest new ones"))

    _add_timing(command("timing", "time each stage, and sweep the size of the volumes"))

    figures = command("figures", "redraw the computed figures of the papers that pyoi follows")
    figures.add_argument(
        "-o", "--output", default="pyoi-figures", metavar="FOLDER", help="(pyoi-figures)"
    )
    figures.add_argument("--paper", choices=PAPERS, nargs="+", help="(default: all)")

    demo = command("demo", "simulate a global case, analyse it, and draw a map")
    demo.add_argument("-o", "--output", default="pyoi-demo", metavar="FOLDER", help="(pyoi-demo)")
    _add_solving(demo)
    return top


def _add_inputs(sub: argparse.ArgumentParser, count: str = "+", cycling: bool = True) -> None:
    sub.add_argument(
        "observations",
        nargs=count,
        metavar="OBSERVATIONS",
        help="CSV, BUFR, IGRA, Wyoming, Parquet, spreadsheet or NetCDF files, compressed or not",
    )
    sub.add_argument(
        "-b",
        "--background",
        action="append",
        metavar="FILE",
        help="the forecast: GRIB, NetCDF or Zarr; one file or several",
    )
    for name, form, purpose in (
        ("field", "NAME=VARIABLE", "what a field of the background holds, as in T=temperature_2m"),
        ("field-unit", "NAME=UNIT", "the unit of a field of the background, as in T=degC"),
    ):
        sub.add_argument(
            f"--{name}", type=_pair, action="append", default=[], metavar=form, help=purpose
        )
    sub.add_argument("--time", metavar="T", help="the time to analyse, in UTC: 1991-08-19T12")
    sub.add_argument(
        "--time-scale",
        metavar="HOURS|auto",
        help="weigh each datum by its distance in time, on this scale or on one that is estimated",
    )
    sub.add_argument("--run", metavar="T", help="which forecast to take, by its start")
    sub.add_argument("--step", metavar="HOURS", help="which forecast to take, by its range")
    sub.add_argument("--member", metavar="N", help="which ensemble member to take")
    sub.add_argument("--config", metavar="FILE.toml", help="settings, or an analysis to repeat")
    if cycling:
        purpose = "the last analysis, whose errors grow into this one's"
        sub.add_argument("--previous", metavar="FILE.nc", help=purpose)
    _add_headers(sub)
    sub.add_argument(
        "--ignore-flags", action="store_true", help="use data that their file flags as bad"
    )
    _add_solving(sub)


def _add_headers(sub: argparse.ArgumentParser) -> None:
    for name, form, purpose in (
        ("column", "HEADER=NAME", "what a column holds, as in z_fc=height_background"),
        ("unit", "NAME=UNIT", "the unit of a column or a variable, as in temperature=degC"),
    ):
        sub.add_argument(
            f"--{name}", type=_pair, action="append", default=[], metavar=form, help=purpose
        )
    sub.add_argument(
        "--stations", metavar="FILE", help="positions and elevations, joined to the data by station"
    )
    sub.add_argument("--crs", help="what x and y mean, as pyproj spells it, such as EPSG:25833")
    sub.add_argument(
        "--missing", action="append", metavar="CODE", help="a code for a missing value"
    )
    sub.add_argument("--encoding", metavar="NAME", help="of text that is not Unicode, as in cp1250")
    sub.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    sub.add_argument(
        "--date-order", choices=("dmy", "mdy", "ymd"), help="for dates like 01/02/2020"
    )


def _add_fitting(sub: argparse.ArgumentParser) -> None:
    _add_inputs(sub, cycling=False)
    sub.epilog = "OBSERVATIONS may be feedback files. Without --time, every time is used."
    sub.add_argument("-o", "--output", required=True, metavar="FILE.toml", help="for --config")
    sub.add_argument(
        "--estimator",
        choices=("likelihood", "least-squares"),
        default="likelihood",
        help="(likelihood)",
    )
    plot = sub.add_mutually_exclusive_group()
    plot.add_argument("--plot", metavar="FILE.png", help="the bins and curves (FILE-bins.png)")
    plot.add_argument("--no-plot", action="store_true", help="draw nothing")


def _add_diagnosis(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("feedback", nargs="+", metavar="FEEDBACK", help="files from --feedback")
    sub.add_argument("-o", "--output", metavar="FILE.toml", help="settings with the new errors")
    sub.add_argument("--config", metavar="FILE.toml", help="the analyses' settings, to carry over")
    sub.add_argument(
        "--levels", type=float, nargs="+", metavar="HPA", help="(default: the standard levels)"
    )
    sub.add_argument(
        "--tile-km",
        type=float,
        default=2000.0,
        metavar="KM",
        help="the side of tiles whose departures count as independent (2000)",
    )


def _add_timing(sub: argparse.ArgumentParser) -> None:
    _add_inputs(sub, "*")
    sub.add_argument("--grid", metavar="DEGREES|FILE", help="as for analyze")
    sub.add_argument(
        "--scale",
        type=float,
        metavar="X",
        help="with no observations, a case is simulated: X times 8,400 reports (1)",
    )
    sub.add_argument(
        "--sizes", type=int, nargs="+", metavar="N", help="data in a volume (48 96 192 384)"
    )
    sub.add_argument("--repeats", type=int, default=1, metavar="N", help="take the best of N (1)")
    sub.add_argument("-o", "--output", metavar="FILE.json", help="every figure")
    sub.add_argument("--plot", metavar="FILE.png", help="stages, growth, and error against cost")


def _add_solving(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--method", choices=METHODS, help="how to solve (default: auto)")
    sub.add_argument(
        "--accuracy",
        type=float,
        metavar="SHARE",
        help="solve by the sparse method, with increments within this share of the exact (0.002)",
    )
    sub.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")


def _add_scheduler(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to do the work")


def _add_feedback(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--feedback", metavar="FILE.csv", help="what became of each datum")


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.rpartition("=")
    if not (name and sign and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not two words joined by =")
    return name, value
