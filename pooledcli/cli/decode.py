"""pooled decode"""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pooledcli.cli import file_flags as files
from pooledcli.cli import model_flags as flags
from pooledcli.cli.console import Warnings, err, flag, out, print_json, print_table
from pooledcli.common.errors import InputError

if TYPE_CHECKING:
    from pooledcli.decoding.result import Decoding

_SHOWN = 30
_MEANINGS = {
    "unique": "It is proved that no other calls fit these counts.",
    "consistent": "The calls fit every count. That no others do is not proved.",
    "ambiguous": "More than one set of calls fits every count.",
    "estimate": "The calls are the most probable ones, item by item.",
    "inconsistent": "Nothing fits these counts. The calls are a guess.",
}


def decode(
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN", help="Which items are in which pool.")
    ],
    counts: Annotated[
        Path, typer.Argument(metavar="COUNTS", help="One column, or one for each category.")
    ],
    pi: Annotated[
        str | None,
        typer.Option(metavar="P", help="The share of each count column. [default: learnt]"),
    ] = None,
    noise_sd: Annotated[
        float | None, typer.Option(metavar="S", help="The noise, in counts. [default: learnt]")
    ] = None,
    readout_kind: flags.ReadoutKind = None,
    path: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write all calls, as CSV or xlsx.")
    ] = None,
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
        str | None, typer.Option(metavar="A,B", help="The count columns to use. [default: all]")
    ] = None,
    delimiter: files.Delimiter = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="C", help="The decimal mark. [default: detected]")
    ] = None,
    encoding: files.Encoding = None,
    design_sheet: files.SheetName = None,
    counts_sheet: files.SheetName = None,
) -> None:
    """Turn the counts of your own experiment into calls."""
    from pooledcli.lab import checks
    from pooledcli.lab.experiment import decode_experiment
    from pooledcli.lab.files import writing
    from pooledcli.lab.files.headings import says_counts
    from pooledcli.lab.files.options import Options
    from pooledcli.lab.files.reading import read_experiment
    from pooledcli.lab.settings_file import read_settings, stated_blocks
    from pooledcli.model.settings import make_readout

    checks.check_level("--noise-sd", noise_sd)
    checks.check_level("--time-limit", time_limit)
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal: give . or , and not '{decimal}'.")
    writing.check_outputs([path] if path else [], [design, counts], replace=True)
    chosen = tuple(columns.split(",")) if columns else ()
    mark = files.parse_delimiter(delimiter)
    form = rows, layout, pool_column, item_column, no_labels, header, zero, split
    options = Options(*form, chosen, mark, decimal, encoding, design_sheet, counts_sheet)

    data = read_experiment(design, counts, options)
    for line in data.account:
        (err if as_json else out).print(f"Read {line}")
    sheet, width = data.sheet, data.readings.shape[1]
    readout = make_readout(flags.parse_kind(readout_kind or "count"), noise_sd, len(sheet.items))
    shares = flags.parse_shares(pi)
    with flag("--pi"):
        prior = checks.given_prior(shares, width)
    if threshold is not None and not (width == 1 and 0 < threshold < 1):
        raise InputError("--threshold needs one count column, and a value between 0 and 1.")

    found = decode_experiment(
        sheet.entries,
        data.readings,
        readout,
        pool_names=sheet.pools,
        cell=data.place,
        prior=prior,
        blocks=stated_blocks(read_settings(design), sheet.entries),
        time_limit=time_limit,
        surely_counts=bool(readout_kind) or any(map(says_counts, data.headings or ())),
    )
    for warning in found.warnings:
        logging.getLogger("pooledcli").warning("%s", warning)
    found = found if threshold is None else found.called_above(threshold)
    categories: Any = [0, 1] if width == 1 else data.headings or list(range(1, width + 1))
    titles = writing.call_header(categories)
    table = list(writing.call_rows(found, sheet.items, categories))
    retest = [sheet.items[j] for j in found.retest]
    suspects = [sheet.pools[k] for k in found.suspect_pools]
    if path:
        writing.write_table(path, titles, table)
    if as_json:
        summary = {"format_version": 1, "verdict": found.verdict, "method": found.method}
        numbers = {
            "pi": found.pi,
            "noise_sd": found.noise_sd,
            "expected_errors": found.expected_errors,
        }
        lists = {"categories": categories, "retest": retest, "suspect_pools": suspects}
        lists |= {"readout": (readout.counts and "count") or readout.kind, "read_as": data.account}
        lists |= {"warnings": Warnings.issued()}
        print_json(
            summary
            | numbers
            | lists
            | {"items": [dict(zip(titles, row, strict=True)) for row in table]}
        )
    else:
        out.print(f"Method: {found.method}.")
        _print_model(found, categories, pi is None, noise_sd is None)
        if found.explained:
            _print_calls(titles, table, path)
        _print_verdict(found, retest, suspects)
    raise typer.Exit(int(found.verdict == "inconsistent"))


def _print_model(
    found: "Decoding", categories: Sequence[object], pi_learnt: bool, noise_learnt: bool
) -> None:
    shares = ", ".join(
        f"{name}: {share:.3g}" for name, share in zip(categories, found.pi, strict=True)
    )
    out.print(f"Prior{' (learnt)' * pi_learnt}: {shares}.")
    if found.verdict == "estimate":
        level = f"standard deviation {found.noise_sd:.2g}" if found.noise_sd else "none that shows"
        out.print(f"Noise{' (learnt, roughly)' * noise_learnt}: {level}.")


def _print_calls(header: list[str], table: list[list[object]], path: Path | None) -> None:
    """All but the firm calls of the commonest category, or of 0."""
    tally = Counter(row[1] for row in table)
    usual = 0 if header[4:] == ["p_0", "p_1"] and 0 in tally else tally.most_common(1)[0][0]
    shown = [row[:4] for row in table if row[1] != usual or row[3] in ("ambiguous", "untested")]
    out.print(
        f"Calls: {', '.join(f'{count:,} × {call}' for call, count in tally.most_common())}.\n"
    )
    if shown:
        print_table(
            header[:4],
            (
                [item, call, f"{chance:.3f}", status]
                for item, call, chance, status in shown[:_SHOWN]
            ),
            left=2,
        )
        out.print(f"And {len(shown) - _SHOWN:,} more.\n" if len(shown) > _SHOWN else "")
    out.print(f"All calls: {path}" if path else "--out FILE writes all calls.")


def _print_verdict(found: "Decoding", retest: list[str], suspects: list[str]) -> None:
    meaning = _MEANINGS[found.verdict] if found.explained else "No call can be trusted."
    out.print(f"Verdict: {found.verdict}. {meaning}", style="bold")
    if found.verdict in ("estimate", "ambiguous"):
        out.print(f"Expected number of wrong calls: {found.expected_errors:.1f}.")
    if retest:
        out.print(f"Retest singly: {_some(retest)}.")
    if suspects:
        left_out = ", and left out" * (found.verdict == "estimate")
        out.print(f"Pools most likely mistyped{left_out}: {_some(suspects)}.")
    if found.verdict == "inconsistent" and suspects:
        out.print(
            "Correct them or leave them blank. If the counts are noisy, give their standard "
            f"deviation, such as --noise-sd {max(found.noise_sd, 0.5):.2g}."
        )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more
