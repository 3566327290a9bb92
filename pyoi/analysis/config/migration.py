"""Settings that an earlier release recorded in an analysis, spelt out so that the run repeats.

A TOML file is never migrated: what it leaves out takes today's defaults.
"""

from typing import Any

from pyoi.data.variables import kind_of
from pyoi.interpolation.methods import by_volumes


def migrated(record: dict[str, Any]) -> dict[str, Any]:
    return _from_version_1(record) if record.get("format_version") == 1 else record


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """Release 0.1 read no quality flags, solved in volumes, and had none of these refinements."""
    added: dict[str, dict[str, Any]] = {
        "input": {"ignore_flags": True},
        "prepare": {"merge_lengths": 0.1, "station_height": False},
        "statistics": {"mean": "zonal"},
        "check": {"appeal": False},
        "output": {"mask_land": False},
    }
    own = {name: _beneath(added[name], record.get(name, {})) for name in added}
    if isinstance(errors := record.get("errors"), dict) and isinstance(
        record.get("limits", {}), dict
    ):
        rain = [name for name in errors if kind_of(name) == "precipitation"]
        own["errors"] = errors | {n: _beneath({"transform": "none"}, errors[n]) for n in rain}
        limits = record.get("limits", {})
        own["limits"] = limits | {
            n: _beneath({"lower_bound": -1e300}, limits.get(n, {})) for n in rain
        }
    return record | own | {"method": by_volumes(record.get("method", "auto"))}


def _beneath(added: dict[str, Any], given: Any) -> Any:
    """What is no table is left for the reader of the settings to refuse."""
    return added | given if isinstance(given, dict) else given
