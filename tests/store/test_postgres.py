import socket
import sys
from urllib.parse import quote

import psycopg
import pytest

from ledger.errors import LedgerError, StorageError
from ledger.log import Log
from ledger.stores import create_store, open_store, postgres_connection
from tests.store.backdoor import audit, execute, rows, started, write
from tests.support.postgres import HOST, free_port
from tests.support.program import run

OBJECTS = "SELECT (SELECT count(*) FROM pg_class), (SELECT count(*) FROM pg_type), count(*) FROM pg_proc"


@pytest.fixture
def url(postgres_server):
    return postgres_server.new_database()


def with_options(url, options):
    return f"{url}?options={quote(options, safe='')}"


def refusal(location, kind=LedgerError):
    """The message, followed by every exception behind it, shown or not."""
    with pytest.raises(kind) as caught:
        open_store(location)
    error, texts = caught.value, []
    while error:
        texts.append(repr(error))
        error = error.__cause__ or error.__context__
    return " ".join(texts)


def on_insert(url, action, kind="TRIGGER", timing=""):
    execute(
        url, f"CREATE FUNCTION act() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN {action}; RETURN NULL; END$$"
    )
    execute(
        url, f"CREATE {kind} act AFTER INSERT ON stored_events {timing} FOR EACH ROW EXECUTE FUNCTION act()"
    )


def test_every_way_of_writing_a_url_works_and_none_shows_the_password(
    postgres_server, url, keep, monkeypatch
):
    server, database = postgres_server, url.rpartition("/")[2]
    password, address = quote(server.password, safe=""), f"{HOST}:{server.port}/{database}"
    assert keep(started(url)).store.name == f"postgresql://keeper@{address}"

    def check(location):
        log = keep(Log.open(location))
        write(log, 1)
        assert server.password[:16] not in log.store.name
        assert database in log.store.name

    check(url.replace("postgresql", "POSTGRES") + "?sslmode=disable&connect_timeout=20")
    check(f"postgresql://{address}?user=keeper&password={password}")
    check(f"postgresql://keeper:{password}@/{database}?host={server.socket_folder}&port={server.port}")
    check(
        f"postgresql://keeper:{password}@{quote(str(server.socket_folder), safe='')}:{server.port}/{database}"
    )
    check(f"postgresql://keeper:{password}@{HOST}:{free_port()},{address}")
    monkeypatch.setenv("PGPASSWORD", server.password)
    check(f"postgresql://keeper@{address}")


@pytest.mark.parametrize(
    "location",
    [
        "postgresql://keeper:SECRET%zz@{address}/db",
        "postgresql://keeper:SECRET%ff@{address}/db",
        "postgresql://keeper:SECRET\udc80@{address}/db",
        "postgresql://keeper:SECRET@[{address}/db",
        "postgresql://keeper:a@SECRET@{address}/db",
        "postgresql://keeper:a@SECRET/b@{address}/db",
        "postgresql://keeper:12/SECRET@{address}/db",
        "postgresql://keeper:SECRET",
        "postgresql://keeper:SECRET@{address}/db?nonsense=1",
        "postgresql://keeper:SECRET@{address}/db?sslmode=nonsense",
        "postgresql://keeper:SECRET@{address}/db?connect_timeout=soon",
        "postgresql://{address}?password=SECRET@SECRET",
        "postgresql://{address}/db?password=a&SECRET",
        "postgresql://{address}/db&password=SECRET",
        "postgresql://{address}/db?sslmode=require?password=SECRET",
        "postgresql+psycopg://keeper:SECRET@{address}/db",
        "postgresql:/keeper:SECRET@{address}/db",
        " postgresql://keeper:SECRET@{address}/db",
        "dbname=db password=SECRET",
    ],
)
def test_a_malformed_url_is_refused_without_showing_its_password(postgres_server, location):
    assert "SECRET" not in refusal(location.format(address=f"{HOST}:{postgres_server.port}"))


def test_a_wrong_password_database_or_port_is_explained(postgres_server):
    wrong_password = refusal(postgres_server.url("postgres", password="SECRET"), StorageError)
    wrong_port = refusal(f"postgresql://keeper:SECRET@{HOST}:{free_port()}/db", StorageError)
    assert "password authentication failed" in wrong_password
    assert "refused" in wrong_port
    assert "SECRET" not in wrong_password + wrong_port
    assert "does not exist" in refusal(postgres_server.url("absent"), StorageError)


def test_a_server_that_never_answers_is_given_up_on(monkeypatch):
    monkeypatch.setattr(postgres_connection, "CONNECT_TIMEOUT_SECONDS", 2)  # The least that libpq takes.
    with socket.create_server((HOST, 0)) as silent:
        assert "timeout" in refusal(f"postgresql://{HOST}:{silent.getsockname()[1]}/db", StorageError)


def test_a_missing_driver_names_the_extra(postgres_server, monkeypatch):
    monkeypatch.delitem(sys.modules, "ledger.stores.postgres", raising=False)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert "index-ledger[postgres]" in refusal(postgres_server.url("postgres"))


