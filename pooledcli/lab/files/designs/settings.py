"""A settings file in the place of a pooling sheet."""

from pathlib import Path

from pooledcli.lab.bench.settings_file import read_redrawn
from pooledcli.lab.bench.sheets import Numbered
from pooledcli.lab.files.designs.forms import Relation, Side


def is_settings(path: Path) -> bool:
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:  # A sheet may have any name.
        return b"{" in file.read(8)


def read_stand_in(path: Path) -> Relation:
    design, matrix = read_redrawn(path)
    n, p = matrix.shape
    pools, items = Side(n, list(Numbered("P", n))), Side(p, Numbered("S", p))
    return Relation(pools, items, lambda: matrix, f"the settings of a {design.kind} design")
