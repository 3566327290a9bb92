"""The forms in which the public functions take their arguments."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.data.sites import Table

#: A table of observations, or its columns by name.
Observations: TypeAlias = pd.DataFrame | Mapping[str, Any]
#: One model of the background's errors, or a model for each variable.
ErrorModels: TypeAlias = BackgroundErrors | Mapping[str, BackgroundErrors]
#: One rule for the observations' errors, or several.
ErrorRules: TypeAlias = ObservationErrors | Iterable[ObservationErrors]
#: A spacing in degrees, a Dataset or table with `lat` and `lon`, or the file of one.
GridLike: TypeAlias = "float | Table | str | os.PathLike[str]"
