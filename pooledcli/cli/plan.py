"""pooled plan"""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pooledcli.cli import file_flags as files
from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import err, out, print_json, print_table
from pooledcli.common.errors import InputError

if TYPE_CHECKING:
    from pooledcli.lab.plan.planner import Plan
    from pooledcli.model.designs.base import Design
    from pooledcli.model.problem import Problem

_FEASIBLE_TRIALS = 100_000


def _target(meaning: str) -> Any:
    return typer.Option(metavar="X", help=f"Target: {meaning}")


def plan(
    items: Annotated[int, typer.Option(min=2, max=10**8, metavar="N", help="The number of items.")],
    pi: flags.LabShares,
    noise_sd: flags.NoiseSd = 0.0,
    success: Annotated[
        float | None, _target("the chance of exact recovery. [default: 0.95]")
    ] = None,
    error_rate: Annotated[float | None, _target("the share of wrong calls.")] = None,
    fpr: Annotated[float | None, _target("the false positive rate, with --fnr.")] = None,
    fnr: Annotated[float | None, _target("the false negative rate, with --fpr.")] = None,
    alpha: flags.Alpha = 0.5,
    iid: Annotated[bool, typer.Option("--iid", help="Do not consider a coupled design.")] = False,
    trials: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Trials a point; 0 for none. [default: by size]"),
    ] = None,
    seed: files.Seed = 0,
    picture: Annotated[
        Path, typer.Option("--plot", metavar="FILE", help="The curve, as PNG, PDF or SVG.")
    ] = Path("results/plan.png"),
    as_json: flags.Json = False,
) -> None:
    """Find how many tests your own experiment needs, and which design."""
    from pooledcli.common.figures import FORMATS
    from pooledcli.lab.checks import check_level
    from pooledcli.lab.plan.goals import make_goal
    from pooledcli.lab.plan.planner import make_plan
    from pooledcli.lab.plan.plot import draw_plan
    from pooledcli.model.settings import make_model

    check_level("--noise-sd", noise_sd)
    if picture.suffix.lower()[1:] not in FORMATS:
        raise InputError(f"--plot: {picture} must end in .png, .pdf or .svg.")
    flags.parse_prior(pi)
    model = make_model(pi=flags.parse_shares(pi), sigma=noise_sd / items**0.5, alpha=alpha)
    goal = make_goal(success, error_rate, fpr, fnr, prior=model.prior)
    with err.status("State evolution") if err.is_terminal else nullcontext() as status:

        def tick(problem: "Problem", done: int) -> None:
            text = f"Simulating {problem.n:,} tests, {problem.model.design} design"
            if status:
                status.update(f"{text}: trial {done}")
            elif done == 1:
                err.print(text)

        found = make_plan(model, items, goal, trials, seed, tick, coupling=not iid)
    if as_json:
        print_json(_as_json(found))
    else:
        _print_plan(found)
    if found.points:
        draw_plan(found, picture)
        (err if as_json else out).print(f"Curve: {picture}")


def _as_json(plan: "Plan") -> dict[str, Any]:
    def design(drawn: "Design") -> dict[str, Any]:
        return {"kind": drawn.kind, **drawn.settings}

    points = [
        {"tests": point.tests, "design": design(point.design), "trials": point.trials}
        | {name: interval._asdict() for name, interval in point.assessment.metrics.items()}
        for point in plan.points
    ]
    chosen = plan.chosen
    return {
        "tests": plan.tests,
        "design": design(plan.design),
        "target": str(plan.goal),
        "threshold": chosen.assessment.threshold if chosen else None,
        "confirmed": bool(chosen and chosen.assessment.met),
        "pays": plan.pays,
        "state_evolution": plan.guess,
        "individual": plan.individual,
        "limit": plan.limit,
        "simulations": points,
        "command": plan.command,
    }


def _print_plan(plan: "Plan") -> None:
    from pooledcli.model.metrics import NAMES

    out.print(f"{plan.items:,} items. Target: {plan.goal}.\n")
    if not plan.tests:
        out.print("The prior alone meets this target, with no tests.")
        return
    ways = {
        f"Plan: {plan.design} design": plan.tests,
        "State evolution, for very many items": plan.guess,
        "Individual testing"
        + ", with the same noise" * (plan.individual > plan.items): plan.individual,
        "Information-theoretic limit (exact, very many items)": plan.limit,
    }
    rows = [(name, f"{n:,}", f"{n / plan.items:.3f}") for name, n in ways.items()]
    print_table(("", "tests", "per item"), rows, left=1)
    out.print()
    if chosen := plan.chosen:
        for name, (mean, low, high) in chosen.assessment.metrics.items():
            interval = f"95% interval {low:.3g} to {high:.3g}"
            out.print(f"In {chosen.trials} trials, {NAMES[name]}: {mean:.3g} ({interval}).")
        if not chosen.assessment.met:
            needed = plan.goal.fewest_trials
            cure = f"; that takes about --trials {needed}" if needed <= _FEASIBLE_TRIALS else ""
            out.print(f"These trials cannot confirm the target{cure}.", style="bold")
        if chosen.assessment.threshold:
            out.print(f"For these rates, decode with --threshold {chosen.assessment.threshold:g}.")
    else:
        out.print(
            "No simulation confirms this. It is state evolution's number with a margin, and often "
            "too few below some thousands of items."
        )
    if not plan.pays:
        unless = ", unless a test of one item is as noisy" * (plan.tests < plan.individual)
        out.print(
            f"Pooling does not pay{unless}: it takes no fewer tests than there are items.",
            style="bold",
        )
        return
    if plan.command:
        out.print(f"Next: {plan.command}")
    elif plan.batches > 1:
        size = -(-plan.items // plan.batches)
        out.print(
            f"Its sheet is too large for 'pooled design'. Split the items into {plan.batches} "
            f"batches, and plan each with --items {size}."
        )
