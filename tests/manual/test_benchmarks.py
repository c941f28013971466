"""The benchmark's verdicts, and its way to the last release. Nothing is timed here."""

import pytest

from benchmarks import contenders
from benchmarks.report import Comparison
from benchmarks.timing import BenchmarkError, Measurement


@pytest.mark.parametrize(
    ("must", "is_met", "ending"),
    [
        (None, True, ["", "", ""]),
        (1.25, True, ["≤ 1.25×", "", "yes"]),
        (1.15, False, ["≤ 1.15×", "", "**no**"]),
    ],
)
def test_a_ratio_is_judged_only_if_it_has_a_target(must, is_met, ending):
    row = Comparison("ours", "theirs", Measurement(6, 0), Measurement(5, 0), must)
    assert row.is_met == is_met
    assert row.cells()[4:] == ["1.20× as long", *ending]


def test_a_copy_without_history_is_told_how_to_get_the_release(tmp_path, monkeypatch):
    monkeypatch.setattr(contenders, "WORKSPACE", tmp_path)
    monkeypatch.setenv("GIT_DIR", str(tmp_path / "absent"))
    for _ in range(2):  # What the first try leaves must not pass for the release.
        with pytest.raises(BenchmarkError, match="git fetch --unshallow"):
            contenders.released_program()
