"""Prints pip constraints that hold every dependency at the lowest version that we declare."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
declared = [*project["dependencies"]]
for extra in project["optional-dependencies"].values():
    declared += extra
lowest = {"==".join(found.groups()) for x in declared if (found := re.match(r"(.+)>=([\d.]+)", x))}
# Our lowest Typer allows an old Click, which pip would otherwise never pick.
print(*sorted(lowest), "click==8.1.0", sep="\n")
