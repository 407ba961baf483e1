"""pooled design"""

import logging
import re
from pathlib import Path
from typing import Annotated

import typer

from pooledcli import __version__
from pooledcli.cli import file_flags as files
from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import out
from pooledcli.common.errors import InputError


def design(
    items: Annotated[str, typer.Option(metavar="N|FILE", help="A number, or a file of names.")],
    tests: Annotated[int, typer.Option(min=1, metavar="N", help="Pools, as 'pooled plan' finds.")],
    path: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The pooling sheet, as CSV or xlsx.")
    ] = Path("design.csv"),
    layout: Annotated[
        files.Shape, typer.Option(help="A 0/1 matrix, or a pipetting list of pool and item.")
    ] = files.Shape.matrix,
    max_pool_size: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Items in a pool, at most.")
    ] = None,
    max_pools_per_item: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Pools that an item joins, at most.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option(metavar="NAME", help="A design by name, such as regular.")
    ] = None,
    categories: flags.Names = None,
    alpha: flags.Alpha = 0.5,
    omega: flags.Omega = None,
    blocks: flags.Blocks = None,
    seed: files.Seed = 0,
    force: files.Force = False,
    delimiter: files.Delimiter = None,
    encoding: files.Encoding = None,
    items_sheet: files.SheetName = None,
) -> None:
    """Write a pooling sheet, and a blank sheet for its counts."""
    import numpy as np

    from pooledcli.common.output import write_json
    from pooledcli.lab.files import writing
    from pooledcli.lab.files.forms import Sheet
    from pooledcli.lab.files.items import read_items
    from pooledcli.lab.files.options import Options
    from pooledcli.lab.limits import check_size
    from pooledcli.lab.settings_file import DESIGN_FORMAT, settings_path
    from pooledcli.lab.sheets import draw_sheet, twins
    from pooledcli.model.settings import make_sheet_design

    counted = re.fullmatch(r"-?\d[\d,_]{0,15}", items)
    if path.is_dir():
        raise InputError(f"--out: {path} is a folder. Name a file in it.")
    blank, record = path.with_stem(f"{path.stem}-counts"), settings_path(path)
    writing.check_outputs([path, blank, record], [] if counted else [Path(items)], replace=force)
    columns, named = flags.parse_names(categories) or ["count"], kind and flags.parse_kind(kind)
    chosen = make_sheet_design(
        named or None, alpha, omega, blocks, max_pool_size, max_pools_per_item
    )
    if counted:
        check_size(tests, p := int(re.sub("[,_]", "", items)), "--tests and --items")
        names = [f"S{k:0{len(str(p))}}" for k in range(1, p + 1)]
    else:
        mark = files.parse_delimiter(delimiter)
        names = read_items(
            Path(items), Options(delimiter=mark, encoding=encoding, items_sheet=items_sheet)
        )
        check_size(tests, len(names), "--tests and --items")
        out.print(f"Names: from {names[0]} to {names[-1]}.")
    if len(names) < 2:
        raise InputError("--items: pooling needs at least 2 items.")

    entries = draw_sheet(chosen, tests, len(names), seed, max_pool_size, max_pools_per_item)
    pools = [f"P{k:0{len(str(tests))}}" for k in range(1, tests + 1)]
    writing.write_design(path, Sheet(entries, pools, names), layout)
    writing.write_table(
        blank, ["pool", *columns], ([pool, *[None] * len(columns)] for pool in pools)
    )
    settings: dict[str, object] = {
        "items": len(names),
        "tests": tests,
        "seed": seed,
        "alpha": alpha,
        "omega": omega,
    }
    settings |= {"blocks": blocks, "layout": layout, "kind": chosen.kind, **chosen.settings}
    caps = {"max_pool_size": max_pool_size, "max_pools_per_item": max_pools_per_item}
    versions = {"format_version": DESIGN_FORMAT, "pooled": __version__}
    write_json(record, versions | settings | caps)

    sizes, weights = (entries.sum(axis=axis, dtype=np.int32) for axis in (1, 0))
    out.print(
        f"{len(names):,} items in {tests:,} pools: {sizes.min()} to {sizes.max()} items a pool, "
        f"{weights.min()} to {weights.max()} pools an item.\n"
        f"Pooling sheet: {path}\nCounts sheet: {blank}\nSettings: {record}"
    )
    if same := twins(entries):
        logging.getLogger("pooledcli").warning(
            "%d item(s) are in just the same pools as another, and may not be told from it. "
            "Take more tests, a looser cap or another seed.",
            same,
        )
