"""How many seeded markets a property test runs: a few in `make test`, and the rest in `make soak`."""

import os

import pytest


def soak(*values):
    """A case that only `make soak` runs."""
    return pytest.param(*values, marks=pytest.mark.soak)


def seeds(count, quick=1, first=0):
    """`count` seeds, or INDEX_LEDGER_SEEDS of them. Those after the `quick` ones are marked `soak`."""
    count = int(os.environ.get("INDEX_LEDGER_SEEDS", count))
    return [first + n if n < quick else soak(first + n) for n in range(count)]
