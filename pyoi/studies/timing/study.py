"""Where an analysis spends its time, and how that grows with the order of the volumes."""

import json
import os
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi._core import structs, threads
from pyoi.analysis.argument_types import ErrorModels, GridLike, Observations
from pyoi.analysis.config import parsing
from pyoi.analysis.config.settings import Config, Settings
from pyoi.analysis.output import grid_choice
from pyoi.analysis.output.stored_analysis import AnalysisLike
from pyoi.analysis.run import Run, analyze, prepare_and_check, settings_of
from pyoi.base import InputError
from pyoi.constants import VERSION
from pyoi.data.grids.factory import Grid
from pyoi.interpolation.methods import Method, Sparse, Volumes, by_volumes, choose_method
from pyoi.io.atomic import scratch_folder
from pyoi.io.fields.read import Moment, read_grid
from pyoi.io.output.feedback import write_feedback
from pyoi.io.output.netcdf import write_analysis
from pyoi.studies.timing.stages import Trial, difference, left_out_misfit, trial

FORMAT_VERSION = 1
SIZES = (48, 96, 192, 384)

# Lorenc (1981, section 7): seconds on a Cray 1, and the power of N to which they are proportional.
_LORENC = {
    "preprocessing": (16, np.nan),
    "selection": (40, np.nan),
    "matrices": (51, 2),
    "inverses": (55, 3),
    "checking": (20, 2),
    "errors": (35, 1),
    "grid": (71, 1),
    "input_output": (17, np.nan),
}
_LORENC_CASE = "38,747 data in 2,752 volumes of mean order 105"
_TITLES = {"errors": "errors and coefficients", "input_output": "input and output"}
# Smaller volumes are more numerous, so these stages have their exponents for one volume.
BY_VOLUME = ("selection", "matrices", "inverses", "checking")
SWEPT = (*BY_VOLUME, "errors", "grid")
_MOST_EXACT = 6000


@dataclass(frozen=True, eq=False, repr=False)
class Timing:
    """A timing study, as `time_analysis` returns it. `pyoi.plot.timing_chart` draws it.

    Attributes
    ----------
    case
        The size of the problem, the machine, and `whole_seconds` for the analysis as it is run.
    stages
        For each of Lorenc's stages, `seconds` and its `exponent`, beside his.
    sweep
        For each size of volume, the stages' seconds, those of the same work `fused`, and two
        errors: `difference` from the reference, and `left_out`, a cross-validation.

    Examples
    --------
    >>> import pyoi
    >>> from pyoi.studies.timing import time_analysis
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> lat, lon = rng.uniform(45, 55, 60), rng.uniform(0, 15, 60)
    >>> simulated = 280 + np.sin(lat / 2) + np.cos(lon / 2) + rng.normal(0, 0.3, 60)
    >>> observations = {
    ...     "lat": lat, "lon": lon, "variable": "temperature",
    ...     "value": simulated, "background": 280.0,
    ... }
    >>> timing = time_analysis(observations, grid=1.0, sizes=[32])
    >>> timing.stages.index[:4].tolist()
    ['preprocessing', 'selection', 'matrices', 'inverses']
    """

    case: dict[str, Any]
    stages: pd.DataFrame
    sweep: pd.DataFrame

    def to_json(self) -> str:
        """The whole study as JSON.

        Returns
        -------
        str
            An object with `case`, `stages` and `sweep`. What is not known is null.
        """
        tables = {"stages": self.stages, "sweep": self.sweep}
        rows = {
            name: json.loads(table.reset_index().to_json(orient="records"))
            for name, table in tables.items()
        }
        return json.dumps({"format_version": FORMAT_VERSION, "case": self.case} | rows, indent=2)

    def __repr__(self) -> str:
        case = self.case
        volumes = f"{case['volumes']:,} volume{'s' * (case['volumes'] != 1)}"
        return "\n".join(
            [
                f"{case['data']:,} data in {volumes} of mean order {case['mean_order']:.0f}, "
                f"onto {case['grid_values']:,} values.",
                f"The whole analysis takes {case['whole_seconds']:.2f} s on {case['workers']} "
                f"worker{'s' * (case['workers'] != 1)} ({case['instruction_set']}), without files.",
                f"\nEach stage on its own and on one thread, beside Lorenc's {_LORENC_CASE}",
                _stage_table(self.stages),
                f"\nVolumes of N data, in seconds; the difference is from {case['reference']}",
                _sweep_table(self.sweep),
            ]
        )


