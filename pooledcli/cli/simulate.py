"""pooled simulate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from pooledcli.cli import file_flags as files
from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import out
from pooledcli.common.errors import InputError


def simulate(
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN", help="A pooling sheet, or its stand-in.")
    ],
    pi: flags.LabShares,
    assay: flags.Assay,
    linking: flags.Linking,
    form: files.DesignFile,
    noise_sd: flags.NoiseSd = 0.0,
    prior: flags.PriorKind = None,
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
) -> None:
    """Make up the items' categories and the results, for a dry run of a design."""
    from pooledcli.lab import checks
    from pooledcli.lab.bench.sheets import simulate_sheet
    from pooledcli.lab.files import writing
    from pooledcli.lab.files.options import Options
    from pooledcli.lab.files.reading import read_sheet
    from pooledcli.lab.files.words.notation import notation_of
    from pooledcli.lab.linking import find_links
    from pooledcli.model.priors.linked import with_links
    from pooledcli.model.settings import make_readout

    checks.check_levels(noise_sd=noise_sd)
    drawn, names, described = (
        flags.parse_prior(pi, prior),
        flags.parse_names(categories),
        assay.described,
    )
    width, notation = 1 if drawn.qgt else drawn.L, notation_of(str(described.get("kind", "count")))
    if names and not notation.by_category:
        raise InputError("--categories is for counts. Remove it.")
    if names and len(names) != width:
        raise InputError(f"--categories has {len(names)} names, but --pi has {width} share(s).")
    path = path or design.parent / f"{design.stem}-simulated.csv"
    truth = truth or path.parent / f"{design.stem}-truth.csv"
    writing.check_outputs([path, truth], [design, *filter(None, [linking.groups])], replace=force)
    pools, account = read_sheet(design, Options(**vars(form)))
    out.print(f"Read {account}")

    if linking.linked or linking.groups:
        links, how = find_links(pools.items, linking.linked, linking.groups)
        drawn = with_links(drawn, links)
        out.print(f"Read the items as linked: {how}.")
    readout = make_readout(described or "count", noise_sd, len(pools.items))
    instance = simulate_sheet(pools.matrix, drawn, readout, seed)
    labels, counts = instance.labels, instance.observations.readings
    usual = notation.headings if drawn.qgt else [f"category {k + 1}" for k in range(width)]
    names = names or list(usual)
    calls: list[Any] = [0, 1] if drawn.qgt else names
    lines = zip(pools.pools, counts.tolist(), strict=True)
    writing.write_table(
        path, ["pool", *names], ([pool, *map(notation.spell, row)] for pool, row in lines)
    )
    items = zip(pools.items, labels, strict=True)
    writing.write_table(truth, ["item", "category"], ([item, calls[k]] for item, k in items))
    out.print(f"Results of {len(counts):,} pools: {path}\nTruth of {len(labels):,} items: {truth}")
