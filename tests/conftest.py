import gc
import os
import shutil

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As in the program, and the cores are busy already.
gc.set_threshold(20_000, 5, 3)  # A replay keeps most of what it allocates, until its test ends.
# Tests make many thousands of commits, and a disk makes each one wait. Those of durability keep to the disk.
if os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 2**31:
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", "/dev/shm")

pytest_plugins = [f"tests.support.{name}" for name in ("launcher", "market", "postgres", "shared_ledgers")]


@pytest.fixture(scope="session", autouse=True)
def _caches_stay_out_of_home(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


def pytest_collection_finish():
    gc.freeze()  # So that no later collection goes through the tests and all that they import.


def pytest_sessionfinish():
    gc.freeze()  # pytest collects several times on its way out.


def pytest_make_parametrize_id(val, argname):
    """Bytes can hold a clock or a key, as gzip's do, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    return _no_skips_in_ci(report)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    report = yield
    return _no_skips_in_ci(report)


def _no_skips_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"a skipped test fails CI: {report.longrepr}"
    return report
