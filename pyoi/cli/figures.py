"""`pyoi figures`."""

from argparse import Namespace
from importlib import import_module

from pyoi.cli import console
from pyoi.cli.arguments import PAPERS
from pyoi.cli.files import make_folder
from pyoi.io.atomic import replacing
from pyoi.plot.charts.papers import figure_of
from pyoi.plot.files import save


def run(options: Namespace) -> None:
    folder = make_folder(options.output)
    for name in dict.fromkeys(options.paper or PAPERS):
        paper = import_module(f"pyoi.studies.papers.{name.replace('-', '_')}").paper()
        for number, panels in paper.figures.items():
            title = f"After {paper.title}" + (f", figure {number}" if number.isdigit() else "")
            save(figure_of(title, panels), folder / f"{name}-{number}.png")
        with replacing(folder / f"{name}.md") as temporary:
            temporary.write_text(f"# {paper.title}\n\n{paper.table()}\n", encoding="utf-8")
        console.say(options.quiet, f"{paper.title}: wrote {folder / name}-*.png and {name}.md")
