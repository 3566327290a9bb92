"""The files that a command reads, and a look at those it will write before any long work."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from pyoi._base import InputError
from pyoi.analysis.model_tables import files_in
from pyoi.analysis.settings import Settings
from pyoi.io.background import read_background
from pyoi.io.observations import read_observations


def read_inputs(options: Namespace, settings: Settings) -> tuple[pd.DataFrame, Any]:
    observations = read_observations(
        options.observations,
        columns=settings.input.columns | dict(options.column),
        units=settings.input.units | dict(options.unit),
    )
    if options.background is None:
        return observations, None
    return observations, read_background(options.background, options.time)


def check_outputs(options: Namespace, settings: Settings | None, *outputs: str | None) -> None:
    named = [getattr(options, name, None) for name in ("background", "config", "grid", "previous")]
    named += files_in(settings)
    taken = {_identity(path): "an input" for path in (*options.observations, *named) if path}
    for output in (path for path in outputs if path is not None):
        path = Path(os.path.realpath(Path(output).expanduser()))
        if not path.parent.is_dir():
            raise InputError(f"cannot write {output}: there is no folder {path.parent}; create it")
        if path.is_dir():
            raise InputError(f"cannot write {output}: it is a folder; name a file")
        if clash := taken.get(_identity(output)):
            raise InputError(f"cannot write {output}: it is also {clash}; name another file")
        taken[_identity(output)] = "another output"


def _identity(name: str) -> object:
    path = Path(name).expanduser()
    try:
        return path.stat().st_dev, path.stat().st_ino
    except OSError:
        return os.path.realpath(path)
