"""The guidebooks' rules, each as a small pure function or table.

`Style 2020`, `Style 2023`, `JPX` and `Mothers` name the guidebooks that docs/methodology.md lists. `Our ruling`
marks a choice where they are silent.
"""
