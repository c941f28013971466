from tests.support.faults import each_case, run_case


@each_case("files")
def test_a_file_that_people_have_is_read(folder, tmp_path):
    run_case(folder, tmp_path / "ledger.db")
