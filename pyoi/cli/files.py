"""The files that a command reads, and a look at those it will write before any long work."""

import glob
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from pyoi._base import InputError
from pyoi.analysis.model_tables import files_in
from pyoi.analysis.settings import Settings
from pyoi.data.forecasts import Choice
from pyoi.io.background import read_chosen
from pyoi.io.observations import read_observations


def read_inputs(options: Namespace, settings: Settings) -> tuple[pd.DataFrame, Any]:
    observations = read_observations(
        options.observations,
        columns=settings.input.columns | dict(options.column),
        units=settings.input.units | dict(options.unit),
    )
    if options.background is None:
        for name in ("run", "step", "member"):
            if getattr(options, name) is not None:
                raise InputError(f"--{name} chooses within a background; give one with -b")
        return observations, None
    choice = Choice.of(options.time, options.run, options.step, options.member)
    variables = _observed(observations)
    return observations, read_chosen(background_files(options), choice, variables, single=True)


def background_files(options: Namespace) -> list[str]:
    """With patterns expanded, since the shell would give their later files as observations."""
    given = getattr(options, "background", None) or []
    names: list[str] = []
    for name in [given] if isinstance(given, str) else given:
        path = os.path.expanduser(name)
        names += [name] if os.path.exists(path) else sorted(glob.glob(path)) or [name]
    return names


def _observed(observations: pd.DataFrame) -> set[str] | None:
    """None where the table does not say, and so is of the background's only field."""
    names = (
        set(map(str, observations["variable"].unique())) if "variable" in observations else set()
    )
    return names - {""} or None


def check_outputs(options: Namespace, settings: Settings | None, *outputs: str | None) -> None:
    named = [getattr(options, name, None) for name in ("config", "grid", "previous")]
    named += background_files(options) + files_in(settings)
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
