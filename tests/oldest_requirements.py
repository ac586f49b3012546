"""Prints the plain install's dependencies, each held to the oldest series that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, least = re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()
    print(f"{name}=={least}{'.0' * ('.' not in least)}.*")
