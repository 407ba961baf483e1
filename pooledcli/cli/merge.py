"""pooled merge"""

from pathlib import Path
from typing import Annotated

import typer

from pooledcli.cli.console import err, out
from pooledcli.cli.run_report import print_outputs


def merge(
    folders: Annotated[
        list[Path], typer.Argument(metavar="FOLDER...", help="Results folders of one spec.")
    ],
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Results go to DIR/<name>/.")
    ] = Path("results"),
    reuse: Annotated[
        bool, typer.Option("--reuse", help="Accept parts that different code computed.")
    ] = False,
) -> None:
    """Join the shards of a run, or any results of one spec."""
    from pooledcli.experiment.merge import merge

    outputs = merge(folders, folder, reuse=reuse)
    print_outputs(outputs)
    trials = sum(point.statuses.total() for point in outputs.points if point.curve.estimator)
    out.print(f"Merged {trials:,} trials. Results: {outputs.folder}")
    if outputs.missing:
        err.print(
            f"Warning: at least {outputs.missing:,} trials or predictions are missing. Merge the "
            f"other shards, or compute the rest: pooled run {outputs.folder / 'spec.yaml'} "
            f"--out {folder}",
            style="yellow",
        )
    raise typer.Exit(int(bool(outputs.failures)))