def test_neither_opening_nor_a_failed_creation_leaves_anything(postgres_server, url):
    before = postgres_server.execute(url, OBJECTS)
    assert "holds no ledger" in refusal(url)
    with pytest.raises(ZeroDivisionError):
        create_store(url, ((1 // divisor, "x", b"") for divisor in (1, 0)))
    assert postgres_server.execute(url, OBJECTS) == before


def test_each_schema_holds_a_ledger_of_its_own(url, keep):
    execute(url, 'CREATE SCHEMA topix; CREATE SCHEMA "Index.400"')
    one, other = with_options(url, "-csearch_path=topix"), with_options(url, '-csearch_path="Index.400"')
    write(keep(started(one, 2)), 1)
    write(keep(started(other, 5)), 1)
    assert [len(audit(keep(Log.open(each)))) for each in (one, other)] == [3, 6]
    assert keep(open_store(other)).is_append_only()
    assert "holds no ledger" in refusal(url)
    with pytest.raises(LedgerError, match="no schema"):
        started(with_options(url, "-csearch_path=absent"))


def test_a_ledger_can_be_started_where_a_table_was_dropped(url, keep):
    started(url, 3).close()
    execute(url, "DROP TABLE stored_events")
    assert keep(started(url)).size() == 1


def test_select_is_enough_to_audit_and_insert_is_enough_to_write(postgres_server, url, keep):
    started(url, 3).close()
    execute(url, "CREATE ROLE auditor LOGIN PASSWORD 'a'; GRANT SELECT ON stored_events TO auditor")
    log = keep(Log.open(postgres_server.url(url.rpartition("/")[2], "auditor", "a")))
    assert (len(audit(log)), log.store.stray_rows(), log.store.is_append_only()) == (3, 0, True)
    with pytest.raises(StorageError, match=r'lacks a grant.*GRANT SELECT, INSERT ON "public"'):
        write(log, 1)
    execute(url, "GRANT INSERT ON stored_events TO auditor")
    write(log, 1)
    assert log.size() == 4


@pytest.mark.parametrize(
    "withheld", ["SELECT ON topix.stored_events", "USAGE ON SCHEMA topix"], ids=["table", "schema"]
)
def test_a_missing_grant_is_called_that_and_the_advice_mends_it(postgres_server, url, withheld):
    database, path = url.rpartition("/")[2], "-csearch_path=public,Topix"
    role = f"reader_{database}"
    execute(url, f"CREATE SCHEMA topix; CREATE ROLE {role} LOGIN PASSWORD 'a'")
    run("init", with_options(url, "-csearch_path=topix"))
    execute(url, f"GRANT USAGE ON SCHEMA topix TO {role}; GRANT SELECT ON topix.stored_events TO {role}")
    execute(url, f"REVOKE {withheld} FROM {role}")
    theirs = with_options(postgres_server.url(database, role, "a"), path)

    said = run("verify", theirs, status=2).err
    assert "lacks a grant" in said
    execute(url, said.partition("to run: ")[2])
    run("verify", theirs)


def test_row_security_or_a_closed_database_is_not_taken_for_a_lost_ledger(postgres_server, url):
    started(url, 3).close()
    database = url.rpartition("/")[2]
    execute(url, "CREATE ROLE outsider LOGIN PASSWORD 'a'; GRANT SELECT ON stored_events TO outsider")
    execute(url, "ALTER TABLE stored_events ENABLE ROW LEVEL SECURITY")
    assert "row-level security" in refusal(postgres_server.url(database, "outsider", "a"), StorageError)
    execute(url, f"REVOKE CONNECT ON DATABASE {database} FROM PUBLIC")
    assert "GRANT CONNECT" in refusal(postgres_server.url(database, "outsider", "a"), StorageError)


def test_a_write_waits_for_the_disk_whatever_the_default(url, keep):
    started(url).close()
    on_insert(url, "ASSERT current_setting('synchronous_commit') = 'on'")
    with pytest.raises(psycopg.errors.AssertFailure):
        execute(
            with_options(url, "-csynchronous_commit=off"), "INSERT INTO stored_events VALUES ('ledger', 2)"
        )
    write(keep(Log.open(with_options(url, "-csynchronous_commit=off"))), 1)


def test_a_full_disk_is_named_and_is_no_conflict(url, keep):
    store = keep(create_store(url, rows(1, 1)))
    on_insert(url, "RAISE disk_full USING MESSAGE = 'No space left on device'")
    with pytest.raises(StorageError, match=r"No space left on device\. Nothing was stored"):
        store.append(rows(2, 3))
    assert store.size() == 1


def test_a_connection_lost_while_committing_is_neither_a_success_nor_a_conflict(url, keep):
    store = keep(create_store(url, rows(1, 1)))
    drop_connection = "PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(5)"
    on_insert(url, drop_connection, "CONSTRAINT TRIGGER", "INITIALLY DEFERRED")
    with pytest.raises(StorageError, match="lost while committing"):
        store.append(rows(2, 2))


def test_a_server_that_goes_after_a_commit_is_not_taken_for_a_failed_write(postgres_server, url, keep):
    write(log := keep(started(url)), 2)
    database, elsewhere = url.rpartition("/")[2], postgres_server.url("postgres")
    execute(elsewhere, f"ALTER DATABASE {database} ALLOW_CONNECTIONS false")
    execute(
        elsewhere, "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = ?", database
    )
    with pytest.raises(StorageError, match="up to position 3 was stored"):
        log.size()


def test_a_reader_outlives_its_connection(url, keep):
    log = keep(started(url, 2))
    others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    execute(url, f"SELECT pg_terminate_backend(pid, 5000) FROM {others}")
    assert log.size() == 2


def test_a_trigger_whose_function_was_emptied_does_not_count(url, keep):
    store = keep(create_store(url, rows(1, 1)))
    function = "ledger_no_change() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'"
    execute(url, f"CREATE OR REPLACE FUNCTION {function}")
    assert not store.is_append_only()
