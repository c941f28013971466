import pytest

from commands.importing.layouts.catalogue import LAYOUTS
from commands.importing.templates import TEMPLATES
from tests.reading.helpers import only_file, write
from tests.support.program import run


def printed(folder, kind):
    return write(folder, run("template", kind).out, f"{kind}.csv")


def test_each_of_our_own_kinds_has_a_template():
    assert {layout.kind for layout in LAYOUTS if not layout.published} | {"weights"} == set(TEMPLATES)
    assert [line.split()[0] for line in run("template").out.splitlines()] == list(TEMPLATES)


@pytest.mark.parametrize("kind", TEMPLATES)
def test_a_template_is_read_as_its_kind_with_every_column(tmp_path, kind):
    file = only_file(printed(tmp_path, kind))
    assert (file.kind, file.ignored_columns) == (kind, [])
    assert file.rows == (0 if kind == "signers" else TEMPLATES[kind].text.count("\n") - 1)


def test_the_templates_are_one_market_that_closes_without_a_stop(tmp_path):
    ledger, files = tmp_path / "ledger.db", {kind: printed(tmp_path, kind) for kind in TEMPLATES}
    run("init", ledger)
    run("record", ledger, *(path for kind, path in files.items() if kind not in ("official", "weights")))
    run("close", ledger, "--through", "2025-09-30")
    rows = run("levels", ledger, "mine", "--format", "csv").rows()
    # On the 29th: 250 × 510 × 2 ÷ 1,000 + 250 × 500 ÷ 500 + 500 × 2,040 ÷ 2,000.
    assert [row["level"] for row in rows if row["variant"] == "price"] == [
        "1000.00",
        "1010.00",
        "1020.00",
        "1015.00",
        "1022.50",
    ]
    run("reconcile", ledger, files["official"])


def test_an_unknown_kind_is_answered_with_the_kinds():
    assert "securities, indices, members" in run("template", "stocks", status=2).err
