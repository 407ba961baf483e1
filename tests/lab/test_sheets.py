import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pooledcli import InputError
from pooledcli.lab.files.items import read_items
from pooledcli.lab.files.options import Options
from pooledcli.model.designs.capped import Capped
from pooledcli.model.designs.registry import DESIGNS
from pooledcli.model.designs.regular import Regular
from tests.helpers import read_csv


@given(
    st.integers(1, 40),
    st.integers(2, 80),
    st.none() | st.integers(1, 30),
    st.none() | st.integers(1, 20),
)
def test_caps_hold_and_nothing_is_left_out(n, p, size, weight):
    try:
        design = Capped(max_pool_size=size, max_pools_per_item=weight)
        entries = design.sheet(n, p, np.random.default_rng(0)).unpack()
    except InputError:
        assert n * (size or p) < p or min(weight or n, n * (size or p) // p) * p < n
        return
    assert 1 <= entries.sum(axis=1).min() <= entries.sum(axis=1).max() <= (size or p)
    assert 1 <= entries.sum(axis=0).min() <= entries.sum(axis=0).max() <= (weight or n)


@pytest.mark.parametrize("name", ["d.csv", "d.xlsx"])
@pytest.mark.parametrize("layout", ["matrix", "list"])
@pytest.mark.parametrize("model", ["--pi 0.1", "--pi 0.8,0.1,0.1 --categories aa,ab,bb"])
def test_design_simulate_decode(pooled, name, layout, model):
    names = ["007", "=A1", "Jo Ann", "Müller", "7", "plate 1, A01", *(f"x{k}" for k in range(34))]
    Path("names.txt").write_text("\n".join(["sample", *names]), "utf-8")
    assert pooled("design --items names.txt --tests 25 --layout", layout, "--out", name).status == 0
    assert pooled("simulate", name, model).status == 0
    found = json.loads(pooled("decode --json", name, "d-simulated.csv").out)
    truth = {row["item"].lstrip("'"): row["category"] for row in read_csv("d-truth.csv")}
    assert found["verdict"] == "unique"
    assert {item["item"]: str(item["call"]) for item in found["items"]} == truth
    assert set(truth) == set(names)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{name}"),
        ("", "{name},{role}"),
        ("Barcode", "{name}"),
        ("Sample No.", "{name}"),
        ("Sample list\nSample #", "{name}"),
        ("Röhrchen", "{name}"),
        ("0", "{name}"),
        ('"","x"', '"{k}","{name}"'),
        ("ID,Sample", "{k},{name}"),
        ("Sample type,Name", "blood,{name}"),
        ("Well,Barcode", "A{k},{name}"),
    ],
)
def test_names_are_found_in_a_table(tmp_path, header, row):
    names, roles = [f"K{k}" for k in range(7, 13)], ["control", "patient", *["donor"] * 4]
    rows = [row.format(k=k, name=name, role=roles[k]) for k, name in enumerate(names)]
    (tmp_path / "names.csv").write_text("\n".join([header, *rows]), "utf-8")
    assert read_items(tmp_path / "names.csv", Options()).names == names


def test_a_coupled_pipetting_list_is_recognised(pooled):
    pooled("design --items 1000 --tests 310 --omega 3 --blocks 9 --layout list")
    pooled("simulate design.csv --pi 0.1")
    Path("design.json").unlink()
    assert (
        "coupled AMP (ω = 3, Λ = 9)"
        in pooled("decode design.csv design-simulated.csv --time-limit 0").out
    )


def test_a_design_is_seeded_and_keeps_what_exists(pooled):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        pooled(f"design --items 30 --tests 10 --seed {seed} --out {name}.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text() != Path("c.csv").read_text()
    assert json.loads(Path("a.json").read_text())["format_version"] == 1
    assert read_csv("a-counts.csv")[0] == {"pool": "P01", "count": ""}

    Path("a.csv").unlink()
    Path("a-counts.csv").write_text("measured")
    assert pooled("design --items 30 --tests 10 --out a.csv").status == 2
    assert Path("a-counts.csv").read_text() == "measured"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--items 100 --tests 5 --max-pool-size 10", "cannot hold"),
        ("--items 1000000 --tests 100000", "limit"),
        ("--items 1 --tests 5", "at least 2"),
        ("--items none.txt --tests 5", "none.txt"),
        ("--items 100 --tests 20 --omega 3", "blocks"),
        ("--items 100 --tests 20 --omega 3 --blocks 20", "fewer blocks"),
    ],
)
def test_impossible_designs_are_refused(pooled, flags, words):
    outcome = pooled("design", flags)
    assert (outcome.status, words in outcome.err, list(Path().iterdir())) == (2, True, [])


def test_the_design_says_whether_its_overlap_is_worth_stating(pooled, monkeypatch):
    class Renamed(Regular):
        kind = "renamed"

    monkeypatch.setitem(DESIGNS, "renamed", Renamed)
    line = "design --items 30 --tests 12 --force"
    assert "share at most" in pooled(line, "--kind renamed,pools_per_item=2").out
    assert "share at most" not in pooled(line).out
