"""What `pooled decode` prints."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pooledcli.cli.console import out, print_table
from pooledcli.common.errors import InputError
from pooledcli.lab import calls
from pooledcli.lab.analysis import Analysis
from pooledcli.lab.experiment import Request
from pooledcli.lab.scales import scale_of

_SHOWN = 30
_MEANINGS = {
    "unique": "It is proved that no other calls fit these results.",
    "consistent": "The calls fit every result. That no others do is not proved.",
    "ambiguous": "More than one set of calls fits every result.",
    "estimate": "The calls are the most probable ones, item by item.",
    "inconsistent": "Nothing fits these results. The calls are a guess.",
}


def print_analysis(analysis: Analysis, request: Request, path: Path | None) -> None:
    out.print(f"Read-out: {analysis.told}.\nMethod: {analysis.found.method}.")
    _print_model(analysis, request)
    if analysis.found.explained:
        _print_calls(analysis)
        _print_destination(path)
    _print_verdict(analysis)


def print_targets(targets: Mapping[str, Analysis | InputError], path: Path | None) -> None:
    """A line for each target that has anything to show."""
    lines, verdicts = [], Counter[str]()
    for name, one in targets.items():
        if isinstance(one, InputError):
            verdicts["failed"] += 1
            continue
        verdicts[one.found.verdict] += 1
        called = [row[0] for row in calls.rows(one) if row[1] == 1 and one.found.explained]
        if called or one.found.retest or one.found.verdict == "inconsistent":
            lines.append([name, one.found.verdict, _some(called, 6), _some(calls.retests(one), 6)])
    if told := next((one.told for one in targets.values() if isinstance(one, Analysis)), None):
        out.print(f"Read-out: {told}.\n")
    if lines:
        print_table(["target", "verdict", "called 1", "retest"], lines[:_SHOWN], left=4)
        out.print(f"And {len(lines) - _SHOWN:,} more.\n" if len(lines) > _SHOWN else "")
    _print_destination(path)
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())
    out.print(f"{len(targets):,} targets: {tally}.", style="bold")


def _print_destination(path: Path | None) -> None:
    out.print(f"All calls: {path}" if path else "--out FILE writes all calls.")


def _print_model(analysis: Analysis, request: Request) -> None:
    found, named = analysis.found, zip(analysis.categories, analysis.found.pi, strict=True)
    source = " (learnt)" if request.pi is None else ""
    source = source if request.item_priors is None else " (mean of the items' own)"
    out.print(f"Prior{source}: {', '.join(f'{name}: {share:.3g}' for name, share in named)}.")
    if found.learnt:
        given = analysis.readout.settings
        parts = (f"{k} {_spell(v)}{' (given)' * (k in given)}" for k, v in found.learnt.items())
        out.print(f"Assay (learnt, roughly): {', '.join(parts)}.")
    elif found.verdict == "estimate":
        level = f"standard deviation {found.noise_sd:.2g}" if found.noise_sd else "none that shows"
        out.print(f"Noise{' (learnt, roughly)' * (request.noise_sd is None)}: {level}.")


def _spell(value: Any) -> str:
    return ("no", "yes")[value] if isinstance(value, bool) else f"{value:.3g}"


def _print_calls(analysis: Analysis) -> None:
    """All but the firm calls of the commonest category, or of 0."""
    found, names = analysis.found, analysis.categories
    kinds, firsts, counts = np.unique(found.calls, return_index=True, return_counts=True)
    order = np.lexsort((firsts, -counts))
    usual = 0 if names == [0, 1] and 0 in kinds else kinds[order[0]]
    out.print(f"Calls: {', '.join(f'{counts[k]:,} × {names[kinds[k]]}' for k in order)}.\n")
    noted = (found.calls != usual) | (np.array(found.status, object) == "ambiguous")
    noted[list(found.retest)] = True
    shown = np.flatnonzero(noted)
    if len(shown) > _SHOWN:  # The other calls first, and then those most in doubt.
        doubt = np.where(found.calls == usual, found.confidence.round(6), -1)[shown]
        shown = shown[np.argsort(doubt, kind="stable")]
    if not len(shown):
        return
    titles, table = calls.header(analysis)[:4], list(calls.rows(analysis, shown[:_SHOWN]))
    lines = [[*row[:2], f"{row[2]:.3f}", row[3]] for row in table]
    if found.amounts is not None:
        titles.append(f"{analysis.notation.headings[0]} alone (95% interval)")
        for line, row, j in zip(lines, table, shown, strict=False):
            middle, *ends = scale_of(found.readout).shown(found.amounts[j]).tolist()
            interval = f"{middle:.3g} ({min(ends):.3g} to {max(ends):.3g})"
            line.append("" if row[-1] is None else interval)
    print_table(titles, lines, left=2)
    out.print(f"And {len(shown) - _SHOWN:,} more.\n" if len(shown) > _SHOWN else "")


def _print_verdict(analysis: Analysis) -> None:
    found, notation = analysis.found, analysis.notation
    meaning = _MEANINGS[found.verdict] if found.explained else "No call can be trusted."
    out.print(f"Verdict: {found.verdict}. {meaning}", style="bold")
    if found.verdict in ("estimate", "ambiguous") and not found.doubted:
        out.print(f"Expected number of wrong calls: {found.expected_errors:.1f}.")
    if found.retest:
        out.print(f"Retest singly: {_some(calls.retests(analysis))}.")
    if not found.suspect_pools:
        return
    left_out = ", and left out" * (found.verdict == "estimate")
    out.print(f"Pools most likely {notation.fault}{left_out}: {_some(calls.suspects(analysis))}.")
    if not found.allows_noise:
        out.print("Correct them, or count them again: this design needs exact counts.")
    elif found.verdict == "inconsistent" and notation.by_category:
        out.print(
            "Correct them or leave them blank. If the counts are noisy, give their standard "
            f"deviation, such as --noise-sd {max(found.noise_sd, 0.5):.2g}."
        )


def _some(names: list[str], most: int = _SHOWN) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
