from tests.support.faults import each_case, run_case


@each_case("approvals")
def test_an_intervention_is_listed_and_waits(folder, tmp_path):
    run_case(folder, tmp_path / "l.db")
