from tests.support.faults import each_case, run_case


@each_case("hindsight")
def test_a_sealed_mistake_is_put_right(folder, tmp_path):
    run_case(folder, tmp_path / "ledger.db")
