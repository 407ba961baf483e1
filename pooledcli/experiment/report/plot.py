"""The figure of an experiment, drawn from its summary."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.common.figures import figure
from pooledcli.experiment.report import styles
from pooledcli.experiment.report.results import Results, Row
from pooledcli.experiment.report.sensitivity import draw_sensitivity
from pooledcli.experiment.report.styles import AXIS_LABELS, Series
from pooledcli.experiment.report.tests_needed import draw_tests_needed
from pooledcli.experiment.spec.checked import Panel
from pooledcli.model.metrics import METRICS, RATES

KINDS = (*METRICS, *RATES, "tradeoff", "tests", "sensitivity")
_WHOLE_FIGURES = {"tests": draw_tests_needed, "sensitivity": draw_sensitivity}

# Draws more onto a panel, given its series and plot kind, and returns what to add to the legend.
Overlay = Callable[[Axes, list[Series], str], dict[str, Line2D]]


def draw(
    results: Results, path: Path, kind: str | None = None, overlay: Overlay | None = None
) -> None:
    """One subplot a panel. `kind` replaces the spec's `plot` in all of them."""
    if kind is not None and kind not in KINDS:
        raise InputError(f"cannot plot '{kind}'. {did_you_mean(kind, KINDS)}")
    for name, draw_whole in _WHOLE_FIGURES.items():
        if kind == name or (not kind and any(p.plot == name for p in results.panels.values())):
            draw_whole(results, path)
            return
    panels = by_panel(results.rows)
    if not panels or (kind and not any(_shown(rows, kind) for rows in panels.values())):
        raise InputError(f"{results.folder}: it has no rows to plot as {kind or 'a figure'}.")
    slots = styles.palette_slots(results.rows)
    with figure(path, len(panels), results.title) as grid:
        for axes, (name, rows) in zip(grid, panels.items(), strict=True):
            panel = results.panels.get(name, Panel("", "overlap"))
            shown = kind or panel.plot
            axes.set_title(heading(results, name, panel, skip=shown != "tradeoff"), loc="left")
            if rows := _shown(rows, shown):
                _draw_panel(axes, rows, shown, panel.against, slots, overlay)


def by_panel(rows: list[Row]) -> dict[str, list[Row]]:
    panels: dict[str, list[Row]] = {}
    for row in rows:
        panels.setdefault(row.text["panel"], []).append(row)
    return panels


def heading(results: Results, name: str, panel: Panel, *, skip: bool) -> str:
    """The panel's title, or else what sets it apart. With `skip`, δ is an axis and left out."""
    rows = [row for row in results.rows if row.text["metric"] == "overlap"] or results.rows
    own = by_panel(rows).get(name) or by_panel(results.rows)[name]
    alone = len(by_panel(results.rows)) == 1
    apart = ["prior", "noise", "p", "delta"] if alone else styles.varying(rows)
    within = styles.varying(own) + ["delta"] * skip
    title = panel.title or styles.setting(own[0], (key for key in apart if key not in within))
    return title if alone else f"({name}) {title}"


def _shown(rows: list[Row], kind: str) -> list[Row]:
    return [row for row in rows if row.text["metric"] in (RATES if kind == "tradeoff" else [kind])]


def _draw_panel(
    axes: Axes,
    rows: list[Row],
    kind: str,
    against: str,
    slots: dict[str, int],
    overlay: Overlay | None,
) -> None:
    keys = styles.varying_within_estimators(rows)
    if kind == "tradeoff":
        simulated = {row.numbers["delta"] for row in rows if not row.predicted}
        rows = [row for row in rows if row.numbers["delta"] in simulated or not simulated]
        axes.set(xlabel=AXIS_LABELS["fnr"], ylabel=AXIS_LABELS["fpr"])
    else:
        keys = [key for key in keys if key != "delta"]
        axes.set(xlabel=AXIS_LABELS[against], ylabel=AXIS_LABELS[kind])
    series = styles.arrange(rows, keys, slots)
    for one in series:
        if kind == "tradeoff":
            axes.plot(*rate_pairs(one.rows), **one.style)
        else:
            _curve(axes, one, against)

    extra = overlay(axes, series, kind) if overlay else {}
    if failed := [row for row in rows if row.numbers.get("failed")]:
        label = "some trials failed"
        extra[label] = Line2D([], [], marker="x", color="red", linestyle="none")
        if kind != "tradeoff":
            place = axes.get_xaxis_transform()
            axes.plot(_places(failed, against), [0.02] * len(failed), "rx", transform=place)
    styles.add_legend(axes, series, extra)


def column(rows: list[Row], name: str) -> np.ndarray:
    return np.array([row.numbers.get(name, np.nan) for row in rows])


def rate_pairs(rows: list[Row]) -> tuple[np.ndarray, np.ndarray]:
    """FNR and FPR at each threshold that has both."""
    rates: dict[float, dict[str, float]] = {}
    for row in rows:
        at = rates.setdefault(row.numbers.get("threshold", 0.0), {})
        at[row.text["metric"]] = row.numbers.get("mean", np.nan)
    fnr, fpr = (np.array([rates[z].get(m, np.nan) for z in sorted(rates)]) for m in ("fnr", "fpr"))
    return fnr, fpr


def _places(rows: list[Row], against: str) -> np.ndarray:
    """Where the rows lie on the horizontal axis."""
    return column(rows, "delta") * (column(rows, "p") if against == "tests" else 1)


def _curve(axes: Axes, series: Series, against: str) -> None:
    """Bars are one standard deviation, as in the paper; for a success rate, one standard error."""
    for zeta in dict.fromkeys(row.numbers.get("threshold") for row in series.rows):
        rows = [row for row in series.rows if row.numbers.get("threshold") == zeta]
        rows.sort(key=lambda row: row.numbers["delta"])
        x, y = _places(rows, against), column(rows, "mean")
        if series.predicted:
            lone: dict[str, Any] = {"marker": "_", "markersize": 14} if len(rows) == 1 else {}
            axes.plot(x, y, **series.style | lone)
        else:
            spread = np.nan_to_num(
                column(rows, "sem" if rows[0].text["metric"] == "exact" else "std")
            )
            bars = axes.errorbar(x, y, np.abs(spread), elinewidth=0.8, capsize=2, **series.style)
            bars[0].set(linewidth=0.9, zorder=3)
        if zeta is not None and not series.predicted:
            axes.annotate(f" ζ = {zeta:g}", (x[0], y[0]), fontsize=7)
