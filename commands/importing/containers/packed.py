"""What every container is given, and what it gives back in place of a table that it cannot read."""

from collections.abc import Callable
from typing import IO

from msgspec import Struct

from commands.importing.faults import Fault
from commands.importing.limits import FREE_EXPANSION_BYTES, MAX_EXPANSION, MAX_FILE_BYTES, MIB


class Packed(Struct):
    """Bytes that can be opened any number of times. `wrappers` names the archives around them."""

    name: str
    open: Callable[[], IO[bytes]]
    wrappers: tuple[str, ...] = ()


class Refused(Struct):
    """A part of a file that gave no table."""

    name: str
    fault: Fault


class Allowance:
    """The bytes that one file may expand to, over all the archives inside it."""

    def __init__(self, file_size: int) -> None:
        self._left = min(MAX_FILE_BYTES, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * file_size))

    def require(self, size: int) -> None:
        if size > self._left:
            raise Fault(
                f"it expands to more than {MAX_EXPANSION} times its size, or "
                f"past {MAX_FILE_BYTES // MIB:,} MiB",
                "if it is genuine, unpack it first",
            )

    def spend(self, size: int) -> None:
        self._left -= size
        self.require(0)
