"""What the groups of a run share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.run_log import RunLog
from pyoi.data.background import Field
from pyoi.data.background_series import BackgroundSeries

if TYPE_CHECKING:
    from pyoi.analysis.cycling.previous_analysis import Previous


@dataclass(frozen=True, eq=False)
class Context:
    settings: Settings
    log: RunLog
    table: pd.DataFrame  # of the observations
    time: np.datetime64 | None
    #: The first and the last time for which results are wanted, unless that is every datum's own.
    period: tuple[np.datetime64, np.datetime64] | None
    surface: dict[str, Field]
    covariates: Mapping[str, Field]
    series: BackgroundSeries | None  # if errors have a time scale, and the background many times
    previous: "Previous | None"
    client: Any = None  # of a Dask cluster
    #: Whether `time` may be another than the background's own.
    undated: bool = False
    #: What the targets lack, so that no trend of pyoi's own choice may follow it.
    lacking: frozenset[str] = field(default_factory=frozenset)
