"""The Python API. Every command of the program is a thin layer over one method here.

Methods import their work when they are called, so that a quick question starts quickly.
"""

from commands.service.asking import Asking
from commands.service.following import Following
from commands.service.mending import Mending
from commands.service.oversight import Oversight
from commands.service.proving import Proving
from commands.service.recording import Recording


class IndexLedger(Recording, Following, Mending, Asking, Oversight, Proving):
    """A ledger at a SQLite path or a `postgresql://` URL. It always answers from the latest events.

    `actor` is who writes (default: the login name). `progress` is called during long work. With
    `read_only`, nothing at all is written, not even the cache.
    """
