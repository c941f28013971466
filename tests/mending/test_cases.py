from tests.support.faults import each_case, run_case


@each_case("hindsight")
def test_a_sealed_mistake_is_put_right(folder, tmp_path):
    run_case(folder, tmp_path / "ledger.db")


@each_case("corrections")
def test_every_correction_counts(folder, tmp_path):
    run_case(folder, tmp_path / "ledger.db")
