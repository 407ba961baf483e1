"""pooled threshold"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import err, flag, out, print_json, print_table
from pooledcli.common.errors import InputError
from pooledcli.common.numbers import parse_numbers

if TYPE_CHECKING:
    from pooledcli.model.problem import Model
    from pooledcli.theory.boundary import Grid
    from pooledcli.theory.threshold import Target


def threshold(
    kind: flags.Kind = None,
    L: flags.Categories = None,
    pi: Annotated[
        str | None,
        typer.Option(
            metavar="P",
            help="Shares, as 0.1,0.3,0.6. For qgt the defective share; with --model qgt, a grid.",
        ),
    ] = None,
    sigma: Annotated[
        str, typer.Option(metavar="S", help="Gaussian noise of variance p S², or a grid of S.")
    ] = "0",
    lam: Annotated[
        str, typer.Option("--lambda", metavar="X", help="Uniform noise within ±X √p, or a grid.")
    ] = "0",
    alpha: flags.Alpha = 0.5,
    omega: flags.Omega = None,
    blocks: flags.Blocks = None,
    design: flags.TheoryDesign = None,
    items: flags.TheoryItems = None,
    readout: flags.TheoryReadout = None,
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
            "--plot",
            metavar="FILE",
            help="A grid's phase boundary. With --optimal and no grid: phases up to this noise.",
        ),
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Find the fewest tests an item with which AMP recovers exactly."""
    from pooledcli.model.settings import make_model
    from pooledcli.theory.boundary import Grid
    from pooledcli.theory.threshold import Target

    shares = flags.parse_shares(pi)
    if (
        kind is None
        and ":" in (pi or "")
        and isinstance(shares, list)
        and abs(sum(shares) - 1) > 1e-6
    ):
        kind = "qgt"  # Such a range cannot be the shares of several categories.
    with flag("--sigma"):
        sigmas = parse_numbers(sigma)
    with flag("--lambda"):
        lambdas = parse_numbers(lam)
    make = partial(
        make_model,
        L=L,
        alpha=alpha,
        omega=omega,
        blocks=blocks,
        design=design,
        items=items,
        readout=flags.parse_kind(readout),
    )
    grid, target = Grid.of(make, kind, shares, sigmas, lambdas), Target(overlap, error_rate)
    if grid.size == 1:
        _one(grid.models[0][0], target, optimal, picture, as_json)
    else:
        _many(grid, target, optimal, picture, as_json)


def _one(
    model: "Model", target: "Target", optimal: bool, picture: Path | None, as_json: bool
) -> None:
    from pooledcli.theory.threshold import threshold

    if picture and not optimal:
        raise InputError(
            "--plot needs a grid, such as --model qgt --pi 0.05:0.5:0.05, or else --optimal and "
            "noise such as --sigma 0.02."
        )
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
        out.print(f"{_who(optimal)} reaches {target} from δ = {delta:g}.")


def _many(
    grid: "Grid", target: "Target", optimal: bool, picture: Path | None, as_json: bool
) -> None:
    from pooledcli.cli.progress import show_progress

    if picture:
        from pooledcli.common.figures import check_picture

        check_picture(picture)
    with show_progress("Thresholds") as progress:
        found = grid.thresholds(target, optimal=optimal, progress=progress)
    varied = [*["pi"] * bool(grid.shares), *["noise"] * (len(grid.levels) > 1)]
    setting = flags.describe(grid.models[0][0], without=varied)
    if picture:
        from pooledcli.theory.plots import draw_boundary

        draw_boundary(
            grid, found, picture, f"{setting}\n{_who(optimal)} reaches {target} above the line"
        )
    (err if as_json else out).print(setting)
    rows = [
        {"pi": _shares(model), grid.noise: level, "delta": delta}
        for models, deltas in zip(grid.models, found, strict=True)
        for model, level, delta in zip(models, grid.levels, deltas, strict=True)
    ]
    if as_json:
        print_json([row | {"target": str(target)} for row in rows])
        return
    out.print(f"{_who(optimal)} reaches {target} from:")
    shown = [*(name.replace("noise", grid.noise) for name in varied), "delta"]
    print_table(shown, ([f"{row[name]:g}" for name in shown] for row in rows))


def _shares(model: "Model") -> object:
    return model.prior.pi[1] if model.prior.qgt else list(model.prior.pi)


def _who(optimal: bool) -> str:
    return "The best possible estimator" if optimal else "State evolution"
