import re
import shlex
from collections import Counter

import pytest

from pooledcli import InputError
from pooledcli.lab.files.options import Options
from pooledcli.lab.files.reading import read_experiment
from tests.lab.layouts import LAYOUTS, write

CASES = 40


def as_options(flags):
    options, words = {}, iter(shlex.split(flags))
    for word in words:
        name = word[2:].replace("-", "_")
        if name in ("labels", "no_labels"):
            options["no_labels"] = name == "no_labels"
        elif name.removeprefix("no_") in ("header", "split"):
            options[name.removeprefix("no_")] = not name.startswith("no_")
        else:
            options[name] = next(words)
    return Options(**options)


def is_right(case, folder, options):
    data = read_experiment(folder / "design", folder / "counts", options)
    columns, readings = data.sheet.matrix.unpack().T > 0, data.values().readings
    found = [frozenset(readings[column, 0].tolist()) for column in columns]
    if case.items_named:
        return dict(zip(data.sheet.items, found, strict=True)) == dict(case.expected)
    return found == [pools for _, pools in case.expected]


def outcome(layout, seed, folder):
    """right, misread, settled by a flag that was offered, or refused."""
    case = write(layout, seed)
    (folder / "design").write_text(case.design, "utf-8")
    (folder / "counts").write_text(case.counts, "utf-8")
    try:
        return "right" if is_right(case, folder, Options()) else "misread"
    except InputError as error:
        offers = re.findall(r"^  (--.*?)  for ", str(error), re.MULTILINE)
    # Every flag that is offered must work, and so is tried.
    results = [is_right(case, folder, as_options(flags)) for flags in offers]
    return "settled" if any(results) else "refused"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_layout_is_misread_and_nearly_all_need_no_flag(layout, tmp_path):
    tally = Counter(outcome(layout, seed, tmp_path) for seed in range(CASES))
    assert tally["misread"] == 0
    assert tally["right"] >= 0.95 * CASES, tally
