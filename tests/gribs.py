"""Small GRIB messages, written by ecCodes from its own samples."""

import eccodes
import numpy as np

SHAPE = (5, 7)
GRIDS = {
    "regular_ll": {},
    "rotated_ll": {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10},
    "lambert": {"LoVInDegrees": 40, "Latin1InDegrees": 30, "Latin2InDegrees": 60},
    "polar_stereographic": {"orientationOfTheGridInDegrees": 300},
    "mercator": {"LaDInDegrees": 20, "orientationOfTheGridInDegrees": 0},
    "lambert_azimuthal_equal_area": {"standardParallelInDegrees": 55},
}


def grid(kind="regular_ll", mode=64, first=(40, 10), **more):
    """The keys of a grid of SHAPE, with points 1° or 100 km apart."""
    keys = {"gridType": kind, "Ni": SHAPE[1], "Nj": SHAPE[0], "scanningMode": mode}
    keys |= {"latitudeOfFirstGridPointInDegrees": first[0]}
    keys |= {"longitudeOfFirstGridPointInDegrees": first[1]}
    if kind in ("regular_ll", "rotated_ll", "mercator"):
        keys["latitudeOfLastGridPointInDegrees"] = first[0] + (4 if mode & 64 else -4)
        keys["longitudeOfLastGridPointInDegrees"] = (first[1] + (-6 if mode & 128 else 6)) % 360
    if kind.endswith("_ll"):
        keys |= {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
    else:
        keys |= {f"D{axis}InMetres": 1e5 for axis in ("ij" if kind == "mercator" else "xy")}
    return keys | GRIDS[kind] | more


def message(name="t", values=250.0, on=None, edition=2, **keys):
    """At 500 hPa, from the run of 2020-01-01 00 UTC, unless `keys` say otherwise."""
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
    level = {"typeOfLevel": keys.pop("typeOfLevel", "isobaricInhPa"), "level": 500}
    usual = {"shortName": name, **level, "dataDate": 20200101, "dataTime": 0, "bitsPerValue": 24}
    if name[0].isdigit():
        usual = {key: value for key, value in usual.items() if key not in level}
    for key, value in ((on or grid()) | usual | keys).items():
        eccodes.codes_set(handle, key, float(value) if key.endswith("Degrees") else value)
    values = np.broadcast_to(values, SHAPE) if np.ndim(values) == 0 else values
    eccodes.codes_set_values(handle, np.array(values, float).ravel())
    try:
        return eccodes.codes_get_message(handle)
    finally:
        eccodes.codes_release(handle)


def positions(content):
    """Latitudes and longitudes as ecCodes has them."""
    handle = eccodes.codes_new_from_message(content)
    found = [eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes")]
    eccodes.codes_release(handle)
    return [values.reshape(SHAPE) for values in found]
