"""Ledgers that are built once in a run, by whichever worker first asks."""

import fcntl
import os
import shutil

import pytest

from commands import IndexLedger, build_demo
from tests.support.shared import real


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """`built_once(name, build)` gives a folder that `build` has filled. Tests must not write to it."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    def folder_of(name, build):
        folder, done = root / f"shared-{name}", root / f"shared-{name}.done"
        with (root / f"shared-{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                build(folder)
                done.touch()
        return folder

    return folder_of


def copied(ledger, target):
    """A copy with its cache."""
    for suffix in ("", ".cache"):
        shutil.copy(f"{ledger}{suffix}", f"{target}{suffix}")
    return target


@pytest.fixture(scope="session")
def _demo_folder(built_once):
    return built_once("demo", lambda folder: build_demo(folder).disconnect())


@pytest.fixture
def demo_db(_demo_folder, tmp_path):
    """The path of this test's own copy of the sample market's ledger."""
    shutil.copytree(_demo_folder, tmp_path / "demo")
    return tmp_path / "demo" / "demo.db"


def build_august(folder):
    """The real August 2025: `priced.db` has its prices, and `adopted.db` also TOPIX and the month's splits."""
    files = real("topix-2025-08")
    with IndexLedger.init(folder / "priced.db") as ledger:
        ledger.record(files / "prices")
    with IndexLedger(copied(folder / "priced.db", folder / "adopted.db")) as ledger:
        ledger.adopt(
            weights=files / "topixweight_j_20250731.csv",
            official=files / "official" / "tosho-index-data_20250731.csv",
        )
        ledger.record(files / "splits.csv")
    return folder


@pytest.fixture(scope="session")
def real_august(built_once):
    return built_once("august", build_august)
