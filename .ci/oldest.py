"""Prints each dependency and extra, held to the least version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

FOR_DEVELOPERS = ("test", "bench", "lint")

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
requirements = list(project["dependencies"])
for extra, needs in project["optional-dependencies"].items():
    requirements += [] if extra in FOR_DEVELOPERS else needs
for requirement in dict.fromkeys(requirements):
    name, least = re.match(r"([\w\[\],-]+)>=([\d.]+)", requirement).groups()
    print(f"{name}=={least}")
