"""Reads files and data frames into facts, prices, weights and official values. `docs/files.md` is the guide.

A path is unpacked into tables (`containers`), a table's header names its layout (`recognition`), its cells
are parsed (`cells`, `parsing`), and the layout builds the result (`layouts`).
"""

from collections.abc import Callable, Sequence

from commands.importing.cells.codes import read_code
from commands.importing.cells.dates import read_date
from commands.importing.results import Reading, ReadOptions

__all__ = ["ReadOptions", "Reading", "read", "read_code", "read_date"]

_NO_OPTIONS = ReadOptions()


def read(
    inputs: Sequence[object],
    options: ReadOptions = _NO_OPTIONS,
    progress: Callable[[str, int, int], None] | None = None,
) -> Reading:
    """Reads files, folders, data frames and lists of dicts. Bad input goes to `problems`, and never raises.

    `progress` is given a file's name, the bytes done and the bytes in all.
    """
    from commands.importing.reader import Reader

    return Reader(options, progress).read(inputs)
