"""Small BUFR messages, written by ecCodes from WMO's descriptors."""

import eccodes
import numpy as np

MISSING = eccodes.CODES_MISSING_DOUBLE
WHEN = {"year": 2020, "month": 11, "day": 1, "hour": 12, "minute": 0}
WHERE = {"latitude": 50.0, "longitude": 8.0}
FIRST = {f"#1#{key}": value for key, value in (WHEN | WHERE).items()}


def message(category, template, values, subsets=1, compressed=0, header=None, **inputs):
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    header = {"masterTablesVersionNumber": 31, "dataCategory": category} | (header or {})
    for key, value in (header | {"numberOfSubsets": subsets, "compressedData": compressed}).items():
        eccodes.codes_set(handle, key, value)
    for key, factors in inputs.items():
        eccodes.codes_set_array(handle, KEYS[key], factors)
    eccodes.codes_set_array(handle, "unexpandedDescriptors", np.ravel(template).tolist())
    for key, value in values.items():
        if isinstance(value, list) and MISSING in value:
            value = np.array(value, float)
        (eccodes.codes_set_array if np.ndim(value) else eccodes.codes_set)(handle, key, value)
    eccodes.codes_set(handle, "pack", 1)
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


KEYS = {
    "short": "inputShortDelayedDescriptorReplicationFactor",
    "delayed": "inputDelayedDescriptorReplicationFactor",
    "extended": "inputExtendedDelayedDescriptorReplicationFactor",
    "bitmap": "inputDataPresentIndicator",
    "references": "inputOverriddenReferenceValues",
}


def of(table, variable, column="value"):
    return table[column][table["variable"] == variable].tolist()
