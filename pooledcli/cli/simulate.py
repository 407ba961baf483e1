"""pooled simulate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from pooledcli.cli import file_flags as files
from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import out
from pooledcli.common.errors import InputError


def simulate(
    design: Annotated[Path, typer.Argument(metavar="DESIGN", help="Any pooling sheet.")],
    pi: flags.LabShares,
    noise_sd: flags.NoiseSd = 0.0,
    readout_kind: flags.ReadoutKind = None,
    sensitivity: flags.Sensitivity = None,
    specificity: flags.Specificity = None,
    copies: flags.Copies = None,
    path: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="FILE", help="The results. [default: <design>-simulated.csv]"
        ),
    ] = None,
    truth: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The categories. [default: <design>-truth.csv]"),
    ] = None,
    categories: flags.Names = None,
    seed: files.Seed = 0,
    force: files.Force = False,
    rows: files.Rows = None,
    layout: files.Layout = None,
    pool_column: files.PoolColumn = None,
    item_column: files.ItemColumn = None,
    no_labels: files.NoLabels = None,
    header: files.Header = None,
    split: files.Split = None,
    zero: files.ZeroIs = None,
    delimiter: files.Delimiter = None,
    encoding: files.Encoding = None,
    design_sheet: files.SheetName = None,
) -> None:
    """Make up the items' categories and the results, for a dry run of a design."""
    from pooledcli.lab import checks
    from pooledcli.lab.bench.sheets import simulate_sheet
    from pooledcli.lab.files import writing
    from pooledcli.lab.files.options import Options
    from pooledcli.lab.files.reading import read_sheet
    from pooledcli.model.settings import make_readout

    checks.check_level("--noise-sd", noise_sd)
    prior, names = flags.parse_prior(pi), flags.parse_names(categories)
    width = 1 if prior.qgt else prior.L
    described = flags.parse_readout(
        readout_kind, sensitivity=sensitivity, specificity=specificity, copies=copies
    )
    if names and described.get("kind", "count") != "count":
        raise InputError("--categories is for counts. Remove it.")
    if names and len(names) != width:
        raise InputError(f"--categories has {len(names)} names, but --pi has {width} share(s).")
    path = path or design.parent / f"{design.stem}-simulated.csv"
    truth = truth or path.parent / f"{design.stem}-truth.csv"
    writing.check_outputs([path, truth], [design], replace=force)
    mark = files.parse_delimiter(delimiter)
    form = rows, layout, pool_column, item_column, no_labels, header, zero, split
    options = Options(*form, delimiter=mark, encoding=encoding, design_sheet=design_sheet)
    pools, account = read_sheet(design, options)
    out.print(f"Read {account}")

    readout = make_readout(described or "count", noise_sd, len(pools.items))
    instance = simulate_sheet(pools.entries, prior, readout, seed)
    labels, counts = instance.labels, instance.observations.readings
    usual = readout.headings if prior.qgt else [f"category {k + 1}" for k in range(width)]
    names = names or list(usual)
    calls: list[Any] = [0, 1] if prior.qgt else names
    lines = zip(pools.pools, counts.tolist(), strict=True)
    writing.write_table(
        path, ["pool", *names], ([pool, *map(readout.spell, row)] for pool, row in lines)
    )
    items = zip(pools.items, labels, strict=True)
    writing.write_table(truth, ["item", "category"], ([item, calls[k]] for item, k in items))
    out.print(f"Results of {len(counts):,} pools: {path}\nTruth of {len(labels):,} items: {truth}")
