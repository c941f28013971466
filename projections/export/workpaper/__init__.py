"""The .xlsx export: formulas that recompute each base and level, beside the published figures."""

from projections.export.workpaper.paper import write_workpaper

__all__ = ["write_workpaper"]
