from tests.support.faults import each_case, run_case


# The cases of hindsight are run in evidence/test_mended.py, which also exports each one.
@each_case("corrections")
def test_every_correction_counts(folder, tmp_path):
    run_case(folder, tmp_path / "ledger.db")
