"""What `pooled plan` prints."""

from pooledcli.cli.console import out, print_table
from pooledcli.lab.plan.result import Plan
from pooledcli.model.metrics import NAMES

_FEASIBLE_TRIALS = 100_000
_SCHEMES = {
    "dorfman": "Dorfman's two stages",
    "halving": "Three stages, by halving",
    "array": "Square arrays",
}
_COLUMNS = {
    "tests": ",.0f",
    "later": ",.1f",
    "in all": ",.1f",
    "per item": ".4f",
    "pool size": ",.0f",
    "sens.": ".4f",
    "spec.": ".4f",
}


def print_plan(plan: Plan) -> None:
    assay = f" Read-out: {plan.model.readout}." if plan.stated_readout else ""
    out.print(f"{plan.items:,} items.{assay} Goal: {plan.goal}.\n")
    if not plan.tests:
        out.print("The prior alone meets this goal, with no tests.")
        return
    _print_ways(plan)
    if plan.chosen or plan.guess is not None:
        _print_evidence(plan)
    _print_costs(plan)
    _print_advice(plan)
    if plan.coins and plan.coins[0].tests < plan.tests:
        out.print(
            "Coin weighing takes fewer tests, but needs exact counts of large pools: one wrong "
            "count spoils it.",
            style="bold",
        )
        for command in filter(None, (offer.command for offer in plan.coins)):
            out.print(f"For that: {command}")


def _print_ways(plan: Plan) -> None:
    p, qgt = plan.items, plan.model.prior.qgt

    def simulated(own: Plan) -> list[float | None]:
        point = own.chosen
        if not point:
            return [own.tests]
        rates = point.accuracy if qgt and own is plan else ()
        return [own.tests, point.retests, point.largest_pool, *rates]

    ways: dict[str, list[float | None]] = {}
    if plan.chosen or plan.guess is not None:
        name = f"in {plan.rounds} rounds" if plan.rounds > 1 else f"{plan.design} design"
        ways[f"Plan{':' * (plan.rounds == 1)} {name}"] = simulated(plan)
    if plan.two_rounds:
        ways["Two rounds, roughly"] = simulated(plan.two_rounds)
    for offer in plan.coins:
        name = "Coin weighing, " + ("for any result" if offer.guaranteed else "for this prior")
        ways[name] = [offer.tests, 0, offer.largest_pool]
    stated = plan.model.readout.settings
    known = plan.model.readout.as_simulated().is_exact or stated.keys() & {
        "sensitivity",
        "specificity",
    }
    for key, scheme in plan.schemes().items():
        if scheme:
            rates = scheme[3:] if known else ()
            ways[_SCHEMES[key]] = [scheme.pools, scheme.retests, scheme.pool_size, *rates]
    rates = tuple(stated.get(name, 1.0) for name in ("sensitivity", "specificity"))
    singly = "Individual testing" + ", with the same noise" * (plan.individual > p)
    ways[singly] = [plan.individual, None, 1, *(rates if known and qgt else ())]
    if plan.guess is not None:
        ways["State evolution, for very many items"] = [plan.guess]
        ways["Limit (exact, very many items)"] = [plan.limit]
    rows = []
    for name, (tests, *others) in ways.items():
        later, *others = others or [None]
        total = (tests or 0) + (later or 0)
        values = zip([tests, later, total, total / p, *others], _COLUMNS.values(), strict=False)
        rows.append([name, *("" if value is None else f"{value:{form}}" for value, form in values)])
    print_table(("", *_COLUMNS)[: max(map(len, rows))], rows, left=1)
    out.print()


def _print_costs(plan: Plan) -> None:
    if plan.rounds > 1 and plan.chosen:
        out.print(
            f"Expect {plan.expected_tests:,.1f} tests in all. 19 experiments in 20 take at most "
            f"{plan.chosen.most_tests:,}. The items' entropy is {plan.entropy:,.1f} bits."
        )
    if plan.chosen:
        out.print(
            f"Its {'first ' * (plan.rounds > 1)}sheet has {plan.chosen.transfers:,.0f} transfers."
        )
    for share, point in plan.other_shares.items():
        metrics = point.assessment.metrics.items()
        measured = "; ".join(f"{NAMES[name]}: {found.mean:.2g}" for name, found in metrics)
        out.print(
            f"If π is {share:.3g}: about {point.expected_tests:,.0f} tests in all; {measured}."
        )
        dorfman = plan.schemes(share)["dorfman"]
        rival = min(dorfman.total if dorfman else plan.items, plan.items)
        if share < plan.model.prior.pi[1] or not plan.pays:
            continue
        costly = point.expected_tests > rival and plan.best == "plan"
        hurts = ["misses the goal"] * (not plan.goal.seems_met(point.assessment))
        hurts += ["takes more tests than Dorfman's stages or single tests would"] * costly
        if hurts:
            out.print(
                f"At that share the plan {' and '.join(hurts)}. If it may be so high, plan for it.",
                style="bold",
            )


def _print_evidence(plan: Plan) -> None:
    if not (chosen := plan.chosen):
        out.print(
            "No simulation confirms this. It is state evolution's number with a margin, and often "
            "too few below some thousands of items."
        )
        return
    for name, (mean, low, high) in chosen.assessment.metrics.items():
        interval = f"95% interval {low:.3g} to {high:.3g}"
        out.print(f"In {chosen.trials} trials, {NAMES[name]}: {mean:.3g} ({interval}).")
    if plan.rounds > 1 and not chosen.passed:
        out.print(
            "No plan that was tried met the goal. Allow more rounds, or ask for less.", style="bold"
        )
    elif not chosen.assessment.met:
        needed = plan.goal.fewest_trials
        cure = f"; that takes about --trials {needed}" if needed <= _FEASIBLE_TRIALS else ""
        out.print(f"These trials cannot confirm the goal{cure}.", style="bold")


def _print_advice(plan: Plan) -> None:
    two, dorfman = plan.two_rounds, plan.schemes()["dorfman"]
    rivals = (plan.expected_tests, dorfman.total if dorfman else plan.items, plan.items)
    if two and two.expected_tests < min(rivals):
        out.print("Two rounds take fewer tests. Plan them with --rounds 2.", style="bold")
    elif plan.best == "dorfman":
        out.print(
            "Dorfman's two stages take fewer tests. They are the better choice if you can wait "
            "for a second round, and your tests seldom err.",
            style="bold",
        )
    if not plan.pays:
        once = " in one round" * (plan.best == "dorfman" and plan.rounds == 1)
        unless = ", unless a test of one item is as noisy" * (plan.tests < plan.individual)
        out.print(
            f"Pooling{once} does not pay{unless}: it takes no fewer tests than there are items.",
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
    if plan.round_flags:
        out.print(f"Then decode with {plan.decode_flags} {plan.round_flags}")
    elif plan.decode_flags:
        out.print(f"Later, decode with {plan.decode_flags}")
