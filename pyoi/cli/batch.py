"""`pyoi analyze --times` and `--members`: the whole command for each, side by side."""

import os
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from pyoi.analysis.batch import cases, side_by_side, title
from pyoi.base import InputError, within
from pyoi.cli import cautions, files, provenance
from pyoi.cli.outputs import OPTIONS
from pyoi.data.cf.times import parse_model_time
from pyoi.io.atomic import staged
from pyoi.io.output import streaming


class _Outcome(NamedTuple):
    text: str
    warnings: list[str]
    failed: bool = False


def run_each(options: Namespace, client: Any, run: Callable[[Namespace], str]) -> list[str]:
    """What each run says. One that fails on its input does not stop the others."""
    pairs = cases(options.times, options.members)
    runs = [options_of(options, time, member) for time, member in pairs]
    outputs = [getattr(own, name) for own in runs for name in OPTIONS]
    files.check_outputs(options, None, *outputs)
    if client is not None:
        runs = [_for_worker(own) for own in runs]
    warned = cautions.current()
    with ExitStack() as stack:
        names = _stage(runs, stack) if options.strict else {}
        tasks = [partial(_attempt, run, own, *pair) for own, pair in zip(runs, pairs, strict=True)]
        found = side_by_side(tasks, client, None)
        for pair, outcome in zip(pairs, found, strict=True):
            for text in outcome.warnings:
                warned.add(text, title(*pair))
        warned.enforce()
    warned.show()
    if failed := [_renamed(outcome.text, names) for outcome in found if outcome.failed]:
        raise InputError(
            f"{len(failed)} of {len(found)} analyses failed, and any others are written: "
            + "; and ".join(failed[:3])
        )
    return [_renamed(outcome.text, names) for outcome in found]


def _stage(runs: list[Namespace], stack: ExitStack) -> dict[str, str]:
    """Send the outputs aside until all runs are known to be sound. Gives their true names."""
    first = provenance.completed(runs[0])
    outputs = [(own, name) for own in runs for name in OPTIONS if getattr(own, name)]
    files.check_outputs(first, files.settings_from(first), *(getattr(*one) for one in outputs))
    names = {}
    for own, name in outputs:
        if streaming.names_zarr(path := getattr(own, name)):
            streaming.check_zarr(path)
        setattr(own, name, str(stack.enter_context(staged(path))))
        names[getattr(own, name)] = path
    return names


def _renamed(text: str, names: dict[str, str]) -> str:
    for temporary, name in names.items():
        text = text.replace(temporary, name)
    return text


def _attempt(
    run: Callable[[Namespace], str], options: Namespace, time: Any, member: Any, _: None
) -> _Outcome:
    try:
        with within(title(time, member)), cautions.collected() as warned:
            return _Outcome(f"{title(time, member)}\n{run(options)}", warned.texts)
    except InputError as error:
        return _Outcome(str(error), [], failed=True)


def options_of(options: Namespace, time: str | None, member: str | None) -> Namespace:
    own: dict[str, Any] = dict(vars(options), times=None, members=None, scheduler=None)
    for kind, value in (("time", time), ("member", member)):
        if value is None:
            continue
        if own[kind] is not None:
            raise InputError(f"both --{kind} and --{kind}s are given; give one of them")
        own[kind], mark = value, f"{{{kind}}}"
        text = stamp(value) if kind == "time" else value
        for name in (name for name in OPTIONS if own[name]):
            if mark not in own[name]:
                raise InputError(
                    f"{own[name]} would be written for every {kind}; put {mark} in its name"
                )
            own[name] = own[name].replace(mark, text)
    return Namespace(**own)


def stamp(time: str) -> str:
    """As 19910819T1200, since some file systems refuse a colon."""
    return str(parse_model_time(time))[:16].replace("-", "").replace(":", "")


def _for_worker(options: Namespace) -> Namespace:
    """A worker has a folder of its own, and a task one thread."""
    full = files.full_path
    own: dict[str, Any] = dict(vars(options), workers=options.workers or 1)
    own["observations"] = list(map(full, options.observations))
    own["background"] = list(map(full, files.background_files(options))) or None
    paths = (*OPTIONS, "config", "previous", "stations")
    own |= {name: full(own[name]) for name in paths if own[name]}
    if options.grid and os.path.exists(full(options.grid)):
        own["grid"] = full(options.grid)
    return Namespace(**own)