def title(stage: str) -> str:
    return _TITLES.get(stage, stage)


def _stage_table(stages: pd.DataFrame) -> str:
    total = stages[["seconds", "lorenc_seconds"]].sum()
    rows = pd.concat([stages, total.to_frame("all").T])
    columns = {
        "seconds": (rows["seconds"], ".3f"),
        "share": (rows["seconds"] / total["seconds"], ".0%"),
        "exponent": (rows["exponent"], "z.1f"),
        "Cray 1": (rows["lorenc_seconds"], ".0f"),
        "its share": (rows["lorenc_seconds"] / total["lorenc_seconds"], ".0%"),
        "its exponent": (rows["lorenc_exponent"], ".0f"),
    }
    return _formatted(columns).rename(index=title).to_string()


def _sweep_table(sweep: pd.DataFrame) -> str:
    forms = {"mean_order": ".0f", "volumes": ",", **dict.fromkeys((*SWEPT, "fused"), ".3f")}
    forms |= {"difference": ".1%", "left_out": ".3f"}
    table = _formatted({name: (sweep[name], form) for name, form in forms.items()})
    return table.rename(columns={"mean_order": "N", "left_out": "left out"}).to_string(index=False)


def _formatted(columns: dict[str, tuple[pd.Series, str]]) -> pd.DataFrame:
    cells = {
        name: values.map(f"{{:{form}}}".format, na_action="ignore").astype(object).fillna("-")
        for name, (values, form) in columns.items()
    }
    return pd.DataFrame(cells)


def time_analysis(
    observations: Observations,
    background: xr.Dataset | xr.DataArray | None = None,
    errors: ErrorModels | None = None,
    *,
    sizes: Sequence[int] = SIZES,
    repeats: int = 1,
    reading_seconds: float = 0.0,
    grid: "GridLike | None" = None,
    method: Method | None = None,
    workers: int | None = None,
    time: Moment | None = None,
    previous: AnalysisLike | None = None,
    config: Config = None,
) -> Timing:
    """Time Lorenc's eight stages of an analysis, and try several sizes of volume.

    Parameters
    ----------
    observations, background, errors, grid, method, workers, time, previous, config
        As for `pyoi.analyze`. Only the whole analysis uses more than one worker.
    sizes
        The numbers of data in a volume to try.
    repeats
        Each time is the best of this many runs.
    reading_seconds
        What reading the inputs took, which counts as input and output.

    Returns
    -------
    Timing
        The seconds of each stage, and the cost and accuracy of each size. Print it for the tables.

    Examples
    --------
    >>> import pyoi
    >>> from pyoi.studies.timing import time_analysis
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> lat, lon = rng.uniform(45, 55, 60), rng.uniform(0, 15, 60)
    >>> simulated = 280 + np.sin(lat / 2) + np.cos(lon / 2) + rng.normal(0, 0.3, 60)
    >>> observations = {
    ...     "lat": lat, "lon": lon, "variable": "temperature",
    ...     "value": simulated, "background": 280.0,
    ... }
    >>> timing = time_analysis(observations, grid=1.0, sizes=[32])
    >>> timing.sweep.index.tolist()
    [32]
    """
    tried = sorted({Volumes(size).size or 0 for size in sizes})
    if not tried:
        raise InputError("sizes is empty; give the numbers of data in a volume, such as 96, 192")
    repeats = parsing.whole(repeats, "repeats")
    settings = settings_of(config, method, workers, None)
    if isinstance(choose_method(method := by_volumes(settings.method), 10**9), Sparse):
        raise InputError("the timing study is of volumes; give another method than the sparse one")
    settings = replace(settings, method=method)
    grid = read_grid(grid) if isinstance(grid, str | os.PathLike) else grid
    run = prepare_and_check(observations, background, errors, time, settings, previous)
    if not any(checked.solved.active.any() for checked in run.groups):
        raise InputError("there is nothing to time, as no datum was used; analyze them to see why")

    inputs, more = (
        (observations, background, errors),
        {"grid": grid, "time": time, "previous": previous},
    )
    outer = pd.DataFrame([_whole(inputs, more, settings) for _ in range(repeats)]).min()
    outer["input_output"] += reading_seconds
    wanted = grid_choice.named_grid(grid, run.context.table, settings)[0]
    own = _best(run, wanted, settings.method, True, repeats)
    reference, described = _reference(run, wanted, tried[-1])
    rows = {size: _row(run, wanted, size, reference, repeats) for size in tried}
    sweep = pd.DataFrame.from_dict(rows, "index").rename_axis("size")
    case = _case(own, settings) | {"whole_seconds": float(outer["whole"]), "reference": described}
    return Timing(case, _stages(outer.to_dict() | own.seconds, sweep), sweep)


