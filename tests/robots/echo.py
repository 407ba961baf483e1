"""For `make robots`: kithairon checks an Echo pick list.

It ships no labware, so the two plates are defined here, with the volumes that an Echo gives them.
It holds `maxvoltotal` against nanolitres, so that is given in those.
"""

import sys

import polars as pl
from kithairon import PickList
from kithairon.labware import Labware

_PLATE = (
    '<plateinfo platetype="{}" plateformat="384PP" usage="{}" fluid="AQ" manufacturer="" '
    'lotnumber="" partnumber="" rows="16" cols="24" a1offsety="899" centerspacingx="450" '
    'centerspacingy="450" plateheight="1440" skirtheight="250" wellwidth="370" welllength="370" '
    'wellcapacity="65" bottominset="2.5" centerwellposx="0" centerwellposy="0" minwellvol="20" '
    'maxwellvol="65" maxvoltotal="45000" minvolume="2.5" dropvolume="2.5"/>'
)
LABWARE = (
    f"<EchoLabware><sourceplates>{_PLATE.format('384PP_AQ_BP', 'SRC')}</sourceplates>"
    f"<destinationplates>{_PLATE.format('384PP_Dest', 'DEST')}</destinationplates></EchoLabware>"
)


def faults(picks):
    errors, warnings = picks.validate(labware=Labware.from_xml_str(LABWARE), raise_on=False)[:2]
    return [*errors, *(text for text in warnings if "survey" not in text)]


if __name__ == "__main__":
    picks = PickList.read_csv(sys.argv[1])
    assert not faults(picks)
    print("A part of a droplet, and more than a well can give, must be refused:")
    for volume in (33.3, 50_000.0):
        wrong = PickList(picks.data.head(1)).with_columns(pl.lit(volume).alias("Transfer Volume"))
        assert faults(wrong)
    print(f"kithairon accepts all {len(picks.data):,} transfers.")
