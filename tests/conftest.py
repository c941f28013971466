import gc
import os
import shutil

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As in the program, and the cores are busy already.
gc.set_threshold(500_000)  # As in the program: a replay keeps most of what it allocates.

pytest_plugins = ["tests.support.launcher", "tests.support.market", "tests.support.postgres"]


@pytest.fixture(scope="session", autouse=True)
def _caches_stay_out_of_home(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def _demo_folder(tmp_path_factory):
    from commands import build_demo

    folder = tmp_path_factory.mktemp("demo")
    build_demo(folder).disconnect()
    return folder


@pytest.fixture
def demo_db(_demo_folder, tmp_path):
    """The path of this test's own copy of the sample market's ledger."""
    shutil.copytree(_demo_folder, tmp_path / "demo")
    return tmp_path / "demo" / "demo.db"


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
