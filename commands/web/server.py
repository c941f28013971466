"""`serve`: listens, says where, and answers until it is interrupted."""

import logging
import socket
from collections.abc import Callable, Sequence
from contextlib import closing
from decimal import Decimal

from waitress.server import create_server

from commands.arguments import PathLike, to_paths, to_tolerance
from commands.importing.results import ReadOptions
from commands.service import IndexLedger
from commands.service.connection import history_of
from commands.service.ledger import claims_in
from commands.web import memory
from commands.web.access import Access
from commands.web.app import create_app
from commands.web.explorer import Explorer, OfficialFiles
from commands.web.slow_work import MOST_WAITING
from ledger.errors import CheckFailedError, LedgerError
from projections.audit.results import Claim

_THREADS = MOST_WAITING + 6


def serve(
    ledger: IndexLedger,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    token: str | None = None,
    allowed_hosts: Sequence[str] = (),
    checkpoints: Sequence[PathLike] = (),
    verifier_keys: str | Sequence[str] = (),
    timestamp_certificate: PathLike | None = None,
    on_listening: Callable[[str], object] = print,
    lang: str | None = None,
    official: PathLike | Sequence[PathLike] = (),
    tolerance_bp: Decimal | float | str = "1",
    options: ReadOptions | None = None,
) -> None:
    """Serves the explorer until Ctrl-C. `on_listening` is given the URL. Port 0 picks a free one.

    `official` and `options` are what `reconcile` takes, for the page of that name. Without `lang`,
    each browser gets the language that it asks for.
    """
    paths = to_paths(official)
    files = OfficialFiles(paths, to_tolerance(tolerance_bp), options) if paths else None
    if files:
        files.require_readable()  # A file that cannot be read is refused now, and not on a page.
    access = Access(host, token, allowed_hosts)
    claims: list[Claim] | CheckFailedError
    try:
        claims = claims_in(checkpoints, verifier_keys, timestamp_certificate)
    except CheckFailedError as error:  # A finding to show, and no reason to stay shut.
        claims = error
    explorer = Explorer(history_of(ledger).log, claims, files)
    app = create_app(explorer, access, lang)
    with closing(_bound(host, port)) as listener, memory.managed():
        try:
            explorer.start()
            logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # A short queue is no news.
            server = create_server(
                app,
                sockets=[listener],
                threads=_THREADS,
                channel_request_lookahead=1,  # So that it notices a client that hangs up.
                ident="index-ledger",
                max_request_body_size=1 << 16,
            )
            on_listening(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/")
            server.run()
        finally:
            explorer.stop()


def _bound(host: str, port: int) -> socket.socket:
    address = "127.0.0.1" if host.lower() == "localhost" else host
    try:
        return socket.create_server(
            (address, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError, TypeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise LedgerError(
            f"cannot listen on {host} port {port}: {cause.partition(' (')[0]}. "
            "Check --host, or give another --port (0 picks a free one)"
        ) from error
