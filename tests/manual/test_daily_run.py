"""The daily-run page's own script, run for a week of evenings."""

import json
import re
import subprocess

from tests.oversight.office import Office
from tests.support.program import environment, run
from tests.support.shared import ROOT

PAGE = (ROOT / "docs" / "daily-run.md").read_text(encoding="utf-8")
[SCRIPT] = re.findall(r"^```sh\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def test_the_script_is_short_and_has_no_date():
    assert len(SCRIPT.splitlines()) <= 5
    assert not re.search(r"\d|date|;|&&", SCRIPT)


def test_a_week_of_evenings_through_a_stop_and_an_approval(tmp_path, shell_path):
    office, inbox = Office(tmp_path / "topix.db", tmp_path, signers=("aoki", "baba")), tmp_path / "inbox"
    inbox.mkdir()
    variables = environment(PATH=shell_path, INDEX_LEDGER_KEY=str(office.key("aoki")))

    def prices(day, first, second):
        for file in inbox.iterdir():
            file.unlink()
        (inbox / f"{day}.csv").write_text(f"date,code,close\n{day},1001,{first}\n{day},1002,{second}\n")

    def evening(status=0):
        done = subprocess.run(
            ["sh", "-c", SCRIPT], cwd=tmp_path, env=variables, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return json.loads((tmp_path / "outcome.json").read_text())["stopped"], done.stdout

    prices("2021-06-04", 1010, 250)
    assert evening()[0] is None

    prices("2021-06-07", 505, 250)  # A split that nobody recorded.
    stopped, _ = evening(status=1)
    assert (stopped["reason"], stopped["day"]) == ("guard", "2021-06-07")
    assert not (tmp_path / "published" / "2021-06-07").exists()
    (tmp_path / "suggested.csv").rename(inbox / "split.csv")
    assert evening()[0] is None

    prices("2021-06-08", 510, 250)
    office.intervene("aoki", office.file("date,code,close\n2021-06-04,1002,251"))
    stopped, said = evening(status=1)
    [position] = stopped["positions"]
    assert (stopped["reason"], stopped["day"]) == ("approval", "2021-06-08")
    assert f"approve LEDGER {position} --key" in said
    approved = office.write("baba", "approve", position, "--format", "json").json()
    assert (approved["approved"], approved["waiting"], approved["stopped"]) == ([position], [], None)
    assert evening()[0] is None

    for day in ("2021-06-09", "2021-06-10"):
        prices(day, 520, 260)
        assert evening()[0] is None

    week = ["2021-06-04", "2021-06-07", "2021-06-08", "2021-06-09", "2021-06-10"]
    assert sorted(each.name for each in (tmp_path / "published").glob("2*")) == week
    folder, key = tmp_path / "published" / week[-1], office.verifier_keys["aoki"]
    # (1,000,000 × 520 + 2,000,000 × 260) ÷ 1,000,000,000 × 1,000
    assert (
        run("check-proof", folder, "--verifier-key", key, "--format", "csv").rows()[0]["level"] == "1040.00"
    )
    assert office.audit()["failure"] is None
