"""pooled run"""

import signal
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pooledcli.cli.console import err, out, print_table
from pooledcli.common.errors import InputError

if TYPE_CHECKING:
    from pooledcli.experiment.report.summary import Totals
    from pooledcli.experiment.runner import Report
    from pooledcli.experiment.spec.checked import Curve, Spec

_MAX_POINTS_SHOWN = 10


def run(
    specs: Annotated[
        list[str], typer.Argument(metavar="SPEC...", help="YAML files, or bundled names like fig2.")
    ],
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Results go to DIR/<name>/.")
    ] = Path("results"),
    trials: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Trials a point; with 'precision', the most."),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="Workers; 0 runs in this process. [default: all cores]"
        ),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in noise.sigma=0.2."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the specs and count the work; run nothing.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the trials on this Dask scheduler.")
    ] = None,
    fail_fast: Annotated[
        bool, typer.Option("--fail-fast", help="Stop at the first failure; keep what is finished.")
    ] = False,
) -> None:
    """Run or resume experiments, and write their CSV and PNG."""
    from pooledcli.cli.progress import show_progress
    from pooledcli.experiment.run.cluster import connect
    from pooledcli.experiment.runner import pending, run_spec, worker_memory
    from pooledcli.experiment.spec.reader import read_spec

    overrides = dict(map(_parse_change, changes or [])) | ({"trials": trials} if trials else {})
    checked = [read_spec(spec, overrides) for spec in specs]
    for name, count in Counter(spec.name for spec in checked).items():
        if count > 1:
            raise InputError(
                f"{count} specs would write to {folder / name}. Give each its own name."
            )
    if scheduler and jobs is not None:
        raise InputError("--jobs counts local workers, but --scheduler uses Dask's. Give one.")
    for spec in [] if scheduler else checked:
        worker_memory(spec)
    if dry_run:
        for spec in checked:
            _print_plan(spec)
            backlog = pending(spec, folder)
            to_run = _span(backlog.trials, backlog.most_trials)
            out.print(f"{spec.name}: {to_run} trials to run, {backlog.stored:,} stored.")
        return

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # As a batch system sends it.
    failed = False
    with connect(scheduler) if scheduler else nullcontext() as cluster:
        for spec in checked:
            with show_progress(spec.name) as progress:
                report = run_spec(
                    spec, folder, jobs=jobs, cluster=cluster, progress=progress, fail_fast=fail_fast
                )
            _print_report(spec, report)
            failed |= bool(report.failures)
            if report.interrupted:
                err.print("Interrupted. Finished trials are kept; the same command resumes.")
                raise typer.Exit(130)
            if fail_fast and failed:
                err.print(
                    "Stopped at the first failure. Finished trials are kept; "
                    "the same command resumes."
                )
                break
    raise typer.Exit(int(failed))


def _parse_change(change: str) -> tuple[str, Any]:
    from pooledcli.experiment.spec.document import parse

    key, equals, value = change.partition("=")
    if not (key and equals):
        raise InputError(f"--set {change}: write KEY=VALUE, such as p=1000.")
    if key.split(".")[-1] in ("name", "title", "label"):
        return key, value
    return key, parse(value, f"--set {key}").data


def _print_plan(spec: "Spec") -> None:
    rows = [
        (
            curve,
            f"{curve.model.kind} {curve.model.prior}",
            curve.model.readout,
            curve.p,
            len(curve.deltas),
            _planned_trials(curve),
        )
        for curve in spec.curves
    ]
    print_table(("curve", "model", "read-out", "p", "points", "trials"), rows, left=3)


def _planned_trials(curve: "Curve") -> str:
    if precision := curve.precision:
        return f"{_span(min(precision.min_trials, curve.trials), curve.trials)}, for {precision}"
    return str(curve.trials) if curve.estimator else ""


def _span(least: int, most: int) -> str:
    return f"{most:,}" if least == most else f"{least:,} to {most:,}"


def _print_report(spec: "Spec", report: "Report") -> None:
    curves: dict[int, list[Totals]] = {}
    for point in report.points:
        curves.setdefault(id(point.curve), []).append(point)
    if curves:
        header = ("curve", "notes", "δ", "overlap", "trials", "time")
        print_table(header, map(_curve_row, curves.values()), left=2)
    _print_checks(report.checks)
    _print_precision(report.points)
    for line in report.failures[:_MAX_POINTS_SHOWN]:
        err.print(line, style="red")
    if (more := len(report.failures) - _MAX_POINTS_SHOWN) > 0:
        err.print(f"And {more} more; see trials.csv and run.json.", style="red")
    written = f" Results: {report.folder}" if curves else ""
    out.print(
        f"{spec.name}: {report.computed:,} trials run and {report.reused:,} reused "
        f"in {report.seconds:.1f} s.{written}"
    )


def _print_precision(points: list["Totals"]) -> None:
    from pooledcli.experiment.report.precision import shortfalls

    rules = [point.stopping for point in points if point.curve.precision]
    if reached := [rule.due for rule in rules if rule.reached]:
        out.print(
            f"{len(reached):,} of {len(rules):,} points reached the precision, "
            f"with {_span(min(reached), max(reached))} trials each."
        )
    short = shortfalls(points)
    for line in short[:_MAX_POINTS_SHOWN]:
        err.print(f"Warning: {line}", style="yellow")
    if (more := len(short) - _MAX_POINTS_SHOWN) > 0:
        err.print(f"And {more} more; see run.json.", style="yellow")
    if short:
        err.print("To go on, raise --trials. Finished trials are reused.", style="yellow")


def _print_checks(checks: list[dict[str, Any]]) -> None:
    if agreed := [check for check in checks if check.get("verdict") == "agree"]:
        gap = max(abs(check["relative_gap"]) for check in agreed)
        out.print(f"cvxpy confirms {len(agreed)} of {len(checks)} convex curves (gap {gap:.0e}).")
    for check in checks:
        name = f"{check['curve']} at δ = {check['delta']:g}"
        if check.get("verdict") == "better":
            gap = -check["relative_gap"]
            out.print(f"{name}: our answer is feasible, and better than cvxpy's (gap {gap:.0e}).")
        elif check.get("verdict") == "unchecked":
            err.print(f"Warning: {name} is not cross-checked: {check['reason']}", style="yellow")


def _curve_row(points: list["Totals"]) -> tuple[object, ...]:
    ends = [points[0], points[-1]][: len(points)]
    statuses = sum((point.statuses for point in points), Counter[str]())
    notes = [f"{statuses[s]} {s}" for s in ("failed", "diverged", "fallback") if statuses[s]]
    return (
        points[0].curve,
        ", ".join(notes),
        " to ".join(f"{point.delta:g}" for point in ends),
        " to ".join(f"{p.metrics['overlap'].mean:.3f}" if p.metrics else "?" for p in ends),
        f"{statuses.total():,}" if points[0].curve.estimator else "",
        f"{sum(point.seconds for point in points):.1f} s",
    )
