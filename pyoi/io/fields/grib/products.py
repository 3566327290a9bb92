"""A GRIB field's kind of product: a plain value, a statistic of it, or no value of it at all."""

import re
from datetime import datetime

import numpy as np

from pyoi.base import InputError
from pyoi.io.fields.grib.messages import Message

_VERIFYING_TIME, _LOCAL_TIME = 2, 4  # code table 1.2
_EVENT_PROBABILITY = 8  # code table 1.4
_PROCESSES = {  # code table 4.3
    5: "probabilities",
    6: "errors",
    7: "errors",
    18: "differences",
    20: "increments",
    21: "increments",
}
_NCEP, _NCEP_PROBABILITIES = 7, (192, 194, 197)  # its own entries in that table
_ENSEMBLE_MEANS = (0, 1, 6)  # code table 4.7
_SPREADS = "ensemble spreads or extremes"
_MARS_TYPES = {
    kind: reason
    for reason, kinds in {
        _SPREADS: "es ses taes cs wes ssd gsd svar efi efic sot",
        "errors": "ea ef me eme",
        "increments": "4i icp",
        "probabilities": "ep fp pb pd cpf",
        "gradients or singular vectors": "3g 4g sg sv",
    }.items()
    for kind in kinds.split()
}
_MARS_STATISTICS = {"fcmax": "max", "fcmin": "min", "fcstdev": "sd"}
# Code table 4.10, in ecCodes' words
_STATISTICS = {0: "avg", 1: "accum", 2: "max", 3: "min", 4: "diff", 5: "rms", 6: "sd", 7: "cov"}
_NO_STATISTIC = 255
_METHODS = {
    "avg": "mean",
    "accum": "sum",
    "max": "maximum",
    "min": "minimum",
    "rms": "root_mean_square",
    "sd": "standard_deviation",
}
_WORDS = {"max": r"max|gust", "min": r"\bmin", "sd": "deviation", "accum": ""}


def omission(message: Message) -> str:
    """Why a field that bears a parameter's name is no value of it, or ""."""
    if reason := _MARS_TYPES.get(message.get("marsType", str)):
        return reason
    process = message.get("typeOfGeneratingProcess")
    if process in _PROCESSES:
        return _PROCESSES[process]
    if message.get("derivedForecast") not in (None, *_ENSEMBLE_MEANS):
        return _SPREADS
    if (
        message.get("probabilityType") is not None
        or message.get("typeOfProcessedData") == _EVENT_PROBABILITY
        or (process in _NCEP_PROBABILITIES and message.get("centre") == _NCEP)
    ):
        return "probabilities"
    if message.get("percentileValue") is not None or message.get("quantileValue") is not None:
        return "percentiles"
    if message.get("significanceOfReferenceTime") == _LOCAL_TIME:
        return "in local time"
    if 0 < message.get("bitMapIndicator", int, 0) < 255 or message.get("tableReference"):
        return "with a bitmap that is not in the file"
    return ""


def processing(message: Message) -> str:
    """As ecCodes' `stepType`, but also "area_max", or "avg_max" for a mean of daily maxima."""
    if (spatial := message.get("statisticalProcess")) not in (None, 0, _NO_STATISTIC):
        return f"area_{_STATISTICS.get(spatial, spatial)}"
    if message.get("numberOfTimeRange", int, 0) > 1:
        nested = dict.fromkeys(map(int, message.array("typeOfStatisticalProcessing")))
        if len(names := [str(_STATISTICS.get(n, n)) for n in nested if n != _NO_STATISTIC]) > 1:
            return "_".join(names)
    stated = message.get("stepType", str, "instant")
    return _MARS_STATISTICS.get(message.get("marsType", str), stated)


def is_plain(processing: str) -> bool:
    """A mean over time is still a value of its field. ecCodes has several kinds, as "avgfc"."""
    return bool(re.fullmatch("instant|avg[a-z]*", processing))


def is_named_for(processing: str, title: str) -> bool:
    """Whether the parameter is such a statistic by its nature, as rain is a sum."""
    if processing.startswith("area_"):
        return False
    word = _WORDS.get(processing.removeprefix("avg_"))
    return word is not None and bool(re.search(word, title, re.IGNORECASE))


def cell_methods(processing: str) -> str:
    """CF's, or "" where it has no word."""
    if processing != "instant" and is_plain(processing):
        return "time: mean"
    axis = "area" if processing.startswith("area_") else "time"
    methods = [_METHODS.get(name) for name in processing.removeprefix("area_").split("_")]
    return " ".join(f"{axis}: {method}" for method in methods[::-1]) if all(methods) else ""


def run_and_time(message: Message) -> tuple[np.datetime64, np.datetime64]:
    """ecCodes adds the step to the reference time, whatever that signifies."""
    reference, later = _moment(message, "data"), _moment(message, "validity")
    if message.get("significanceOfReferenceTime") == _VERIFYING_TIME:
        return reference - (later - reference), reference
    return reference, later


def _moment(message: Message, which: str) -> np.datetime64:
    stamp = f"{message.get(which + 'Date', int, 0):08d}{message.get(which + 'Time', int, 0):04d}"
    try:
        return np.datetime64(datetime.strptime(stamp, "%Y%m%d%H%M"), "s")
    except ValueError:
        raise InputError(f"a field has the date {stamp}; correct it with grib_set") from None
