"""What the API's results have in common."""


class Shown:
    """Every public result inherits this before `Struct`."""

    __slots__ = ()
