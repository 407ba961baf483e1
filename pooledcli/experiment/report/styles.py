"""Which rows form a series, and what it is called and looks like."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from pooledcli.common.figures import COLOURS, MARKERS
from pooledcli.experiment.report.results import Row
from pooledcli.model.metrics import NAMES
from pooledcli.model.readouts.registry import NOISES

AXIS_LABELS = NAMES | {"delta": "tests per item, δ = n/p", "tests": "tests, n"}
_WIDE_LABEL = 24  # Characters. A legend with such a setting would hide data, and goes below.
# The name and the place in the palette that an estimator has in every figure.
_KNOWN = {
    "se": ("SE", 6),
    "se-optimal": ("Bayes-optimal", 2),
    "amp": ("AMP", 0),
    "lp": ("LP", 1),
    "cvx": ("CVX", 1),
    "bpdn": ("BPDN", 1),
    "iht": ("IHT", 2),
    "amp-gaussian": ("AMP, Gaussian g", 3),
    "amp-search": ("AMP with search", 1),
    "lp-centre": ("LP, analytic centre", 4),
    "amp-memory": ("AMP with memory", 1),
    "se-memory": ("SE with memory", 5),
    "erkzj": ("AMP of El Alaoui et al.", 1),
    "ep": ("EP", 2),
    "integer": ("integer program", 3),
    "decode": ("pooled decode", 5),
    "posterior": ("posterior sampling", 0),
    "comp": ("COMP", 1),
    "nnls": ("NNLS", 2),
    "se-erkzj": ("SE of El Alaoui et al.", 4),
}
_FIXED = ("figure", "panel", "model", "prior", "noise", "estimator", "metric", "pi", "L")
_LINES = ("-", "--", "-.", ":")


def legend_name(label: str) -> str:
    return _KNOWN.get(label, (label,))[0]


def facts(row: Row) -> dict[str, str]:
    """The setting of a row, fact by fact, as a legend would put it."""
    text, numbers = row.text, row.numbers
    prior, kind = text["prior"], text["noise"]
    shares = prior.split()
    if len(shares) > 3 and len(set(shares)) == 1:
        prior = f"L = {len(shares)}, uniform"
    else:
        prior = f"π = [{', '.join(shares)}]" if len(shares) > 1 else f"π = {prior}"
    found = {
        "prior": prior,
        "noise": NOISES[kind].legend(numbers.get("noise_level", 0)) if kind in NOISES else kind,
        "proportion_error": f"ε = {numbers.get('proportion_error', 0):g}",
        "p": f"p = {numbers.get('p', 0):,.0f}",
        "delta": f"δ = {numbers['delta']:g}",
    }
    for key, value in text.items():
        told = (
            key in _FIXED
            or key.startswith(("noise.", "readout"))
            or key.endswith(".proportion_error")
        )
        if value and not told:
            found[key] = value if key == "design" else f"{key.split('.')[-1]} = {value}"
    return found


def varying(rows: Iterable[Row]) -> list[str]:
    """The facts in which the rows differ."""
    values: dict[str, set[str]] = {}
    for row in rows:
        for key, fact in facts(row).items():
            values.setdefault(key, set()).add(fact)
    return [key for key, seen in values.items() if len(seen) > 1]


def varying_within_estimators(rows: list[Row]) -> list[str]:
    """The facts that tell series apart where their labels do not."""
    labels = dict.fromkeys(row.text["estimator"] for row in rows)
    own = (varying(row for row in rows if row.text["estimator"] == label) for label in labels)
    return list(dict.fromkeys(key for keys in own for key in keys))


def setting(row: Row, keys: Iterable[str]) -> str:
    found = facts(row)
    return ", ".join(found[key] for key in keys if key in found)


@dataclass(frozen=True)
class Series:
    estimator: str
    setting: str
    rows: list[Row]
    style: dict[str, Any]

    @property
    def predicted(self) -> bool:
        return self.rows[0].predicted


def arrange(rows: list[Row], keys: list[str], slots: dict[str, int]) -> list[Series]:
    """Markers tell estimators apart. So do colours, unless there are settings to tell apart."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        groups.setdefault((row.text["estimator"], setting(row, keys)), []).append(row)
    settings = list(dict.fromkeys(name for _, name in groups))
    theories = list(dict.fromkeys(label for (label, _), g in groups.items() if g[0].predicted))

    series = []
    for (label, name), group in groups.items():
        slot = settings.index(name) if len(settings) > 1 else slots[label]
        style: dict[str, Any] = {"color": COLOURS[slot % len(COLOURS)]}
        if group[0].predicted:
            style["linestyle"] = _LINES[theories.index(label) % len(_LINES)]
            twins = [_means(other) for (owner, _), other in groups.items() if owner == label]
            if all(twin == twins[0] for twin in twins):  # One prediction holds for all settings.
                style["color"] = "black"
        else:
            style |= {"marker": MARKERS[slots[label] % len(MARKERS)], "linestyle": ":"}
        series.append(Series(label, name, group, style))
    _nest_markers([one for one in series if not one.predicted])
    return series


def _nest_markers(series: list[Series]) -> None:
    """Where all curves coincide, earlier markers are larger, so that none is hidden."""
    means = [_means(one.rows) for one in series]
    if len(means) > 1 and len(set(map(len, means))) == 1 and np.ptp(means, axis=0).max() < 0.02:
        for depth, one in enumerate(reversed(series)):
            one.style["markersize"] = 3 + depth * min(4, 8 / len(series))


def _means(rows: list[Row]) -> list[float]:
    return [round(row.numbers.get("mean", 0), 4) for row in rows]


def palette_slots(rows: Iterable[Row]) -> dict[str, int]:
    """Known estimators keep their places where those are free; others get the first free one."""
    panels: dict[str, set[str]] = {}
    for row in rows:
        panels.setdefault(row.text["estimator"], set()).add(row.text["panel"])
    slots: dict[str, int] = {}
    for label in sorted(panels, key=lambda label: label not in _KNOWN):
        taken = {slots[other] for other in slots if panels[other] & panels[label]}
        wishes = [_KNOWN[label][1]] if label in _KNOWN else []
        slots[label] = next(k for k in [*wishes, *range(len(panels) + 1)] if k not in taken)
    return slots


def add_legend(
    axes: Axes,
    series: list[Series],
    extra: dict[str, Line2D] | None = None,
    *,
    beside: bool = False,
) -> None:
    settings = {
        one.setting: one.style["color"] for one in sorted(series, key=lambda s: not s.predicted)
    }
    entries: list[tuple[str, Line2D]] = []
    for label, one in {one.estimator: one for one in series}.items():
        neutral: dict[str, Any] = {"color": "black"} if len(settings) > 1 else {}
        entries.append((legend_name(label), Line2D([], [], **one.style | neutral)))
    if len(settings) > 1:
        entries += [(name, Line2D([], [], color=colour, lw=5)) for name, colour in settings.items()]
    entries += (extra or {}).items()
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    if not beside and len(settings) > 1 and max(map(len, settings)) > _WIDE_LABEL:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 2}
    literal_legend(axes, entries, **place).set_in_layout(bool(place))


def literal_legend(axes: Axes, entries: list[tuple[str, Line2D]], **place: Any) -> Legend:
    legend = axes.legend([line for _, line in entries], ["-"] * len(entries), **place)
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)  # Passed directly, a label that starts with "_" would be dropped.
    return legend
