"""The environment with our lowest versions. `make` runs ordinary tests in it too."""

import re
import tomllib
from importlib.metadata import version

from circuits import ROOT


def test_the_lowest_versions_are_the_ones_installed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in project["dependencies"]:
        name, lowest = re.match(r"([\w.-]+)>=([\d.]+)", requirement).groups()
        assert f"{version(name)}.".startswith(f"{lowest}."), requirement
