"""Designs that are held as transforms or as lists."""

import json
from pathlib import Path

import numpy as np
import pytest

import pooledcli
from tests.helpers import read_csv

COUPLED = {"kind": "hadamard", "omega": 3, "blocks": 8}
DESIGNS = {
    "orthogonal AMP": {"items": 2000, "tests": 700, "kind": "hadamard"},
    "coupled AMP": {"items": 4000, "tests": 1200, "kind": COUPLED, "matrix": False},
    "belief propagation": {
        "items": 60_000,
        "tests": 15_000,
        "kind": {"kind": "regular", "pools_per_item": 8, "search": False},
        "matrix": False,
    },
}


@pytest.mark.parametrize("method", DESIGNS)
def test_honest_counts_are_decoded_and_a_slip_is_named(method):
    design = pooledcli.design(**DESIGNS[method])
    counts, truth = pooledcli.simulate(design, 0.05)
    found = pooledcli.decode(design, counts)
    assert (found.verdict, found.warnings) == ("consistent", ())
    assert found.method.startswith(method)
    assert np.array_equal(found.calls, truth)
    counts[17] += 4
    found = pooledcli.decode(design, counts)
    assert (found.verdict, found.suspect_pools) == ("inconsistent", (17,))
    assert np.array_equal(found.calls, truth)


@pytest.mark.parametrize("method", DESIGNS)
def test_noise_and_retests_raise_no_doubt(method):
    design = pooledcli.design(**DESIGNS[method])
    counts, truth = pooledcli.simulate(design, 0.05, noise_sd=0.3)
    found = pooledcli.decode(design, counts, retests={0: truth[0], 9: truth[9]})
    assert (found.warnings, (found.calls != truth).sum()) == ((), 0)


@pytest.mark.parametrize("method", ["orthogonal AMP", "belief propagation"])
def test_positives_in_a_run_or_at_even_steps_are_found(method):
    design, p = pooledcli.design(**DESIGNS[method]), DESIGNS[method]["items"]
    for truth in (np.arange(p) < p / 16, np.arange(p) % 16 == 0):
        assert np.array_equal(pooledcli.decode(design, design @ (1.0 * truth)).calls, truth)


def test_shuffled_counts_of_a_hadamard_design_are_refused():
    design = pooledcli.design(**DESIGNS["coupled AMP"])
    counts = np.random.default_rng(0).permutation(pooledcli.simulate(design, 0.05)[0])
    assert not pooledcli.decode(design, counts).explained


@pytest.mark.parametrize("flags", ["--kind hadamard", "--kind regular --max-pools-per-item 4"])
def test_the_settings_stand_for_the_sheet(pooled, flags):
    assert pooled("design --items 1000 --tests 300 --out d.json", flags).status == 0
    assert pooled("simulate d.json --pi 0.05").status == 0
    found = json.loads(pooled("decode d.json d-simulated.csv --json").out)
    truth = [int(row["category"]) for row in read_csv("d-truth.csv")]
    assert [item["call"] for item in found["items"]] == truth

    settings = json.loads(Path("d.json").read_text())
    Path("d.json").write_text(json.dumps(settings | {"seed": 1}))
    refused = pooled("decode d.json d-simulated.csv")
    assert (refused.status, "d.json" in refused.err) == (2, True)
