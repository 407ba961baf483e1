import csv
import shutil
from pathlib import Path

import pytest

from pooledcli.experiment.report.compare import compare
from pooledcli.experiment.report.results import read_results
from tests.helpers import ROOT, read_csv


def tampered(name, change, delimiter=","):
    """A copy of committed results, with `change` applied to each row; None drops the row."""
    Path(name).mkdir()
    shutil.copy(ROOT / "results" / name / "run.json", name)
    rows = read_csv(ROOT / "results" / name / "summary.csv")
    with Path(name, "summary.csv").open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(filter(None, map(change, rows)))
    return name


def shifted(estimator, by):
    def change(row):
        return row | {"mean": float(row["mean"]) + by * (row["estimator"] == estimator)}

    return change


@pytest.mark.parametrize("figure", range(1, 12))
def test_the_committed_results_agree_with_the_paper(figure):
    assert compare(read_results(ROOT / "results" / f"fig{figure}")).passed


def test_a_fresh_run_agrees_with_the_paper(pooled):
    assert pooled("run fig9 --trials 30 --jobs 0").status == 0
    assert "Figure 9 agrees" in pooled("compare results/fig9").out
    assert Path("results/fig9/compare.png").exists()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("fig6", shifted("lp", -0.05)),
        ("fig7", shifted("se", 0.01)),
        ("fig3", shifted("amp", -0.05)),
        ("fig1", shifted("se", -0.02)),  # The known fault excuses neither of these two.
        ("fig1", shifted("se", 0.06)),
        ("fig4", lambda row: row | {"failed": 1}),
        (
            "fig4",
            lambda row: None if (row["delta"], row["proportion_error"]) == ("0.5", "0") else row,
        ),
    ],
)
def test_wrong_or_missing_results_fail(pooled, name, change):
    outcome = pooled("compare", tampered(name, change))
    assert outcome.status == 1
    assert "DISAGREES" in outcome.out


def test_the_known_fault_is_shown_with_its_reason(pooled):
    outcome = pooled("compare", tampered("fig1", dict))
    assert (outcome.status, outcome.out.count("known fault")) == (0, 5)
    assert "independent quadrature" in outcome.out


def test_plot_redraws_a_summary_that_a_spreadsheet_saved(pooled):
    tampered("fig5", lambda row: row | {"mean": row["mean"].replace(".", ",")}, delimiter=";")
    assert read_results(Path("fig5")).rows == read_results(ROOT / "results/fig5").rows
    assert pooled("plot fig5 --metric exact --format pdf").status == 0
    assert Path("fig5/fig5-exact.pdf").read_bytes().startswith(b"%PDF")
    assert "Did you mean 'overlap'" in pooled("plot fig5 --metric overlpa").err


def test_the_gaps_in_the_table_keep_within_what_the_footer_says(pooled):
    done = pooled("compare", tampered("fig1", lambda row: row))
    rows = [line.split() for line in done.out.splitlines() if "known fault  " in line]
    assert len(rows) == 5 and "up to 0.025" in " ".join(done.out.split())
    assert all(float(row[-2]) <= 0.025 and float(row[-1]) <= 0.05 for row in rows)
