"""Prints each dependency, held to the least version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    name, least = re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()
    print(f"{name}=={least}")
