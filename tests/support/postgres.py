"""A throw-away PostgreSQL server on loopback, and the `location` fixture that covers both back ends."""

import itertools
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest

HOST = "127.0.0.1"


class PostgresServer:
    user = "keeper"

    def __init__(self, binaries, folder, password, settings):
        self.socket_folder = folder
        self.port = None
        self.password = password
        self._numbers = itertools.count(1)
        self._command = [binaries / "postgres", "-D", "data", "-h", HOST, "-k", folder, *settings]
        self._process = None

    def start(self, port):
        """False if it does not come up."""
        self.port, folder = port, self.socket_folder
        with (folder / "log").open("a") as log:
            command = [*self._command, "-p", str(port)]
            self._process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, **_account())
        return _becomes_ready(self._process, folder)

    def stop(self):
        self._process.send_signal(signal.SIGQUIT)  # An immediate shutdown: the data is not wanted.
        self._process.wait()

    def crash(self):
        """`kill -9` for this server and each of its own processes, so that whatever they had not written is lost."""
        self._process.send_signal(signal.SIGSTOP)  # It must start no more of them.
        pid = self._process.pid
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        for child in children:
            os.kill(int(child), signal.SIGKILL)
        self._process.kill()
        self._process.wait()

    def recover(self):
        # It refuses to start until the last of the killed processes has let go of the shared memory.
        assert any(self.start(self.port) for _ in range(50)), (self.socket_folder / "log").read_text()

    def url(self, database, user=None, password=None):
        login = f"{user or self.user}:{quote(password or self.password, safe='')}"
        return f"postgresql://{login}@{HOST}:{self.port}/{database}"

    def new_database(self):
        name = f"db{next(self._numbers)}"
        self.execute(self.url("postgres"), f"CREATE DATABASE {name}")
        return self.url(name)

    def execute(self, url, sql, parameters=None):
        import psycopg

        with psycopg.connect(url, autocommit=True) as connection:
            cursor = connection.execute(sql, parameters)
            return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="session")
def postgres_server():
    """Each pytest-xdist worker starts its own."""
    with own_server() as server:
        yield server


@contextmanager
def own_server(*settings):
    binaries = _binaries()
    if binaries is None:
        pytest.skip("no PostgreSQL server is installed: put initdb and postgres on PATH")
    # Not under tmp_path, which the server's user cannot enter and which is too long for a socket.
    with (
        tempfile.TemporaryDirectory(prefix="pg-") as folder,
        _running(binaries, Path(folder), settings) as server,
    ):
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """A place with no ledger yet."""
    if request.param == "sqlite":
        return str(tmp_path / "ledger.db")
    return request.getfixturevalue("postgres_server").new_database()


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def _binaries():
    packaged = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: -float(path.parent.name))
    on_path = [Path(found).resolve().parent] if (found := shutil.which("initdb")) else []
    return next((folder for folder in [*on_path, *packaged] if (folder / "postgres").exists()), None)


def _account():
    """Arguments for `subprocess`: PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    import pwd

    try:
        account = pwd.getpwnam("postgres")
    except KeyError:
        account = pwd.getpwnam("nobody")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


@contextmanager
def _running(binaries, folder, settings):
    account, password = _account(), f"{secrets.token_hex(8)}@:/?#% &=é"
    (folder / "password").write_text(password, encoding="utf-8")
    if account:
        for path in (folder, folder / "password"):
            os.chown(path, account["user"], account["group"])
    # SCRAM is slow on purpose, and the tests connect thousands of times.
    options = ["--auth=md5", "--pwfile=password", "--no-sync", "--no-locale", "--encoding=UTF8"]
    initdb = [binaries / "initdb", "-D", "data", "-U", PostgresServer.user, *options]
    made = subprocess.run(initdb, cwd=folder, capture_output=True, text=True, **account)
    assert made.returncode == 0, made.stderr
    server = PostgresServer(binaries, folder, password, settings)
    for _ in range(5):  # Another process may take the port first.
        try:
            if server.start(free_port()):
                yield server
                return
        finally:
            server.stop()
    pytest.fail(f"PostgreSQL did not start:\n{(folder / 'log').read_text()}")


def _becomes_ready(process, folder):
    """Reads the status in the server's own lock file, since the port may be someone else's."""
    for _ in range(3_000):
        if process.poll() is not None:
            return False
        try:
            words = (folder / "data" / "postmaster.pid").read_text().split()
            if words[:1] == [str(process.pid)] and words[-1] == "ready":
                return True
        except FileNotFoundError:
            pass
        time.sleep(0.02)
    return False
