"""The examples in the docs run as they stand."""

import doctest
import io
import re
import shlex
import shutil
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import pytest

from pooledcli.estimators.registry import ESTIMATORS
from pooledcli.model.designs.registry import DESIGNS
from pooledcli.model.readouts.registry import READOUTS
from tests.helpers import ROOT, read_csv

FENCE = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def follow(page, pooled):
    """Save each file, run each block, and find each line of a `text` block in the last output."""
    printed, ran = "", 0
    for language, name, code in FENCE.findall((ROOT / "docs" / page).read_text("utf-8")):
        if name:
            Path(name).write_text(code, "utf-8")
        elif language == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(code, {})
            printed = stream.getvalue()
            ran += 1
        elif language == "sh":
            for line in code.splitlines():
                if not line.startswith("pooled "):
                    continue  # Setting up.
                brief = "--trials 2" if line.startswith("pooled plan") else ""
                outcome = pooled(*map(Path, shlex.split(line, comments=True)[1:]), brief)
                assert outcome.status == ("exits with 1" in line), outcome.err
                printed = outcome.out
                ran += 1
        elif language == "text":
            for line in code.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())
    return ran


def test_the_readme(pooled):
    shutil.copytree(ROOT / "examples", "examples")
    assert follow("../README.md", pooled) == 3


def test_the_commands_page_quotes_its_example_spec_and_shows_how_to_merge_it(pooled, no_figures):
    shutil.copytree(ROOT / "examples", "examples")
    page = (ROOT / "docs" / "commands.md").read_text("utf-8")
    for line in re.findall(r"^pooled (.*--shard.*|merge .*|replay .*)", page, re.MULTILINE):
        assert pooled(line, "--jobs 0" * line.startswith("run")).status == 0
    assert Path("quick/trial.npz").exists()
    spec = (ROOT / "examples" / "first.yaml").read_text("utf-8")
    assert spec in page


def test_the_tutorial_runs_from_samples_to_a_retest(pooled):
    shutil.copytree(ROOT / "docs" / "tutorial", "docs/tutorial")
    assert follow("tutorial.md", pooled) == 4
    retested = {row["item"] for row in read_csv("docs/tutorial/retested.csv")}
    assert retested <= {row["item"] for row in read_csv("lab/retest.csv")}
    called = [row["item"] for row in read_csv("lab/calls.csv") if row["call"] == "1"]
    assert called == ["SW2409", "SW2428", "SW2456", "SW2474"]


def test_the_tutorial_on_counts_ends_in_the_truth(pooled):
    shutil.copytree(ROOT / "docs" / "tutorial", "docs/tutorial")
    assert follow("counting.md", pooled) >= 5
    calls = {row["item"]: row["call"] for row in read_csv("lab/calls.csv")}
    assert calls == {row["item"]: row["category"] for row in read_csv("lab/design-truth.csv")}


def test_the_plug_in_page(pooled):
    assert follow("extending.md", pooled) == 2
    assert len(Path("mine.py").read_text().splitlines()) < 30
    rows = [row for row in read_csv("quick/mine/summary.csv") if row["estimator"] == "ridge"]
    assert min(float(row["mean"]) for row in rows if row["metric"] == "overlap") > 0.4


def test_a_read_out_a_design_and_an_estimator_each_take_one_file(pooled, monkeypatch, tmp_path):
    for _, name, code in FENCE.findall((ROOT / "docs" / "architecture.md").read_text("utf-8")):
        if name:
            Path(name).write_text(code, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    for registry, name in ((READOUTS, "glow"), (DESIGNS, "layers"), (ESTIMATORS, "dimmest")):
        monkeypatch.setitem(registry, name, getattr(import_module(name), name.capitalize()))
    assert follow("architecture.md", pooled) == 4

    rows = [row for row in read_csv("quick/new/summary.csv") if row["metric"] == "error_rate"]
    errors = {(row["estimator"], row["n"]): float(row["mean"]) for row in rows}
    assert errors["decode", "60"] == 0 < errors["dimmest", "40"] < 0.2
    assert rows[0]["noise"] == "glow (half = 3.0, sd = 0.02)"
    calls = [row["call"] for row in read_csv("lab/calls.csv")]
    assert calls == [row["category"] for row in read_csv("lab/new-truth.csv")]
    assert "1" in calls


@pytest.mark.parametrize(("page", "commands"), [("spec.md", 4), ("outputs.md", 1)])
def test_the_pages_on_simulations(pooled, no_figures, page, commands):
    assert follow(page, lambda *words: pooled(*words, "--jobs 0")) == commands


def test_the_python_page(pooled):
    assert follow("python.md", pooled) == 2


@pytest.mark.parametrize("module", ["theory", "lab"])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(import_module(f"pooledcli.api.{module}"))
    assert attempted > failed == 0


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", ROOT / "examples" / "README.md", *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {path}#{anchor}"
