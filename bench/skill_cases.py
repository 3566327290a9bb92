"""Real data sets on which predictions are scored, by leaving some of their rows out."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import pyoi

#: The greatest RMS error that is allowed, with the defaults and after `fit`.
TARGETS = {
    "argo": (1.15, 0.98),
    "section": (0.65, 0.56),
    "swiss_rain": (5.9, 5.9),
    "radar_rain": (0.36, 0.34),
    "colorado": (1.15, 1.08),
    "nordic_ensemble": (1.27, 1.25),
}

#: From the training rows and the targets to a table with `analysis`, `lower` and `upper`.
Predictor = Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]


class Score(NamedTuple):
    rms: float
    held: float  # the share of the data inside the 95% interval


def path_of(name: str) -> Path:
    return Path(os.environ.get("PYOI_TEST_DATA", "."), "skill", f"{name}.csv.gz")


def splits(name: str) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """The rows to train on and those to predict. The ensemble is taken one time at a time."""
    table = pyoi.read_observations(path_of(name))
    parts = [part for _, part in table.groupby("time")] if name == "nordic_ensemble" else [table]
    for part in parts:
        folds = [part["test"] == 1] if "test" in part else [part["fold"] == k for k in range(5)]
        yield from ((part[~held], part[held]) for held in folds)


def by_default(train: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
    return pyoi.predict(train, targets, workers=1)


def after_fit(train: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
    return pyoi.predict(train, targets, config=pyoi.fit(train, workers=1).config, workers=1)


def score(name: str, predictor: Predictor, without: tuple[str, ...] = ()) -> Score:
    """Every held-out row counts, whether the checks would have rejected it or not."""
    misses, inside = [], []
    for train, test in splits(name):
        targets = test.drop(columns=["value", *without])
        found, value = predictor(train.drop(columns=list(without)), targets), test["value"].values
        misses.append(found["analysis"].values - value)
        inside.append((found["lower"].values <= value) & (value <= found["upper"].values))
    rms = np.sqrt(np.mean(np.concatenate(misses) ** 2))
    return Score(float(rms), float(np.concatenate(inside).mean()))
