"""Sensitivity and specificity against the number of positive items, a column for each panel."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from pooledcli.common.errors import InputError
from pooledcli.common.figures import figure
from pooledcli.experiment.report import styles
from pooledcli.experiment.report.results import Results, Row

_RATES = {"sensitivity": "fnr", "specificity": "fpr"}


def draw_sensitivity(results: Results, path: Path) -> None:
    """At the threshold nearest to a half. Bars are one standard error."""
    rated = [row for row in results.rows if row.text["metric"] in _RATES.values()]
    if not rated:
        raise InputError(f"{results.folder}: it has no rates. Add 'thresholds: [0.5]' to its spec.")
    threshold = min((row.numbers["threshold"] for row in rated), key=lambda z: abs(z - 0.5))
    rated = [row for row in rated if row.numbers["threshold"] == threshold]
    names, slots = list(dict.fromkeys(r.text["panel"] for r in rated)), styles.palette_slots(rated)
    with figure(path, 2 * len(names), results.title, columns=len(names)) as grid:
        for k, axes in enumerate(grid):
            name, (label, rate) = names[k % len(names)], list(_RATES.items())[k // len(names)]
            rows = [r for r in rated if (r.text["panel"], r.text["metric"]) == (name, rate)]
            keys = [key for key in styles.varying(rows) if key not in ("prior", "positives")]
            series = styles.arrange(rows, keys, slots)
            for one in series:
                positives, means, errors = np.array(sorted(map(_point, one.rows))).T
                axes.errorbar(positives, means, errors, elinewidth=0.8, capsize=2, **one.style)
            axes.set(xlabel="positive items", ylabel=f"{label}, calling above {threshold:g}")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            if k < len(names):
                panel = results.panels.get(name)
                axes.set_title(panel.title if panel and panel.title else name, loc="left")
                styles.add_legend(axes, series)


def _point(row: Row) -> tuple[float, float, float]:
    numbers = row.numbers
    return row.shares[1] * numbers["p"], 1 - numbers.get("mean", np.nan), numbers.get("sem", 0.0)
