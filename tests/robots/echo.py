"""For `make robots`: kithairon checks an Echo pick list.

It ships no labware, so the two plates are defined here, with the volumes that an Echo gives them.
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
    'maxwellvol="65" maxvoltotal="45" minvolume="2.5" dropvolume="2.5"/>'
)
LABWARE = (
    f"<EchoLabware><sourceplates>{_PLATE.format('384PP_AQ_BP', 'SRC')}</sourceplates>"
    f"<destinationplates>{_PLATE.format('384PP_Dest', 'DEST')}</destinationplates></EchoLabware>"
)


def faults(picks):
    return picks.validate(labware=Labware.from_xml_str(LABWARE), raise_on=False)[0]


if __name__ == "__main__":
    picks = PickList.read_csv(sys.argv[1])
    assert not faults(picks)
    print("A volume that is no whole number of droplets must be refused:")
    assert faults(PickList(picks.data.head(1)).with_columns(pl.lit(33.3).alias("Transfer Volume")))
    print(f"kithairon accepts all {len(picks.data):,} transfers.")
