"""The figures that are drawn from trace.csv: trajectories, and a coupled design's wave."""

from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pooledcli.common.figures import figure
from pooledcli.experiment.report import styles
from pooledcli.experiment.report.plot import by_panel, column, heading
from pooledcli.experiment.report.results import Results, Row, read_rows
from pooledcli.experiment.spec.checked import Panel

_MARKS = 25  # On a curve, at most.
_MAX_WAVES = 12


def draw_traces(results: Results, suffix: str) -> list[Path]:
    rows = read_rows(results.folder / "trace.csv")
    paths = [results.folder / f"{results.name}-{kind}.{suffix}" for kind in ("trace", "wave")]
    _trajectories(replace(results, rows=[r for r in rows if "block" not in r.numbers]), paths[0])
    if blocks := [row for row in rows if "block" in row.numbers]:
        _waves(replace(results, rows=blocks), paths[1])
    return paths[: 1 + bool(blocks)]


def _trajectories(results: Results, path: Path) -> None:
    panels, slots = by_panel(results.rows), styles.palette_slots(results.rows)
    with figure(path, 2 * len(panels), results.title, columns=2) as grid:
        for index, (name, rows) in enumerate(panels.items()):
            title = heading(results, name, results.panels.get(name, Panel("", "")), skip=False)
            grid[2 * index].set_title(title, loc="left")
            keys = styles.varying_within_estimators(rows)
            for axes, metric in zip(grid[2 * index :], ("overlap", "mse"), strict=False):
                series = styles.arrange(
                    [r for r in rows if r.text["metric"] == metric], keys, slots
                )
                for one in series:
                    _against(axes, one.rows, "iteration", one.style)
                axes.set(xlabel="iteration", ylabel=styles.AXIS_LABELS[metric])
                axes.xaxis.set_major_locator(MaxNLocator(integer=True))
                if metric == "mse":
                    styles.add_legend(axes, series, beside=True)


def _against(axes: Axes, rows: list[Row], key: str, style: dict[str, object]) -> None:
    """A prediction is a line, and a simulation is marks with bars of one standard error."""
    if rows[0].predicted:
        axes.plot(column(rows, key), column(rows, "mean"), **style)  # type: ignore[arg-type]
        return
    rows = rows[:: -(-len(rows) // _MARKS)] if key == "iteration" else rows
    bars = np.nan_to_num(column(rows, "sem"))
    style = style | {"linestyle": "none", "elinewidth": 0.8}
    axes.errorbar(column(rows, key), column(rows, "mean"), bars, **style)  # type: ignore[arg-type]


def _waves(results: Results, path: Path) -> None:
    keys, groups = ["delta", *styles.varying(results.rows)], dict[str, list[Row]]()
    for row in results.rows:
        groups.setdefault(styles.setting(row, dict.fromkeys(keys)), []).append(row)
    with figure(path, min(len(groups), _MAX_WAVES), results.title) as grid:
        for axes, (title, rows) in zip(grid, groups.items(), strict=False):
            times = sorted({row.numbers["iteration"] for row in rows})
            shades = mpl.colormaps["viridis"](np.linspace(0, 0.9, len(times)))
            curves: dict[tuple[str, float], list[Row]] = {}
            for row in rows:
                curves.setdefault((row.text["estimator"], row.numbers["iteration"]), []).append(row)
            for (_, time), own in curves.items():
                mark = {} if own[0].predicted else {"marker": "o", "markersize": 2.5}
                _against(axes, own, "block", {"color": shades[times.index(time)], **mark})
            lines = [Line2D([], [], color=shade) for shade in shades]
            labels = [f"{time:g}" for time in times]
            axes.legend(lines, labels, title="iteration", loc="upper left", bbox_to_anchor=(1, 1))
            axes.set_title(f"{title}; lines are SE", loc="left")
            axes.set(xlabel="block of items", ylabel=styles.AXIS_LABELS["mse"])
