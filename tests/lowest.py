"""Print each lower bound of pyproject.toml as an exact version, for `make test-lowest`."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    text = (Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8")
    project = tomllib.loads(text)["project"]
    for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
        print(requirement.replace(">=", "==", 1))
