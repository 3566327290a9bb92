"""Many times or ensemble members, each analysed on its own, side by side."""

import itertools
import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import xarray as xr

from pyoi.analysis.argument_types import ErrorModels, ErrorRules, GridLike, Observations
from pyoi.analysis.config.settings import Config, Settings
from pyoi.analysis.diagnostics.doubts import Doubt
from pyoi.analysis.output.stored_analysis import AnalysisLike
from pyoi.analysis.result import Result
from pyoi.analysis.run import analyze, settings_of
from pyoi.analysis.series import series_of
from pyoi.analysis.variable_groups import has_time_scale
from pyoi.base import AnalysisWarning, InputError, within
from pyoi.data.cf.forecast_selection import Choice, forecasts, select, settled
from pyoi.data.layouts import translate
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.methods import Method
from pyoi.io.fields.read import Moment

if TYPE_CHECKING:
    from distributed import Client


class AnalysisOptions(TypedDict, total=False):
    """The arguments that `analyze_many` hands on to `analyze`."""

    grid: "GridLike | None"
    method: Method | None
    workers: int | None
    time: Moment | None
    observation_errors: ErrorRules | None
    previous: AnalysisLike | None
    config: Config


def analyze_many(
    observations: Observations,
    background: xr.Dataset | xr.DataArray | None = None,
    errors: ErrorModels | None = None,
    *,
    times: Iterable[Moment] | None = None,
    members: Iterable[int | str] | None = None,
    client: "Client | None" = None,
    **options: Unpack[AnalysisOptions],
) -> dict[Hashable, Result]:
    """Analyse several times, several members of an ensemble, or every pair of them.

    No analysis depends on another: this is not a cycle, and members are not perturbed. If the
    errors have a time scale, the times share one solve, and so one feedback table.

    Parameters
    ----------
    observations, background, errors, **options
        As for `analyze`. The observations and the background hold all the times and members.
    times : list of str or datetime, optional
        The times to analyse, in UTC.
    members : list of int or str, optional
        The members to analyse, as the background numbers or names them.
    client : dask.distributed.Client, optional
        Each analysis is then one task on one worker. Without one, they run in turn.

    Returns
    -------
    dict
        A `Result`, in memory, by time, by member, or by (time, member), as they were given.

    Examples
    --------
    >>> import pyoi
    >>> times = ["2024-01-01T00", "2024-01-01T12"]
    >>> observations = {
    ...     "lat": 50, "lon": 0, "time": times, "variable": "temperature",
    ...     "value": [281.0, 278.0], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> results = pyoi.analyze_many(observations, errors=errors, times=times, grid=1.0)
    >>> results["2024-01-01T12"].feedback["analysis"].dropna().round(1).tolist()
    [278.4]
    """
    pairs = cases(times, members)
    if times is not None and options.get("time") is not None:
        raise InputError("both time and times are given; give one of them")
    if members is not None and background is None:
        raise InputError("members chooses within a background; give one")
    if isinstance(background, xr.DataArray) and background.name is not None:
        background = background.to_dataset()
    names = "config", "method", "workers", "observation_errors"
    settings = settings_of(*map(options.get, names))  # type: ignore[arg-type]
    if times is not None and has_time_scale(errors, settings):
        given = {"errors": errors, "grid": options.get("grid"), "previous": options.get("previous")}
        return _series(observations, background, settings, pairs, client, given)
    if client is not None:
        options.setdefault("workers", 1)
    tasks = []
    for time, member in pairs:
        when = options.get("time") if time is None else time
        with within(title(time, member)):
            own = _chosen(background, Choice.of(when, member=member))
        tasks.append(partial(_analyze, own, time, member, {**options, "time": when}))
    results = side_by_side(tasks, client, (observations, errors))
    if client is not None:  # the workers' own warnings reach only their logs
        for pair, result in zip(pairs, results, strict=True):
            for doubt in (note for note in result.notes if isinstance(note, Doubt)):
                warnings.warn(f"{title(*pair)}: {doubt}", AnalysisWarning, stacklevel=2)
    keys = (t if members is None else m if times is None else (t, m) for t, m in pairs)
    return dict(zip(keys, results, strict=True))


def _series(
    observations: Any,
    background: Any,
    settings: Settings,
    pairs: list[Any],
    client: Any,
    given: Any,
) -> dict[Hashable, Result]:
    times, members = (list(dict.fromkeys(axis)) for axis in zip(*pairs, strict=True))
    found: dict[tuple[Any, Any], Result] = {}
    for member in members:
        own = _chosen(background, Choice.of(member=member), single=False)
        with cluster.using(client):
            results = series_of(observations, own, settings, times, client=client, **given)
            found |= {(time, member): result for time, result in zip(times, results, strict=True)}
    return {pair[0] if pair[1] is None else pair: found[pair] for pair in pairs}


def cases(times: Any, members: Any) -> list[tuple[Any, Any]]:
    """Every time with every member; None stands for whichever is not given."""
    if times is None and members is None:
        raise InputError("neither times nor members are given; give a list of one or both")
    axes = []
    for name, given in (("times", times), ("members", members)):
        if given is not None and (isinstance(given, str) or not isinstance(given, Iterable)):
            raise InputError(f"{name} is {given!r}; give a list")
        values = [None] if given is None else list(getattr(given, "values", given))
        distinct = {Choice.of(**{name[:-1]: value}) for value in values}
        if not values or len(distinct) < len(values):
            raise InputError(f"{name} is empty or has a repeat; give each once")
        axes.append(values)
    return list(itertools.product(axes[0], axes[1]))


def side_by_side(tasks: Sequence[Callable[[Any], Any]], client: Any, shared: Any) -> list[Any]:
    if client is None:
        return [task(shared) for task in tasks]
    with cluster.using(client):
        found = dict(cluster.run(client, tasks, len(tasks), shared))
    return [found[number] for number in range(len(tasks))]


def title(time: Any, member: Any) -> str:
    named = (("time", time), ("member", member))
    return ", ".join(f"{name} {value}" for name, value in named if value is not None)


def _chosen(background: Any, choice: Choice, single: bool = True) -> Any:
    if not isinstance(background, xr.Dataset):
        return background  # analyze says what is wrong with it, if anything
    dataset = translate.located(background)
    return select(dataset, settled(forecasts(dataset), choice, single))


def _analyze(background: Any, time: Any, member: Any, options: Any, shared: Any) -> Result:
    observations, errors = shared
    if isinstance(background, xr.Dataset):  # a task that waited for other tasks could deadlock
        background = background.compute(scheduler="synchronous")
    with within(title(time, member)):
        return analyze(observations, background, errors, **options)
