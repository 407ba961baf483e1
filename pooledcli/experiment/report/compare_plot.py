"""Our curves, drawn over the paper's."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pooledcli.experiment.report import styles
from pooledcli.experiment.report.compare import Comparison
from pooledcli.experiment.report.plot import column, draw, rate_pairs
from pooledcli.experiment.report.results import Results
from pooledcli.experiment.report.styles import Series


def draw_comparison(results: Results, comparison: Comparison, path: Path) -> None:
    def underlay(axes: Axes, series: list[Series], kind: str) -> dict[str, Line2D]:
        same = ["prior", "noise", "proportion_error"] + ["delta"] * (kind == "tradeoff")
        for ours in series:
            setting = styles.setting(ours.rows[0], same)
            theirs = [
                row
                for row in comparison.reference
                if row.text["estimator"] == ours.estimator
                and styles.setting(row, same) == setting
                and (row.text["metric"] == kind or "threshold" in row.numbers)
            ]
            x, y = (
                rate_pairs(theirs)
                if kind == "tradeoff"
                else (column(theirs, c) for c in ("delta", "mean"))
            )
            if ours.predicted:
                axes.plot(x, y, color=ours.style["color"], linewidth=5, alpha=0.2, zorder=1)
            else:
                axes.plot(x, y, "o", color=ours.style["color"], markersize=9, mfc="none", mew=0.8)
        return {
            "published": Line2D([], [], marker="o", color="black", ls="none", ms=9, mfc="none"),
            "published SE": Line2D([], [], color="black", linewidth=5, alpha=0.2),
        }

    draw(results, path, overlay=underlay if comparison.reference else None)
