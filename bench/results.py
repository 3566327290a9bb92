"""The figures of the benchmarks, the machines that gave them, and the file that keeps both."""

import json
import os
import platform
import re
import subprocess
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import scipy.linalg  # threadpoolctl sees only libraries that are loaded
from threadpoolctl import threadpool_info

import pyoi
from pyoi._core import structs
from pyoi.io.atomic import replacing

FORMAT_VERSION = 1
OURS, EARLIER = "pyoi", "release 0.1"


@dataclass(frozen=True)
class Entry:
    """One method on one job."""

    file: str
    group: str
    name: str
    value: float | None  # None where it was skipped, and the note says why
    run: str  # when its run began, which is the key of its machine
    note: str = ""
    unit: str = "s"
    error: float | None = None  # a share of the exact solution
    order: int | None = None

    @property
    def key(self):
        return self.group, self.name


@dataclass
class Results:
    entries: dict[tuple[str, str], Entry] = field(default_factory=dict)
    machines: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def load(cls, path):
        saved = json.loads(Path(path).read_text(encoding="utf-8"))
        if saved["format_version"] != FORMAT_VERSION:
            raise ValueError(f"its format is {saved['format_version']}, not {FORMAT_VERSION}")
        entries = (Entry(**entry) for entry in saved["entries"])
        return cls({entry.key: entry for entry in entries}, saved["machines"])

    def save(self, path):
        entries = [asdict(entry) for entry in self.entries.values()]
        saved = {"format_version": FORMAT_VERSION, "machines": self.machines, "entries": entries}
        with replacing(path) as temporary:
            temporary.write_text(json.dumps(saved, indent=1, ensure_ascii=False) + "\n", "utf-8")

    def updated(self, new, whole_files):
        """With new entries. A file that ran whole loses its old ones, which may be renamed."""
        kept = {key: e for key, e in self.entries.items() if e.file not in whole_files}
        entries = dict(sorted((kept | new.entries).items(), key=lambda item: item[1].file))
        machines = self.machines | new.machines
        return Results(entries, {e.run: machines[e.run] for e in entries.values()})

    def groups(self):
        found = {}
        for entry in self.entries.values():
            found.setdefault(entry.group, {})[entry.name] = entry
        return dict(sorted(found.items(), key=lambda item: _in_natural_order(item[0])))


def _in_natural_order(text):
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", text)]


def on(instruction_set, name=OURS):
    """The name of one of pyoi's entries on an instruction set. The one in use goes unsaid."""
    return name if instruction_set == DEFAULT_SET else f"{name} ({instruction_set})"


DEFAULT_SET = structs.instruction_set()


def now():
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def machine(settings):
    libraries = [
        f"{Path(library['filepath']).parent.name}: {library['internal_api']} {library['version']}, "
        f"kernel {library.get('architecture', 'unknown')}"
        for library in threadpool_info()
        if library["user_api"] == "blas"
    ]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return {
        "processor": f"{_processor()}, {cores} usable cores",
        "instruction set": DEFAULT_SET,
        "BLAS": "; ".join(sorted(libraries)) or "unknown",
        "software": f"pyoi {pyoi.__version__}{_commit()}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}, {platform.system()}",
        "load at the start": f"{os.getloadavg()[0]:.2f}",
        "options": settings,
    }


def _processor():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor() or platform.machine()


def _commit():
    command = ["git", "-C", Path(__file__).parent, "rev-parse", "--short", "HEAD"]
    try:
        return f" ({subprocess.check_output(command, text=True, stderr=subprocess.PIPE).strip()})"
    except (OSError, subprocess.CalledProcessError):
        return ""
