"""From a libpq URL to a connection, without letting its password into a name, a message or an exception.

Errors are raised outside `except` blocks, so that the driver's own, which quote the URL or hold
the connection's settings, are not even kept as context.
"""

import os
import re
from contextlib import suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.sql import SQL, Identifier

from ledger.errors import LedgerError, StorageError
from ledger.stores.base import TABLE

CONNECT_TIMEOUT_SECONDS = 10
_SECRETS = ("password", "sslpassword")


class Database:
    def __init__(self, url: str) -> None:
        self._settings = _settings(url)
        self.name = _name(self._settings)

    def connect(self) -> psycopg.Connection[Any]:
        defaults: dict[str, Any] = {"fallback_application_name": "index-ledger"}
        if "PGCONNECT_TIMEOUT" not in os.environ:
            defaults["connect_timeout"] = CONNECT_TIMEOUT_SECONDS
        settings = defaults | self._settings | {"client_encoding": "utf8"}
        try:
            # Nothing is prepared, so that a pooler may stand in between.
            return psycopg.connect(autocommit=True, prepare_threshold=None, **settings)
        except psycopg.Error as error:
            cause = cause_of(error)
        except UnicodeError:
            cause = "the host's name is not valid"
        if "permission denied for database" in cause:
            raise StorageError(
                f"{self.name} cannot be opened, because this role lacks a grant (permission denied for the "
                "database). Ask its owner to GRANT CONNECT on it"
            )
        raise StorageError(
            f"{self.name} cannot be reached: {cause}. Check the URL, the password and that the server runs"
        )


def cause_of(error: Exception) -> str:
    """The first line of an error: the later ones may quote a statement or a row."""
    return str(error).strip().partition("\n")[0].rstrip(".")


def lacking_grant(
    connection: psycopg.Connection[Any], failure: str, cause: str, schema: str, privilege: str
) -> StorageError:
    """The error for a role that may not do this to the ledger's table, with the statements that allow it."""
    statements = SQL("GRANT USAGE ON SCHEMA {0} TO {1}; GRANT {2} ON {3} TO {1}").format(
        Identifier(schema), Identifier(connection.info.user), SQL(privilege), Identifier(schema, TABLE)
    )
    return StorageError(
        f"{failure}, because this role lacks a grant ({cause}). "
        f"Ask the ledger's owner to run: {statements.as_string(connection)}"
    )


def _settings(url: str) -> dict[str, Any]:
    scheme, _, rest = url.partition("://")
    with suppress(psycopg.Error, ValueError):
        settings = conninfo_to_dict(f"{scheme.lower()}://{rest}")
        if not _may_misplace_password(rest, settings):
            return settings
    raise LedgerError(
        "the PostgreSQL URL is malformed, and is not shown because it may hold a password. "
        "Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with any @ / ? & = % or space "
        "inside a part percent-encoded (@ is %40), or put the password in PGPASSWORD"
    )


def _may_misplace_password(rest: str, settings: dict[str, Any]) -> bool:
    """Whether part of a password may have been read as something else.

    libpq ends the login at the first @ or /, so an unescaped one spills a password into other parts.
    """
    login = match[0] if (match := re.match("[^@/]*@", rest)) else ""
    address = rest.removeprefix(login).partition("?")[0]
    public = [str(value) for key, value in settings.items() if key not in _SECRETS]
    return (
        "@" in address
        or "\0" in rest
        or not re.fullmatch("[0-9,]*", settings.get("port", ""))
        or any("password=" in part.lower() for part in (login, *public))
    )


def _name(settings: dict[str, Any]) -> str:
    user, port = settings.get("user"), settings.get("port")
    host = settings.get("host") or settings.get("hostaddr") or ""
    is_socket = host.startswith(("/", "@"))
    shown = "" if is_socket else f"[{host}]" if ":" in host else host
    return (
        f"postgresql://{f'{user}@' if user else ''}{shown}{f':{port}' if port else ''}"
        f"/{settings.get('dbname', '')}{f'?host={host}' if is_socket else ''}"
    )
