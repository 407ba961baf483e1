"""Throwaway experiments, run through the command as a user would."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Usage, command
from pooledcli.experiment.report.results import read_rows


def sweep(*flags: object, **spec: object) -> tuple[Usage, dict[str, float]]:
    """What a spec takes from an empty store, and the mean of each metric at its last point."""
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "sweep.yaml")
        path.write_text(json.dumps({"estimators": "amp"} | spec))
        usage = command("run", path, "--out", scratch, *flags)
        rows = read_rows(Path(scratch, "sweep", "summary.csv"))
    return usage, {row.text["metric"]: row.numbers["mean"] for row in rows}
