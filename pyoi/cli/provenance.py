"""The record of a command's inputs in its analysis file, and a run repeated from that record."""

import hashlib
import os
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

import tomli_w

from pyoi.base import InputError
from pyoi.cli.files import SPELLING, background_files
from pyoi.io.fields.netcdf import recorded

FORMAT_VERSION = 1

_LISTS, _SINGLES = ("observations", "background"), ("grid", "previous", "stations")
_CHOICES = ("time", "run", "step", "member")
_PAIRS = ("column", "unit", "field", "field_unit")
_SUMMED_BYTES = 2**28  # one time is often read from a file of years, so a sum must not read it all


def record(options: Namespace, stations: str | None) -> str:
    """As TOML: the options that choose the data, and each file with its size and checksum."""
    entries = {name: getattr(options, name) for name in (*_CHOICES, *_PAIRS, *SPELLING)}
    entries["times"] = getattr(options, "times", None)
    entries["ensemble"] = getattr(options, "ensemble", None)
    named = {"observations": options.observations, "background": background_files(options)}
    named |= {name: [getattr(options, name)] for name in _SINGLES} | {"stations": [stations]}
    files = [
        {"role": role, "path": _text(os.path.abspath(path)), **_fingerprint(path)}
        for role, names in named.items()
        for path in (Path(name).expanduser() for name in names if name)
        if role != "grid" or path.exists()  # a spacing is among the settings
    ]
    chosen = {name: value for name, value in entries.items() if value}
    return tomli_w.dumps({"format_version": FORMAT_VERSION, "options": chosen, "files": files})


def _text(path: str) -> str:
    return path.encode(errors="replace").decode()


def _fingerprint(path: Path) -> dict[str, Any]:
    """A Zarr store has the size of its files, and a pipe has nothing."""
    try:
        if path.is_dir():
            return {"bytes": sum(p.stat().st_size for p in path.rglob("*") if p.is_file())}
        if not path.is_file():
            return {}
        if (size := path.stat().st_size) > _SUMMED_BYTES:
            return {"bytes": size}
        with path.open("rb") as file:
            return {"bytes": size, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    except OSError:
        return {}


def completed(options: Namespace) -> Namespace:
    """Where `--config` is an analysis of these observations, or none are named, its inputs too."""
    config = Path(options.config).expanduser() if options.config else None
    try:
        text = recorded(config, "pyoi_inputs") if config else None
        if config and text:
            options = _filled(options, tomllib.loads(text), config.parent)
    except InputError as error:
        raise InputError(f"{options.config}: {error}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{options.config}: its record of inputs is damaged; save its pyoi_settings as TOML"
        ) from None
    if not options.observations:
        raise InputError(
            "no observations are named; give their files, or an analysis that pyoi analyze wrote "
            "as --config to repeat it"
        )
    return options


def _filled(options: Namespace, record: dict[str, Any], folder: Path) -> Namespace:
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(f"its record has version {record['format_version']}; upgrade pyoi")
    files = {
        role: [entry for entry in record["files"] if entry["role"] == role]
        for role in (*_LISTS, *_SINGLES)
    }
    if options.observations and not _are(options.observations, files["observations"]):
        return options  # a new case with the old settings
    given = vars(options).copy()
    for role, entries in files.items():
        if role in given and not given[role] and entries:
            paths = [_found(entry, folder) for entry in entries]
            given[role] = paths if role in _LISTS else paths[0]
    other = options.background and not _are(background_files(options), files["background"])
    for name in _CHOICES[:1] if other else _CHOICES:
        if given[name] is None and name in record["options"]:
            given[name] = str(record["options"][name])
    if "times" in given and not (given["times"] or options.time):
        given["times"] = record["options"].get("times")
    if "ensemble" in given and not (options.member or options.members):
        given["ensemble"] = given["ensemble"] or bool(record["options"].get("ensemble"))
    for name in SPELLING:
        given[name] = given[name] or record["options"].get(name)
    for name in _PAIRS[:2] if other else _PAIRS:
        given[name] = [
            *((str(a), str(b)) for a, b in record["options"].get(name, [])),
            *given[name],
        ]
    return Namespace(**given)


def _are(names: list[str], entries: list[dict[str, Any]]) -> bool:
    paths = [Path(name).expanduser() for name in names]
    return len(paths) == len(entries) and all(map(_is, paths, entries))


def _is(path: Path, entry: dict[str, Any]) -> bool:
    expected = {key: entry[key] for key in ("bytes", "sha256") if key in entry}
    return bool(expected) and _fingerprint(path) == expected


def _found(entry: dict[str, Any], folder: Path) -> str:
    """Where it was, or else beside the analysis."""
    path = Path(entry["path"])
    for candidate in (path, folder / path.name):
        if _is(candidate, entry):
            return str(candidate)
    state = "has changed since" if path.exists() else "is no longer there"
    raise InputError(f"its input {path} {state}; name the {entry['role']} to use")
