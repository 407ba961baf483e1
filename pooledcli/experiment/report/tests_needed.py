"""Tests needed for exact recovery against the items or the noise, from all panels together."""

from pathlib import Path
from typing import Any

import numpy as np

from pooledcli.common.figures import COLOURS, MARKERS, figure
from pooledcli.common.validation import keys_of
from pooledcli.experiment.report import styles
from pooledcli.experiment.report.results import Results, Row
from pooledcli.model.readouts.registry import NOISES
from pooledcli.theory.limits import fewest_tests


def halfway(rows: list[Row]) -> float:
    """The δ at which half the trials are exact, interpolated; NaN if the grid misses it.

    A single δ is a design's own, and stands if it works.
    """
    from scipy.optimize import isotonic_regression

    delta, share = np.array(sorted((row.numbers["delta"], row.numbers["mean"]) for row in rows)).T
    if len(delta) == 1:
        return float(delta[0]) if share[0] >= 0.5 else np.nan
    share = isotonic_regression(share).x
    above = int(np.searchsorted(share, 0.5))
    if not 0 < above < len(share):
        return np.nan
    return float(np.interp(0.5, share[above - 1 : above + 1], delta[above - 1 : above + 1]))


def draw_tests_needed(results: Results, path: Path) -> None:
    """One subplot a prior. The axis shows the noise if only that varies, and otherwise p."""
    rows = [r for r in results.rows if r.text["metric"] == "exact" and "mean" in r.numbers]
    varying = styles.varying(rows)
    by_noise = "noise" in varying and "p" not in varying
    keys = ["noise"] if "noise" in varying and not by_noise else []

    def name_of(row: Row) -> str:
        return ", ".join(
            filter(None, [styles.legend_name(row.text["estimator"]), styles.setting(row, keys)])
        )

    names, priors = (
        list(dict.fromkeys(map(name_of, rows))),
        list(dict.fromkeys(r.text["prior"] for r in rows)),
    )
    size = (5.8 if len(priors) < 2 else 5 * min(len(priors), 3), 4.6 * max(-(-len(priors) // 3), 1))
    with figure(path, max(len(priors), 1), results.title, size=size) as grid:
        for axes, prior in zip(grid, priors, strict=False):
            own, entries = [row for row in rows if row.text["prior"] == prior], []
            for k, name in enumerate(names):
                points: dict[float, list[Row]] = {}
                for row in (row for row in own if name_of(row) == name):
                    points.setdefault(
                        _count_noise(row) if by_noise else row.numbers["p"], []
                    ).append(row)
                style: dict[str, Any] = {
                    "color": COLOURS[k % len(COLOURS)],
                    "marker": MARKERS[k % len(MARKERS)],
                }
                (line,) = axes.plot(
                    sorted(points), [halfway(points[x]) for x in sorted(points)], **style
                )
                entries.append((name, line))
            if not by_noise and own[0].shares:
                span = np.geomspace(*np.quantile([row.numbers["p"] for row in own], [0, 1]))
                (line,) = axes.plot(span, [fewest_tests(own[0].shares, p) / p for p in span], "k--")
                entries.append(("asymptotic limit", line))
            axes.set(xscale="log", ylim=(0, None), ylabel="tests per item for 50% exact recovery")
            axes.set_xlabel("standard deviation of a count" if by_noise else "items, p")
            axes.set_title(styles.setting(own[0], ["prior", *["p"] * by_noise]), loc="left")
            axes.xaxis.set_major_formatter("{x:g}" if by_noise else "{x:,.0f}")
            axes.xaxis.set_minor_formatter("")
            if prior == priors[0]:
                styles.literal_legend(
                    axes, entries, loc="upper left" if by_noise else "upper right"
                )
        if len(priors) > 1:
            top = max(axes.get_ylim()[1] for axes in grid)
            for axes in grid:
                axes.set_ylim(0, top)


def _count_noise(row: Row) -> float:
    noise = NOISES.get(row.text["noise"])
    level = dict.fromkeys(keys_of(noise), row.numbers.get("noise_level", 0.0)) if noise else {}
    return (noise.model_validate(level).variance * row.numbers["p"]) ** 0.5 if noise else 0.0
