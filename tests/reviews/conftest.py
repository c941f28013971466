from tests.support.versions import either_market, old_market  # noqa: F401
