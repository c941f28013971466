"""Cases on which calculation 1 departs from the guidebooks. Each `steps.txt` gives the right result and its rule."""

from tests.support.faults import each_case, run_case


@each_case("rules")
def test_calculation_2_follows_the_guidebook(folder, tmp_path):
    run_case(folder, tmp_path / "ledger.db")
