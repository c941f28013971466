from tests.support.faults import each_case, run_case


@each_case("guards")
def test_a_mistake_is_stopped_before_the_seal(folder, tmp_path):
    run_case(folder, tmp_path / "l.db")
