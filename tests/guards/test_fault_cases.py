from tests.support.faults import each_case, run_case


@each_case("guards")
def test_a_mistake_is_stopped_before_the_seal(folder, tmp_path):
    run_case(folder, tmp_path / "l.db")


@each_case("slips")
def test_a_slip_is_stopped_or_read_rightly(folder, tmp_path):
    run_case(folder, tmp_path / "l.db")
