"""Settings that an earlier release recorded in an analysis, spelt out so that the run repeats.

A TOML file is never migrated: what it leaves out takes today's defaults.
"""

from typing import Any

from pyoi.interpolation.methods import by_volumes


def migrated(record: dict[str, Any]) -> dict[str, Any]:
    return _from_version_1(record) if record.get("format_version") == 1 else record


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """Release 0.1 read no quality flags, and solved in volumes."""
    added = {"input": {"ignore_flags": True}}
    sections = {
        name: own | record.get(name, {})
        for name, own in added.items()
        if isinstance(record.get(name, {}), dict)
    }
    return record | sections | {"method": by_volumes(record.get("method", "auto"))}
