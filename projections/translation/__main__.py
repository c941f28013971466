"""Brings the catalogues up to date with the source, and lists what is left to do by hand."""

import sys

from projections.translation.extraction import faults, update

for dropped in update():
    print(f"Dropped {dropped.id!r}: {dropped.string!r}")
sys.exit("\n".join(faults()) or 0)
