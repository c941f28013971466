"""Where a ledger's table lies in a PostgreSQL database, and the triggers that keep it append-only."""

from typing import Any

from psycopg import Connection
from psycopg.sql import SQL, Identifier, Literal

from ledger.stores.base import STREAM, TABLE

_REFUSE = "RAISE integrity_constraint_violation USING MESSAGE = 'the ledger is append-only';"
# Once a statement, not once a row. The primary key settles a race between uncommitted writers.
_REFUSE_GAPS = f"""
DECLARE
    lowest bigint; highest bigint; added bigint; in_stream boolean; follows boolean;
BEGIN
    SELECT min(originator_version), max(originator_version), count(*), bool_and(originator_id = '{STREAM}')
        INTO lowest, highest, added, in_stream FROM inserted;
    IF added = 0 THEN RETURN NULL; END IF;
    EXECUTE format(
        'SELECT coalesce(max(originator_version), 0) = $2 - 1 AND $3 = '
        '(SELECT max(originator_version) FROM %1$s WHERE originator_id = $1) '
        'FROM %1$s WHERE originator_id = $1 AND originator_version < $2', TG_RELID::regclass
    ) INTO follows USING '{STREAM}'::text, lowest, highest;
    IF (in_stream AND follows AND highest - lowest + 1 = added) IS NOT TRUE THEN {_REFUSE} END IF;
    RETURN NULL;
END"""

# The bits of pg_trigger.tgtype.
_BEFORE, _INSERT, _DELETE, _UPDATE, _TRUNCATE = 2, 4, 8, 16, 32
# Ledgers in use are compared with these bodies, so their text is part of the stored format.
_TRIGGERS = {
    "ledger_no_change": (
        "BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}",
        _BEFORE | _UPDATE | _DELETE | _TRUNCATE,
        f"BEGIN {_REFUSE} END",
    ),
    "ledger_in_order": ("AFTER INSERT ON {table} REFERENCING NEW TABLE AS inserted", _INSERT, _REFUSE_GAPS),
}

FIND_SCHEMA = (
    "SELECT nspname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace "
    f"WHERE pg_class.oid = to_regclass('{TABLE}')"
)
"""Gives a row if the search path leads to the table."""

FIND_CLOSED_SCHEMA = (
    "SELECT nspname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace, "
    "regexp_split_to_table(current_setting('search_path'), ' *, *') AS listed "
    f"WHERE relname = '{TABLE}' AND NOT has_schema_privilege(pg_namespace.oid, 'USAGE') "
    "AND nspname::text IN (lower(listed), btrim(listed, '\"')) LIMIT 1"
)
"""Gives a row if the table lies in a schema that the search path names, but that this role may not use."""

FIND_ROW_SECURITY = f"SELECT 1 WHERE row_security_active(to_regclass('{TABLE}')::oid)"
"""Gives a row if policies decide which of the table's rows this role sees."""

FIND_FUNCTION = "SELECT 1 WHERE to_regproc(format('%%I.ledger_in_order', %s::text)) IS NOT NULL"
"""Takes a schema. Gives a row if a ledger was started in it, whatever became of its rows and triggers."""

FIND_TRIGGERS = (
    "SELECT tgname, tgtype, prosrc FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid "
    "WHERE tgrelid = to_regclass(format('%%I.%%I', %s::text, %s::text)) "
    "AND tgenabled IN ('O', 'A') AND tgqual IS NULL AND tgattr = ''"
)
"""Takes a schema and a table. Leaves out triggers that are disabled or narrowed."""

EXPECTED_TRIGGERS = frozenset((name, bits, body) for name, (_, bits, body) in _TRIGGERS.items())


def create_triggers(connection: Connection[Any], schema: str) -> None:
    for name, (when, _, body) in _TRIGGERS.items():
        function = Identifier(schema, name)
        # OR REPLACE, since functions outlive a dropped table.
        connection.execute(
            SQL(
                "CREATE OR REPLACE FUNCTION {}() RETURNS trigger LANGUAGE plpgsql "
                "SET search_path = pg_catalog, pg_temp AS {}"
            ).format(function, Literal(body))
        )
        connection.execute(
            SQL(f"CREATE TRIGGER {name} {when} FOR EACH STATEMENT EXECUTE FUNCTION {{function}}()").format(
                table=Identifier(schema, TABLE), function=function
            )
        )
