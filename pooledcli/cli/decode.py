"""pooled decode"""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pooledcli.cli import file_flags as files
from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import Warnings, err, out, print_json
from pooledcli.common.errors import InputError

if TYPE_CHECKING:
    from pooledcli.lab.analysis import Analysis, Request
    from pooledcli.lab.files.reading import Experiment

log = logging.getLogger("pooledcli")


def _file(meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar="FILE", help=meaning)


def decode(
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN", help="Which items are in which pool.")
    ],
    counts: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="What the test of each pool gave.")
    ],
    pi: Annotated[
        str | None,
        typer.Option(metavar="P", help="The share of each count column. [default: learnt]"),
    ] = None,
    noise_sd: Annotated[
        float | None, typer.Option(metavar="S", help="The noise, in counts. [default: learnt]")
    ] = None,
    readout_kind: flags.ReadoutKind = None,
    sensitivity: flags.Sensitivity = None,
    specificity: flags.Specificity = None,
    copies: flags.Copies = None,
    cutoff: Annotated[
        float | None,
        typer.Option(metavar="X", help="Amount: an item is positive if it alone reads above X."),
    ] = None,
    item_priors: Annotated[
        Path | None, _file("Rows of item and its chance of being positive.")
    ] = None,
    retests: Annotated[
        list[Path] | None, _file("Results of items that were tested singly.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one to decode, of an export's targets.")
    ] = None,
    each_column: Annotated[
        bool, typer.Option("--each-column", help="Decode each column or target on its own.")
    ] = False,
    path: Annotated[Path | None, _file("Write all calls, as CSV or xlsx.", "--out")] = None,
    retest_sheet: Annotated[Path | None, _file("Write the items to retest, to fill in.")] = None,
    picture: Annotated[Path | None, _file("Draw the calls and the fit.", "--plot")] = None,
    as_json: flags.Json = False,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="Z", help="One column: call 1 where its probability is above Z."),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="T", help="Seconds for integer programming. [default: 10]"),
    ] = None,
    rows: files.Rows = None,
    layout: files.Layout = None,
    pool_column: files.PoolColumn = None,
    item_column: files.ItemColumn = None,
    no_labels: files.NoLabels = None,
    header: files.Header = None,
    split: files.Split = None,
    zero: files.ZeroIs = None,
    columns: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The columns of results to use. [default: all]"),
    ] = None,
    delimiter: files.Delimiter = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="C", help="The decimal mark. [default: detected]")
    ] = None,
    encoding: files.Encoding = None,
    design_sheet: files.SheetName = None,
    counts_sheet: files.SheetName = None,
) -> None:
    """Turn the results of your own experiment into calls."""
    from pooledcli.lab import checks
    from pooledcli.lab.analysis import Request, analyse
    from pooledcli.lab.bench.settings_file import read_settings, stated_blocks
    from pooledcli.lab.files import writing
    from pooledcli.lab.files.by_item import read_item_priors
    from pooledcli.lab.files.options import Options
    from pooledcli.lab.files.reading import read_experiment
    from pooledcli.lab.files.results.detection import named

    checks.check_level("--noise-sd", noise_sd)
    checks.check_level("--time-limit", time_limit)
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal: give . or , and not '{decimal}'.")
    if each_column and (target or retests or retest_sheet or picture):
        raise InputError(
            "--each-column goes with none of --target, --retests, --retest-sheet and --plot. "
            "For those, choose one target with --target or --columns."
        )
    if picture:
        from pooledcli.common.figures import check_picture

        check_picture(picture)
    inputs = [design, counts, *(retests or []), *filter(None, [item_priors])]
    writing.check_outputs([*filter(None, [path, picture, retest_sheet])], inputs, replace=True)
    if retest_sheet and retest_sheet.exists():
        raise InputError(f"{retest_sheet} exists, and may hold results. Choose another name.")
    readout = flags.parse_readout(
        readout_kind, sensitivity=sensitivity, specificity=specificity, copies=copies, cutoff=cutoff
    )
    kind = str(readout["kind"]) if readout else "count" if noise_sd is not None else None
    chosen, mark = tuple(columns.split(",")) if columns else (), files.parse_delimiter(delimiter)
    form = rows, layout, pool_column, item_column, no_labels, header, zero, split
    options = Options(
        *form,
        chosen,
        mark,
        decimal,
        encoding,
        design_sheet,
        counts_sheet,
        readout=kind,
        target=target,
        each_column=each_column,
    )

    experiment = read_experiment(design, counts, options)
    for line in experiment.account:
        (err if as_json else out).print(f"Read {line}")
    if cutoff and not readout_kind and "ct" in map(named, experiment.results.headings):
        raise InputError("--cutoff is for amounts, and these are Ct values. Remove it.")
    shares, chances, sheet = flags.parse_shares(pi), None, experiment.sheet
    if item_priors:
        others = checks.chosen_prior(shares, None, 1, "--pi")
        chances = read_item_priors(item_priors, sheet.items, others.pi[1] if others else None)
    blocks = stated_blocks(read_settings(design), sheet.entries)
    request = Request(
        readout, noise_sd, shares, chances, blocks, time_limit, threshold, retests or ()
    )
    if each_column:
        raise typer.Exit(_decode_each(experiment, request, path, as_json=as_json))
    analysis = analyse(experiment.one_target(), request)
    _report(analysis, experiment, request, path, as_json=as_json)
    _write_extras(analysis, retest_sheet, picture, as_json=as_json)
    raise typer.Exit(int(analysis.found.verdict == "inconsistent"))


