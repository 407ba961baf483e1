"""The calls of an analysis as a table and as JSON. docs/decoding.md describes both."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pooledcli.common.arrays import Ints, pieces
from pooledcli.lab.analysis import Analysis

DECODE_FORMAT = 1
_AMOUNTS = ("amount", "amount_low", "amount_high")


def header(analysis: Analysis) -> list[str]:
    chances = (f"p_{name}" for name in analysis.categories)
    amounts = _AMOUNTS if analysis.notation.measures else ()
    return ["item", "call", "probability", "status", *chances, *amounts]


def rows(analysis: Analysis, items: Ints | None = None) -> Iterator[list[Any]]:
    """Of these items, or of all."""
    chosen = np.arange(len(analysis.items)) if items is None else items
    for some in pieces(len(chosen), 1 << 14):
        yield from _rows(analysis, chosen[some])


def _rows(analysis: Analysis, items: Ints) -> Iterator[list[Any]]:
    found = analysis.found
    called, shares = found.calls[items].tolist(), found.probabilities[items].round(6).tolist()
    for j, call, chances in zip(items.tolist(), called, shares, strict=True):
        name = analysis.items[j]
        row = [name, analysis.categories[call], chances[call], found.status[j], *chances]
        if found.amounts is not None and not np.isnan(found.amounts[j, 0]):
            row += [float(f"{amount:.4g}") for amount in found.amounts[j]]
        elif analysis.notation.measures:
            row += [None] * len(_AMOUNTS)
        yield row


def retests(analysis: Analysis) -> list[str]:
    return [analysis.items[j] for j in analysis.found.retest]


def suspects(analysis: Analysis) -> list[str]:
    return [analysis.tests.names[k] for k in analysis.found.suspect_pools]


def as_json(analysis: Analysis) -> dict[str, Any]:
    found, titles = analysis.found, header(analysis)
    return {
        "verdict": found.verdict,
        "method": found.method,
        "readout": found.readout,
        "pi": found.pi,
        "noise_sd": found.noise_sd,
        "parameters": dict(found.learnt),
        "expected_errors": found.expected_errors,
        "categories": analysis.categories,
        "retest": retests(analysis),
        "suspect_pools": suspects(analysis),
        "warnings": list(found.warnings),
        "items": [dict(zip(titles, row, strict=True)) for row in rows(analysis)],
    }
