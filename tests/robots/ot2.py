"""For `make robots`: the Opentrons simulator runs a protocol, and each pool gets just its items."""

import csv
import re
import sys
from collections import Counter
from pathlib import Path

from opentrons.simulate import simulate

_STEP = re.compile(r"(Aspirating|Dispensing) ([\d.]+) uL (?:from|into) (\w+) of (.+?) on ")

if __name__ == "__main__":
    sheet, protocol = map(Path, sys.argv[1:])
    with sheet.open(encoding="utf-8-sig", newline="") as file:
        wanted = Counter((*r[:2], *r[3:5], float(r[5])) for r in list(csv.reader(file))[1:])
    with protocol.open() as file:
        texts = [entry["payload"]["text"] for entry in simulate(file)[0]]
    moved, held = Counter(), None
    for text in texts:
        if text.startswith("Picking up tip"):
            held = []
        elif step := _STEP.match(text):
            held += [step[4], step[3]]
            if step[1] == "Dispensing":
                moved[(*held, float(step[2]))] += 1  # A tip that is used again would not match.
    assert moved == wanted
    print(f"The simulator made all {moved.total():,} transfers, each with a fresh tip.")
