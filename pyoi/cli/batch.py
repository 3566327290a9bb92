"""`pyoi analyze --times` and `--members`: the whole command for each, side by side."""

import os
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pyoi.analysis.batch import cases, side_by_side, title
from pyoi.base import InputError, within
from pyoi.cli import files
from pyoi.data.cf import coordinates as cf

_OUTPUTS = ("output", "feedback", "plot", "report")


def run_each(options: Namespace, client: Any, run: Callable[[Namespace], str]) -> list[str]:
    """What each run says. One that fails on its input does not stop the others."""
    pairs = cases(options.times, options.members)
    runs = [_options_of(options, time, member) for time, member in pairs]
    outputs = [getattr(own, name) for own in runs for name in _OUTPUTS]
    files.check_outputs(options, None, *outputs)
    if client is not None:
        runs = [_for_worker(own) for own in runs]
    tasks = [partial(_attempt, run, own, *pair) for own, pair in zip(runs, pairs, strict=True)]
    found = side_by_side(tasks, client, None)
    if failed := [str(outcome) for outcome in found if isinstance(outcome, InputError)]:
        raise InputError(
            f"{len(failed)} of {len(found)} analyses failed, and any others are written: "
            + "; and ".join(failed[:3])
        )
    return found


def _attempt(
    run: Callable[[Namespace], str], options: Namespace, time: Any, member: Any, _: None
) -> str | InputError:
    try:
        with within(title(time, member)):
            return f"{title(time, member)}\n{run(options)}"
    except InputError as error:
        return error


def _options_of(options: Namespace, time: str | None, member: str | None) -> Namespace:
    own: dict[str, Any] = dict(vars(options), times=None, members=None, scheduler=None)
    for kind, value in (("time", time), ("member", member)):
        if value is None:
            continue
        if own[kind] is not None:
            raise InputError(f"both --{kind} and --{kind}s are given; give one of them")
        own[kind], mark = value, f"{{{kind}}}"
        text = _stamp(value) if kind == "time" else value
        for name in (name for name in _OUTPUTS if own[name]):
            if mark not in own[name]:
                raise InputError(
                    f"{own[name]} would be written for every {kind}; put {mark} in its name"
                )
            own[name] = own[name].replace(mark, text)
    return Namespace(**own)


def _stamp(time: str) -> str:
    """As 19910819T1200, since some file systems refuse a colon."""
    return str(np.datetime_as_string(cf.parse_time(time), "m")).replace("-", "").replace(":", "")


def _for_worker(options: Namespace) -> Namespace:
    """A worker has a folder of its own, and a task one thread."""

    def full(name: str) -> str:
        return os.path.abspath(os.path.expanduser(name))

    own: dict[str, Any] = dict(vars(options), workers=options.workers or 1)
    own["observations"] = list(map(full, options.observations))
    own["background"] = list(map(full, files.background_files(options))) or None
    own |= {name: full(own[name]) for name in (*_OUTPUTS, "config", "previous") if own[name]}
    if options.grid and os.path.exists(full(options.grid)):
        own["grid"] = full(options.grid)
    return Namespace(**own)
