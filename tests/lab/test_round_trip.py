"""Whatever `design` writes, `simulate` and `decode` read back; and robots can follow it."""

import json
import runpy
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pooledcli.lab.bench.plate_map import _fonts_and_names
from pooledcli.lab.files.words import labels
from tests.helpers import read_csv

SERIES = ["26.{:03}", "2024-03-{:02}", "{}", "{:03}", "P{:02}", "A{}", "Doe, J{}", "a;{}", "={}"]
SERIES += ["pool {}", "{}: x", "样本{}", "1e{}", "{},5", "# {}", "x|{}", "B {} 7"]
ODD = ["Total", "NA", "0", "item", "pool", "-", "TRUE", "mean", "x", "well"]
_runs = count()


@st.composite
def names(draw):
    series = draw(st.sampled_from(SERIES))
    own = [series.format(k + 1) for k in range(draw(st.integers(12, 24)))]
    for word in draw(st.lists(st.sampled_from(ODD), max_size=2, unique=True)):
        own.insert(draw(st.sampled_from([1, len(own)])), word)
    return own


@settings(max_examples=60)
@given(
    names(),
    st.sampled_from(["matrix", "list", "picklist", "opentrons"]),
    st.sampled_from(["csv", "xlsx"]),
)
def test_a_sheet_reads_back_with_its_names(pooled, tmp_path, monkeypatch, own, layout, suffix):
    monkeypatch.setattr("pooledcli.lab.bench.plate_map.draw_plates", lambda *_: None)
    folder = tmp_path / str(next(_runs))
    folder.mkdir()
    listed = "\n".join(f'"{name}",{k}' for k, name in enumerate([*own, "last"]))
    (folder / "names.csv").write_text(f"sample,note\n{listed}\n", "utf-8")
    sheet, flags = folder / f"d.{suffix}", f"--tests 14 --max-pools-per-item 4 --layout {layout}"
    assert pooled("design --items", folder / "names.csv", flags, "--out", sheet).status == 0
    assert pooled("simulate", sheet, "--pi 0.08 --prior exactly").status == 0
    found = pooled("decode", sheet, folder / "d-simulated.csv", "--readout count --json")
    calls = {row["item"]: row["call"] for row in json.loads(found.out)["items"]}
    truth = {
        row["item"].lstrip("'"): int(row["category"]) for row in read_csv(folder / "d-truth.csv")
    }
    assert calls == truth
    assert sorted(map(labels.key, calls)) == sorted(map(labels.key, [*own, "last"]))


@pytest.mark.parametrize(
    ("flags", "status", "said"),
    [
        ("picklist", 0, "no source plate of 96"),
        ("picklist --source-plate 384 --volume 33.3", 0, "no whole number of droplets of 2.5"),
        ("picklist --source-plate 384 --volume 2000000", 0, "its well can give 45"),
        ("picklist --source-plate 384PP --volume 30 --droplet 25", 2, "droplets of 25"),
        ("picklist --source-plate 384LDV --volume 5000", 2, "--volume 3000 at most"),
        ("picklist --source-plate 384PP --plate 384 --volume 9000", 2, "its well holds 50"),
        ("opentrons --volume 5", 2, "1 to 1,000 µL"),
        ("opentrons --plate 384PP", 2, "there is no plate"),
    ],
)
def test_a_list_that_a_robot_cannot_follow(pooled, tmp_path, flags, status, said):
    outcome = pooled(f"design --items 24 --tests 9 --max-pools-per-item 3 --layout {flags}")
    assert (outcome.status, (tmp_path / "design.csv").exists()) == (status, status == 0)
    assert said in outcome.err


def test_the_protocol_makes_the_transfers_of_its_list(pooled, tmp_path):
    outcome = pooled(
        "design --items 100 --tests 30 --max-pools-per-item 2 --layout opentrons --volume 2500"
    )
    protocol = runpy.run_path(tmp_path / "design-protocol.py")
    plates = [name for name, _ in protocol["PLATES"]]
    made = [
        [plates[a], b, plates[c], d, str(protocol["VOLUME"])]
        for a, b, c, d in protocol["TRANSFERS"]
    ]
    listed = [
        [v for k, v in row.items() if k != "Sample ID"] for row in read_csv(tmp_path / "design.csv")
    ]
    assert (made, made[0][-1], outcome.err) == (listed, "2.5", "")


def test_names_on_a_plate_map_differ_and_can_be_read(caplog):
    long = [f"cohort-2024-site-north-participant-{k}-visit-one-aliquot-two" for k in range(12)]
    assert len(set(_fonts_and_names(long, "map.pdf")[1])) == 12
    assert _fonts_and_names(["नमूना 1", "S2"], "map.pdf")[1] == ["no. 1", "S2"]
    assert "cannot be printed" in caplog.text
