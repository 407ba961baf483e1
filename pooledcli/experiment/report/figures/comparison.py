"""Our curves, drawn over the paper's."""

from dataclasses import replace

from pooledcli.experiment.report import facts
from pooledcli.experiment.report.compare import Comparison
from pooledcli.experiment.report.figures import styles
from pooledcli.experiment.report.figures.axes import column
from pooledcli.experiment.report.figures.chart import Chart, Line, Sheet, Style
from pooledcli.experiment.report.figures.curves import metric_chart, rate_pairs, tradeoff_chart
from pooledcli.experiment.report.figures.panels import parts_of
from pooledcli.experiment.report.figures.styles import Series
from pooledcli.experiment.report.results import Results, Row

_POINTS = ("published", Style(line="", marker="o", size=9, hollow=True))
_THEORY = ("published SE", Style(width=5, opacity=0.2))


def comparison_sheet(results: Results, comparison: Comparison) -> Sheet:
    of_rates = any("threshold" in row.numbers for row in comparison.reference)
    shown: dict[str, object] = (
        {"metric": "tradeoff"} if of_rates else {"metric": "overlap", "x": "delta"}
    )
    slots, charts = styles.palette_slots(results.rows), []
    for part in parts_of(results, shown):
        if part.of_metric("fpr" if of_rates else "overlap"):
            chart, series = (tradeoff_chart if of_rates else metric_chart)(part, slots)
            for ours in series:
                _underlay(chart, ours, comparison.reference, of_rates)
            charts.append(chart)
    return Sheet(results.title, charts, results.math)


def _underlay(chart: Chart, ours: Series, reference: list[Row], of_rates: bool) -> None:
    same = ["prior", "noise", "proportion_error"]
    first = ours.rows[0]
    theirs = [
        row
        for row in reference
        if row.text["estimator"] == ours.estimator
        and facts.setting(row, same) == facts.setting(first, same)
        and (not of_rates or row.numbers["delta"] == first.numbers["delta"])
    ]
    if theirs:
        key = _THEORY if ours.predicted else _POINTS
        x, y = rate_pairs(theirs) if of_rates else (column(theirs, c) for c in ("delta", "mean"))
        chart.lines.insert(0, Line(x, y, replace(key[1], colour=ours.style.colour)))
        chart.legend += [key] * (key not in chart.legend)