def _whole(inputs: tuple[Any, ...], more: dict[str, Any], settings: Settings) -> dict[str, float]:
    """The analysis as it is run, which has stages 1 and 8 apart already."""
    start = perf_counter()
    result = analyze(*inputs, **more, config=settings)
    analysed = perf_counter()
    with scratch_folder() as folder:
        write_analysis(result.fields, Path(folder, "analysis.nc"))
        write_feedback(result.feedback, Path(folder, "feedback.csv"))
        writing = perf_counter() - analysed
    return {
        "whole": analysed - start,
        "preprocessing": sum(result.timings[s] for s in ("prepare", "depart", "screen", "merge")),
        "input_output": result.timings["output"] + writing,
    }


def _best(run: Run, grid: Grid | float | None, method: Method, apart: bool, repeats: int) -> Trial:
    best = trial(run, grid, method, apart)
    for _ in range(repeats - 1):
        again = trial(run, grid, method, apart).seconds
        best = replace(best, seconds={s: min(t, again[s]) for s, t in best.seconds.items()})
    return best


def _reference(run: Run, grid: Grid | float | None, largest: int) -> tuple[Trial, str]:
    settings = run.context.settings
    settings = replace(
        settings,
        check=replace(settings.check, enabled=False),
        output=replace(settings.output, errors=False),
    )
    run = replace(run, context=replace(run.context, settings=settings))
    if max(len(checked.solved) for checked in run.groups) <= max(_MOST_EXACT, 2 * largest):
        return trial(run, grid, "exact", False), "the exact solution"
    return trial(run, grid, Volumes(2 * largest), False), f"volumes of {2 * largest:,}"


def _row(
    run: Run, grid: Grid | float | None, size: int, reference: Trial, repeats: int
) -> dict[str, float]:
    apart, fused = (_best(run, grid, Volumes(size), way, repeats) for way in (True, False))
    return {
        "mean_order": apart.orders.mean(),
        "volumes": len(apart.orders),
        **{stage: apart.seconds[stage] for stage in SWEPT},
        "fused": sum(fused.seconds.values()),
        "difference": difference(fused, reference),
        "left_out": left_out_misfit(fused),
    }


def swept(sweep: pd.DataFrame, stage: str) -> pd.Series:
    """The times to which a stage's exponent is fitted."""
    return sweep[stage] / sweep["volumes"] if stage in BY_VOLUME else sweep[stage]


def exponent(order: pd.Series, seconds: pd.Series) -> float:
    """The slope of log time on log order, or NaN if the orders are too alike to tell."""
    if order.max() < 1.4 * order.min() or not (seconds > 0).all():
        return np.nan
    return float(np.polyfit(np.log(order), np.log(seconds), 1)[0])


def _stages(seconds: dict[Any, float], sweep: pd.DataFrame) -> pd.DataFrame:
    fitted = {stage: exponent(sweep["mean_order"], swept(sweep, stage)) for stage in SWEPT}
    rows = {s: (seconds[s], fitted.get(s, np.nan), *lorenc) for s, lorenc in _LORENC.items()}
    columns = ["seconds", "exponent", "lorenc_seconds", "lorenc_exponent"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("stage")


def _case(own: Trial, settings: Settings) -> dict[str, Any]:
    return {
        "data": sum(len(checked.solved) for checked in own.groups),
        "volumes": len(own.orders),
        "mean_order": float(own.orders.mean()),
        "grid_values": sum(array.size for array in own.increments),
        "method": str(settings.method).removesuffix("-volumes"),
        "workers": threads.count_workers(settings.workers),
        "instruction_set": structs.instruction_set(),
        "platform": platform.platform(),
        "pyoi": VERSION,
    }
