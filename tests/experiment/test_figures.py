"""What a figure holds, read from its charts before anything is drawn."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

import pooledcli
from pooledcli.experiment.report.figures import drawing
from pooledcli.experiment.report.figures.tex_text import to_tex
from pooledcli.experiment.report.results import read_results
from tests.helpers import ROOT, experiment, read_csv

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def sheets(tmp_path):
    def call(**keys):
        folder = experiment(tmp_path, **{"model": "qgt", "p": 100} | keys).folder
        return drawing.sheets(read_results(folder))

    return call


@pytest.mark.parametrize(
    ("key", "values", "words", "more"),
    [
        ("noise.sigma", [0.05, 0.1, 0.2], "σ", {}),
        ("pi", [0.1, 0.2, 0.3], "π", {}),
        ("p", [100, 150, 200], "items", {}),
        ("L", [2, 3, 4], "categories", {"model": "pooled"}),
        ("alpha", [0.3, 0.4, 0.5], "α", {}),
        ("amp.proportion_error", [0, 0.01, 0.02], "error", {}),
        ("assume.pi", [0.05, 0.1, 0.2], "assumed", {}),
    ],
)
def test_the_only_key_that_varies_is_the_axis(sheets, key, values, words, more):
    (chart,) = sheets(delta=0.3, sweep={key: values}, **more)[""].charts
    (line,) = chart.lines
    assert (line.x.tolist(), words in chart.x.label) == (values, True)


def test_a_heat_map_has_each_mean_in_its_cell_and_the_threshold_of_se(sheets, tmp_path):
    plot = {"metric": "exact", "x": "pi", "y": "delta"}
    shares = [0.1, 0.2, 0.3]
    (chart,) = sheets(delta=[0.1, 0.3, 0.5], sweep={"pi": shares}, plot=plot)[""].charts
    rows = [row for row in read_csv(tmp_path / "small/summary.csv") if row["metric"] == "exact"]
    left, right, low, high = chart.heat.cells.T
    for row in rows:
        x, y = float(row["pi"]), float(row["delta"])
        inside = (left < x) & (x < right) & (low < y) & (y < high)
        assert chart.heat.values[inside].tolist() == [float(row["mean"])]
    (line,) = chart.lines
    assert line.y == pytest.approx(pooledcli.threshold(model="qgt", pi=shares), abs=0.006)


def test_bars_keep_within_the_metrics_range(sheets):
    (line,) = sheets(delta=[0.2, 0.25, 0.3], trials=12)[""].charts[0].lines
    assert line.bars[0].min() >= 0 and line.bars[1].max() == 1
    assert np.any(line.bars[1] - line.y < line.y - line.bars[0] - 0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"sweep": {"seed": list(range(10))}},
        {"estimators": [{"name": "amp", "label": f"n{k}"} for k in range(10)]},
    ],
)
def test_ten_curves_differ(sheets, keys):
    (chart,) = sheets(trials=1, **keys)[""].charts
    assert len({line.style.colour for line in chart.lines}) == 10


def test_a_trace_ends_where_its_curves_have_settled(sheets):
    chart = sheets(delta=0.6, trace=True, estimators=["amp", "se"])["-trace"].charts[0]
    assert all(line.x.max() < 20 and line.y[-1] > 0.999 for line in chart.lines)


def test_a_legend_lists_only_what_is_drawn(sheets):
    (chart,) = sheets(estimators=["amp", "se"], plot="exact")[""].charts
    assert [label for label, _ in chart.legend] == ["AMP"]


def test_a_log_axis_says_that_it_leaves_out_zeros(sheets):
    (chart,) = sheets(delta=[0.1, 0.9], plot={"metric": "error_rate", "log": "y"})[""].charts
    assert "zeros are off the log axis" in dict(chart.legend)
    assert np.isnan(chart.lines[0].y).tolist() == [False, True]


def test_the_tests_needed_rise_with_any_swept_key(sheets):
    grid = {"from": 0.1, "to": 0.7, "step": 0.05}
    found = sheets(delta=grid, trials=8, sweep={"pi": [0.05, 0.15, 0.3]}, plot="tests")[""]
    (dots,) = (line for line in found.charts[0].lines if line.bars)
    assert dots.x.tolist() == [0.05, 0.15, 0.3]
    assert np.all(np.diff(dots.y) > 0) and np.all(dots.bars[0] < dots.bars[1])


def test_a_baseline_gives_a_figure_of_differences(sheets):
    found = sheets(delta=[0.15, 0.2], estimators=["amp", "iht"], baseline="amp")
    (chart,) = found["-differences"].charts
    assert "less that of AMP" in chart.y.label
    assert chart.lines[-1].y.max() < 0


def test_a_figure_has_the_size_that_is_asked_for(pooled):
    folder = experiment(Path()).folder
    assert pooled("plot", folder, "--size 4x2 --log x").status == 0
    assert imread(folder / "small.png").shape[:2] == (300, 600)
    assert "--size" in pooled("plot", folder, "--size 4").err


def test_maths_is_set_only_on_request(pooled):
    folder = experiment(Path(), title=r"$\rho$ at 5% of a_b").folder
    pooled("plot", folder, "--format tex")
    assert r"\$\textbackslash{}rho\$ at 5\% of a\_b" in (folder / "small.tex").read_text()
    pooled("plot", folder, "--format tex --math")
    assert r"{$\rho$ at 5\% of a\_b}" in (folder / "small.tex").read_text()


@given(st.text("ab\\{}$%&#_^~ \n"))
def test_plain_text_leaves_tex_no_sign_to_act_on(text):
    tex = to_tex(text, math=False)
    for harmless in (r"\\{}", r"\textbackslash{}", r"\textasciicircum{}", r"\textasciitilde{}"):
        tex = tex.replace(harmless, "")
    for sign in "{}$%&#_":
        tex = tex.replace("\\" + sign, "")
    assert tex == "".join(c for c in text if c in "ab ")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
@pytest.mark.parametrize("name", ["fig2", "phase_diagram", "finite_size"])
def test_the_export_compiles(pooled, name):
    shutil.copytree(ROOT / "results" / name, name, ignore=shutil.ignore_patterns("store*"))
    pooled("plot", name, "--format tex")
    subprocess.run(["pdflatex", "-halt-on-error", name], cwd=name, check=True, capture_output=True)
    assert Path(name, f"{name}.pdf").stat().st_size > 10_000
