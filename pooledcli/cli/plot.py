"""pooled plot"""

from pathlib import Path
from typing import Annotated

import typer

from pooledcli.cli.console import out
from pooledcli.common.errors import InputError, did_you_mean


def plot(
    folders: Annotated[
        list[Path], typer.Argument(metavar="RESULTS...", help="Folders that 'pooled run' wrote.")
    ],
    metric: Annotated[
        str | None,
        typer.Option(metavar="M", help="A metric, tradeoff or tests. [default: the spec's]"),
    ] = None,
    suffix: Annotated[str, typer.Option("--format", metavar="F", help="png, pdf or svg.")] = "png",
) -> None:
    """Redraw results from their summary.csv."""
    from pooledcli.common.figures import FORMATS
    from pooledcli.experiment.report.plot import draw
    from pooledcli.experiment.report.results import read_results
    from pooledcli.experiment.report.trace_plot import draw_traces

    if (suffix := suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"--format: cannot write '{suffix}'. {did_you_mean(suffix, FORMATS)}")
    for results in list(map(read_results, folders)):
        path = results.folder / f"{results.name}{f'-{metric}' if metric else ''}.{suffix}"
        draw(results, path, metric)
        out.print(str(path))
        if not metric and (results.folder / "trace.csv").exists():
            out.print("\n".join(map(str, draw_traces(results, suffix))))