def _report(
    analysis: "Analysis",
    experiment: "Experiment",
    request: "Request",
    path: Path | None,
    *,
    as_json: bool,
) -> None:
    from pooledcli.cli.calls import print_analysis
    from pooledcli.lab import calls
    from pooledcli.lab.files.writing import write_table

    for warning in analysis.found.warnings:
        log.warning("%s", warning)
    if path:
        write_table(path, calls.header(analysis), calls.rows(analysis))
    if as_json:
        start = {
            "format_version": calls.DECODE_FORMAT,
            "read_as": [*experiment.account, f"read-out: {analysis.told}."],
        }
        print_json(start | calls.as_json(analysis) | {"warnings": Warnings.issued()})
    else:
        print_analysis(analysis, request, path)


def _write_extras(
    analysis: "Analysis", retest_sheet: Path | None, picture: Path | None, *, as_json: bool
) -> None:
    from pooledcli.lab import calls
    from pooledcli.lab.files.writing import write_blank_results

    console = err if as_json else out
    if retest_sheet and analysis.found.retest:
        several = analysis.categories != [0, 1]
        columns = [*map(str, analysis.categories)] if several else analysis.readout.headings
        write_blank_results(retest_sheet, {"item": calls.retests(analysis)}, columns)
        console.print(f"Fill in {retest_sheet}, and decode again with --retests {retest_sheet}")
    elif retest_sheet:
        console.print(f"No retest would help, so {retest_sheet} is not written.")
    if picture:
        from pooledcli.lab.fit_plot import draw_fit

        draw_fit(analysis, picture)
        console.print(f"Picture: {picture}")


def _decode_each(
    experiment: "Experiment", request: "Request", path: Path | None, *, as_json: bool
) -> int:
    """The exit status, which is 1 if any target failed or is inconsistent."""
    from pooledcli.cli.calls import print_targets
    from pooledcli.cli.progress import show_progress
    from pooledcli.lab import calls
    from pooledcli.lab.analysis import Analysis, analyse_each
    from pooledcli.lab.files.writing import write_table

    with show_progress("Targets") as progress:
        targets = analyse_each(experiment.targets(), request, progress)
    done = {name: one for name, one in targets.items() if isinstance(one, Analysis)}
    names_by_warning: dict[str, list[str]] = {}
    for name, one in targets.items():
        for text in one.found.warnings if isinstance(one, Analysis) else [f"not decoded: {one}"]:
            names_by_warning.setdefault(text, []).append(name)
    for text, names in names_by_warning.items():
        log.warning("%s%s: %s", names[0], f" and {len(names) - 1} more" * (len(names) > 1), text)
    if path and done:
        table = ([name, *row] for name, one in done.items() for row in calls.rows(one))
        write_table(path, ["target", *calls.header(next(iter(done.values())))], table)
    if as_json:
        each = [
            {"target": name} | (calls.as_json(done[name]) if name in done else {"error": str(one)})
            for name, one in targets.items()
        ]
        start = {"format_version": calls.DECODE_FORMAT, "read_as": experiment.account}
        print_json(start | {"warnings": Warnings.issued(), "targets": each})
    else:
        print_targets(targets, path if done else None)
    inconsistent = any(one.found.verdict == "inconsistent" for one in done.values())
    return int(inconsistent or len(done) < len(targets))
