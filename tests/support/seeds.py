"""How many seeded markets a property test runs: a few in `make test`, and the rest in `make soak`."""

import os

import pytest


def seeds(count, quick=1, first=0):
    """`count` seeds, or INDEX_LEDGER_SEEDS of them. Those after the `quick` ones are marked `soak`."""
    count = int(os.environ.get("INDEX_LEDGER_SEEDS", count))
    return [pytest.param(first + n, marks=[pytest.mark.soak] * (n >= quick)) for n in range(count)]
