"""pooled threshold"""

from pathlib import Path
from typing import Annotated

import typer

from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import err, out, print_json


def threshold(
    kind: flags.Kind = None,
    L: flags.Categories = None,
    pi: flags.Shares = None,
    sigma: flags.Sigma = 0.0,
    lam: flags.Lambda = 0.0,
    alpha: flags.Alpha = 0.5,
    omega: flags.Omega = None,
    blocks: flags.Blocks = None,
    overlap: Annotated[
        float | None, typer.Option(metavar="X", help="Aim for this overlap, not exact recovery.")
    ] = None,
    error_rate: Annotated[
        float | None, typer.Option(metavar="X", help="Aim for this share of wrong calls.")
    ] = None,
    optimal: flags.Optimal = False,
    picture: Annotated[
        Path | None,
        typer.Option(
            "--plot", metavar="FILE", help="With --optimal: phases, for noise up to this."
        ),
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Find the fewest tests an item with which AMP recovers exactly."""
    from pooledcli.model.settings import make_model
    from pooledcli.theory.threshold import Target, threshold

    shares = flags.parse_shares(pi)
    model = make_model(
        model=kind, L=L, pi=shares, sigma=sigma, lam=lam, alpha=alpha, omega=omega, blocks=blocks
    )
    target = Target(overlap, error_rate)
    if picture:
        flags.check_theory_plot(picture, model, optimal=optimal)
    delta = threshold(model, target, optimal=optimal)
    if picture:
        from pooledcli.theory.plots import draw_phases

        draw_phases(model, target, picture, flags.describe(model))
    (err if as_json else out).print(flags.describe(model))
    if as_json:
        print_json({"delta": delta, "target": str(target)})
    else:
        who = "The best possible estimator" if optimal else "State evolution"
        out.print(f"{who} reaches {target} from δ = {delta:g}.")
