"""pooled plan"""

from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pooledcli.cli import file_flags as files
from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import err, out, print_json, print_table
from pooledcli.common.errors import InputError

if TYPE_CHECKING:
    from pooledcli.lab.plan.result import Plan
    from pooledcli.model.links import Links
    from pooledcli.model.problem import Problem

_FEASIBLE_TRIALS = 100_000


def _target(meaning: str) -> Any:
    return typer.Option(metavar="X", help=meaning)


@dataclass(frozen=True)
class Target:
    """What to aim for."""

    success: Annotated[float | None, _target("The chance of exact recovery. [default: 0.95]")] = (
        None
    )
    error_rate: Annotated[float | None, _target("The share of wrong calls.")] = None
    fpr: Annotated[float | None, _target("The false positive rate, with --fnr.")] = None
    fnr: Annotated[float | None, _target("The false negative rate, with --fpr.")] = None


def plan(
    items: Annotated[int, typer.Option(min=2, max=10**8, metavar="N", help="The number of items.")],
    pi: flags.LabShares,
    assay: flags.Assay,
    target: Target,
    linking: flags.Linking,
    noise_sd: flags.NoiseSd = 0.0,
    prior: flags.PriorKind = None,
    max_pool_size: flags.MaxPoolSize = None,
    max_pools_per_item: flags.MaxPoolsPerItem = None,
    alpha: flags.Alpha = 0.5,
    iid: Annotated[
        bool, typer.Option("--iid", help="Simulate only the plain random design.")
    ] = False,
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
    from pooledcli.common.figures import check_picture
    from pooledcli.lab.plan.planner import Wish, make_plan
    from pooledcli.lab.plan.plot import draw_plan

    check_picture(picture)
    flags.parse_prior(pi)
    wish = Wish(
        items=items,
        pi=flags.parse_shares(pi),
        prior=flags.parse_kind(prior),
        readout=assay.described,
        links=_links(linking, items),
        noise_sd=noise_sd,
        **vars(target),
        max_pool_size=max_pool_size,
        max_pools_per_item=max_pools_per_item,
        alpha=alpha,
        iid=iid,
        trials=trials,
        seed=seed,
    )
    with err.status("Planning") if err.is_terminal else nullcontext() as status:

        def tick(problem: "Problem", done: int) -> None:
            text = f"Simulating {problem.n:,} tests, {problem.model.design} design"
            if status:
                status.update(f"{text}: trial {done}")
            elif done == 1:
                err.print(text)

        found = make_plan(wish, tick)
    if as_json:
        print_json(found.as_json())
    else:
        _print_plan(found)
    if found.points:
        draw_plan(found, picture)
        (err if as_json else out).print(f"Curve: {picture}")


def _links(linking: flags.Linking, items: int) -> "Links | None":
    """The file's items come first, in its order. Any further ones are in no group."""
    from pooledcli.lab.files.groups import listed_items
    from pooledcli.lab.linking import find_links

    if not (linking.linked or linking.groups):
        return None
    names = listed_items(linking.groups) if linking.groups else []
    if len(names) > items:
        raise InputError(f"{linking.groups} lists {len(names):,} items, but --items is {items:,}.")
    unlisted = [f"(unlisted {j})" for j in range(len(names), items)]
    return find_links([*names, *unlisted], linking.linked, linking.groups)[0]


def _print_plan(plan: "Plan") -> None:
    assay = f" Read-out: {plan.model.readout}." if plan.stated_readout else ""
    out.print(f"{plan.items:,} items.{assay} Goal: {plan.goal}.\n")
    if not plan.tests:
        out.print("The prior alone meets this goal, with no tests.")
        return
    _print_ways(plan)
    if plan.chosen or plan.guess is not None:
        _print_evidence(plan)
    _print_advice(plan)
    if plan.coins and plan.coins[0].tests < plan.tests:
        out.print(
            "Coin weighing takes fewer tests, but needs exact counts of large pools: one wrong "
            "count spoils it.",
            style="bold",
        )
        for command in filter(None, (offer.command for offer in plan.coins)):
            out.print(f"For that: {command}")


def _print_ways(plan: "Plan") -> None:
    p, chosen, dorfman = plan.items, plan.chosen, plan.dorfman
    ways: dict[str, tuple[float, ...]] = {}
    if chosen or plan.guess is not None:
        costs = (chosen.retests, chosen.transfers, chosen.largest_pool) if chosen else ()
        ways[f"Plan: {plan.design} design"] = (plan.tests, *costs)
    for offer in plan.coins:
        name = "Coin weighing, " + ("for any result" if offer.guaranteed else "for this prior")
        known = (0, offer.transfers, offer.largest_pool or 0) if offer.transfers else ()
        ways[name] = (offer.tests, *known)
    if dorfman:
        ways["Dorfman's two stages"] = (dorfman.pools, dorfman.retests, p, dorfman.pool_size)
    ways["Individual testing" + ", with the same noise" * (plan.individual > p)] = (
        plan.individual,
    )
    if plan.guess is not None:
        ways["State evolution, for very many items"] = (plan.guess,)
        ways["Information-theoretic limit (exact, very many items)"] = (plan.limit,)
    rows = []
    for name, (n, *others) in ways.items():
        cells = [f"{others[0]:,.1f}", *(f"{value:,.0f}" for value in others[1:])] if others else []
        rows.append([name, f"{n:,}", f"{n / p:.3f}", *cells])
    print_table(("", "tests", "per item", "retests", "transfers", "largest pool"), rows, left=1)
    out.print()


def _print_evidence(plan: "Plan") -> None:
    from pooledcli.model.metrics import NAMES

    if not (chosen := plan.chosen):
        out.print(
            "No simulation confirms this. It is state evolution's number with a margin, and often "
            "too few below some thousands of items."
        )
        return
    for name, (mean, low, high) in chosen.assessment.metrics.items():
        interval = f"95% interval {low:.3g} to {high:.3g}"
        out.print(f"In {chosen.trials} trials, {NAMES[name]}: {mean:.3g} ({interval}).")
    if not chosen.assessment.met:
        needed = plan.goal.fewest_trials
        cure = f"; that takes about --trials {needed}" if needed <= _FEASIBLE_TRIALS else ""
        out.print(f"These trials cannot confirm the goal{cure}.", style="bold")


def _print_advice(plan: "Plan") -> None:
    if plan.best == "dorfman":
        out.print(
            "Dorfman's two stages take fewer tests. They are the better choice if you can wait "
            "for a second round, and your tests seldom err.",
            style="bold",
        )
    if not plan.pays:
        unless = ", unless a test of one item is as noisy" * (plan.tests < plan.individual)
        out.print(
            f"Pooling{' in one round' * (plan.best == 'dorfman')} does not pay{unless}: it takes "
            "no fewer tests than there are items.",
            style="bold",
        )
        return
    if plan.best == "individual":
        out.print("With its retests, the plan saves nothing. Test singly.", style="bold")
    if plan.command:
        out.print(f"Next: {plan.command}")
    elif plan.batches > 1:
        size = -(-plan.items // plan.batches)
        out.print(
            f"Its sheet is too large for 'pooled design'. Split the items into {plan.batches} "
            f"batches, and plan each with --items {size}."
        )
    if plan.decode_flags:
        out.print(f"Later, decode with {plan.decode_flags}")
