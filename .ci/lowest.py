"""Prints pip constraints that hold each dependency at its lower bound. `make test-lowest` uses them."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = (listed for name, listed in project["optional-dependencies"].items() if name not in ("dev", "docs"))
for requirement in sum(extras, project["dependencies"]):
    if ">=" not in requirement:
        raise SystemExit(f"pyproject.toml gives no lower bound for {requirement}")
    print(requirement.replace(">=", "=="))
