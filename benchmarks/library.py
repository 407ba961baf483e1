"""`decode --each-column` on a knockout library: thousands of targets, in one or two wells each.

Its 87 plates of 96 wells are pooled by row, by column, and twice by plate. The reads are drawn
here, and not by a read-out.
"""

import csv
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.cases import SEED
from benchmarks.measure import Figure, command
from pooledcli.common.output import write_csv

_PLATES, _TARGETS = 87, 13_500


def write_library(folder: Path, targets: int, plates: int = _PLATES) -> list[set[str]]:
    """The design, and the reads in `wide.csv` and `long.csv`. It gives each target's wells."""
    rng, (plate, well) = np.random.default_rng(SEED), np.divmod(np.arange(96 * plates), 96)
    places = {"row": well // 12, "col": well % 12, "rack": plate // 10, "slot": plate % 10}
    pools = [f"{axis}{k + 1}" for axis, own in places.items() for k in range(own.max() + 1)]
    design = np.vstack([own == k for own in places.values() for k in range(own.max() + 1)])
    items = [
        f"p{a + 1}-{'ABCDEFGH'[b // 12]}{b % 12 + 1}" for a, b in zip(plate, well, strict=True)
    ]
    pairs = ([pools[k], items[j]] for k, j in np.argwhere(design).tolist())
    write_csv(folder / "design.csv", ["pool", "item"], pairs)

    truth, rows = [], []
    for target in range(targets):
        wells = rng.choice(len(items), rng.integers(1, 3), replace=False)
        means = design[:, wells] @ rng.lognormal(np.log(300), 0.8, len(wells))
        reads = rng.poisson(rng.gamma(25, means / 25) + 0.2)
        truth.append({items[j] for j in wells})
        rows.append([f"gene{target + 1}", *reads.tolist()])
    write_csv(folder / "wide.csv", ["gene", *pools], rows)
    long = ([row[0], *pair] for row in rows for pair in zip(pools, row[1:], strict=True))
    write_csv(folder / "long.csv", ["target", "pool", "amount"], long)
    return truth


def hits(path: Path) -> list[dict[str, float]]:
    """For each target in turn, the probability of each item that is listed."""
    listed: dict[str, dict[str, float]] = defaultdict(dict)
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            listed[row["target"]][row["item"]] = float(row["p_1"])
    return [listed[f"gene{k + 1}"] for k in range(max(int(name[4:]) for name in listed))]


def figures() -> Iterator[Figure]:
    seconds = {}
    for targets in (_TARGETS // 10, _TARGETS):
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            truth, flags = write_library(folder, targets), ("--each-column", "--only-hits")
            for layout in ("wide", "long"):
                files = folder / "design.csv", folder / f"{layout}.csv", "--out", folder / "out.csv"
                usage = command("decode", *files, "--readout", "amount", *flags)
                seconds[layout, targets], detail = usage.seconds, f"{usage.gigabytes:.2f} GB"
                yield Figure(f"{targets:,} targets, {layout}, s", usage.seconds, detail, most=300)
            found = list(zip(hits(folder / "out.csv"), truth, strict=True))
    for layout in ("wide", "long"):
        growth = seconds[layout, _TARGETS] / seconds[layout, _TARGETS // 10]
        yield Figure(f"Time for ten times the targets, {layout}", growth, most=11)
    exact = np.mean([{j for j in own if own[j] > 0.5} == wells for own, wells in found])
    listed = np.mean([j in own for own, wells in found for j in wells])
    sure = [j not in wells for own, wells in found for j in own if own[j] >= 0.99]
    yield Figure(
        "Wells that are called or in doubt", float(listed), f"{exact:.3f} exact", least=0.99
    )
    yield Figure(
        "False among the calls at 0.99", float(np.mean(sure)), f"of {len(sure):,}", most=0.01
    )
