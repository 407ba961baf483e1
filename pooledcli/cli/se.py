"""pooled se"""

from pathlib import Path
from typing import Annotated, Any

import typer

from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import err, flag, out, print_json, print_table
from pooledcli.common.numbers import parse_numbers


def se(
    delta: Annotated[
        str,
        typer.Option(metavar="D", help="Tests per item: a number, a comma list or from:to:step."),
    ],
    kind: flags.Kind = None,
    L: flags.Categories = None,
    pi: flags.Shares = None,
    sigma: flags.Sigma = 0.0,
    lam: flags.Lambda = 0.0,
    alpha: flags.Alpha = 0.5,
    omega: flags.Omega = None,
    blocks: flags.Blocks = None,
    design: flags.TheoryDesign = None,
    items: flags.TheoryItems = None,
    readout: flags.TheoryReadout = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="Z", help="For qgt: FPR and FNR when calling above Z.")
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Iterations at most. [default: 200, more if coupled]"
        ),
    ] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show every iteration.")] = False,
    optimal: flags.Optimal = False,
    picture: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="With --optimal: the potential.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Predict what AMP achieves, by state evolution."""
    from pooledcli.model.settings import make_model
    from pooledcli.theory.report import report

    shares = flags.parse_shares(pi)
    model = make_model(
        model=kind,
        L=L,
        pi=shares,
        sigma=sigma,
        lam=lam,
        alpha=alpha,
        omega=omega,
        blocks=blocks,
        design=design,
        items=items,
        readout=flags.parse_kind(readout),
    )
    with flag("--delta"):
        deltas = parse_numbers(delta)
    if picture:
        flags.check_theory_plot(picture, model, optimal=optimal)
    rows = [report(model, value, iterations, threshold, trace, optimal) for value in deltas]
    if picture:
        from pooledcli.theory.plots import draw_potential

        draw_potential(model, deltas, picture, flags.describe(model))
    (err if as_json else out).print(flags.describe(model))
    if as_json:
        print_json(rows)
        return
    for row in rows if trace else []:
        steps = [{"delta": row["delta"]} | step for step in row.pop("trace")]
        _print_rows(steps)
        out.print()
    _print_rows(rows)


def _print_rows(rows: list[dict[str, Any]]) -> None:
    print_table(list(rows[0]), ([_format(*cell) for cell in row.items()] for row in rows))


def _format(name: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:g}" if name == "delta" else f"{value:.6f}"
    return str(value)
