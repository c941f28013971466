import itertools
import tempfile
from pathlib import Path

import pytest


@pytest.fixture
def tmp_path():
    """On the disk: in memory, a commit is over before an accident can meet it."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture(params=["sqlite", "postgres"])
def new_location(request, tmp_path):
    """Makes any number of places with no ledger yet, on one back end."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres_server").new_database
    numbers = itertools.count(1)
    return lambda: str(tmp_path / f"ledger-{next(numbers)}.db")
