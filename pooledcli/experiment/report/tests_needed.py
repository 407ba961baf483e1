"""Tests needed for exact recovery against the number of items, from all panels together."""

from pathlib import Path

import numpy as np

from pooledcli.common.figures import COLOURS, MARKERS, figure
from pooledcli.experiment.report import styles
from pooledcli.experiment.report.results import Results, Row
from pooledcli.theory.limits import fewest_tests


def halfway(rows: list[Row]) -> float:
    """The δ at which half the trials are exact, interpolated; NaN if the grid misses it."""
    from scipy.optimize import isotonic_regression

    delta, share = np.array(sorted((row.numbers["delta"], row.numbers["mean"]) for row in rows)).T
    share = isotonic_regression(share).x
    above = int(np.searchsorted(share, 0.5))
    if not 0 < above < len(share):
        return np.nan
    return float(np.interp(0.5, share[above - 1 : above + 1], delta[above - 1 : above + 1]))


def draw_tests_needed(results: Results, path: Path) -> None:
    rows = [r for r in results.rows if r.text["metric"] == "exact" and "mean" in r.numbers]
    keys = [key for key in styles.varying(rows) if key in ("prior", "noise")]
    curves: dict[str, dict[float, list[Row]]] = {}
    for row in rows:
        name = ", ".join(
            filter(None, [styles.legend_name(row.text["estimator"]), styles.setting(row, keys)])
        )
        curves.setdefault(name, {}).setdefault(row.numbers["p"], []).append(row)
    with figure(path, title=results.title) as (axes,):
        lines, names = [], list(curves)
        for k, sizes in enumerate(curves.values()):
            deltas = [halfway(sizes[p]) for p in sorted(sizes)]
            colour, marker = COLOURS[k % len(COLOURS)], MARKERS[k % len(MARKERS)]
            lines += axes.plot(sorted(sizes), deltas, color=colour, marker=marker)
        items = [row.numbers["p"] for row in rows] or [1.0]
        span = np.geomspace(min(items), max(items))
        for prior, pi in {row.text["prior"]: row.shares for row in rows if row.shares}.items():
            lines += axes.plot(span, [fewest_tests(pi, p) / p for p in span], "k--")
            names.append("information-theoretic limit" + f", π = {prior}" * ("prior" in keys))
        axes.set(xscale="log", ylim=(0, None), xlabel="items, p")
        axes.set_ylabel("tests per item for 50% exact recovery")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.xaxis.set_minor_formatter("")
        styles.literal_legend(axes, list(zip(names, lines, strict=True)), loc="lower left")
