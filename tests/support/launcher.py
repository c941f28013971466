"""The program in a process of its own that starts at once, because it is forked from one that is loaded."""

import atexit
import gc
import json
import os
import pkgutil
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from select import select

import pytest

from tests.support.program import COMMAND, environment

# A client hands over its streams, arguments, folder and environment. It gets a line with a pid, and one with a status.
_SHELL_CLIENT = """
import json, os, socket, sys
with socket.socket(socket.AF_UNIX) as server:
    server.connect(sys.argv[1])
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(json.dumps([sys.argv[2:], os.getcwd(), dict(os.environ), False]).encode() + b"\\n")
    sys.exit(int(server.makefile().readlines()[1]))
"""


class Forked:
    """Like `subprocess.Popen`. If `held`, the program does nothing until `release`."""

    def __init__(self, *arguments, held=False, **variables):
        self.returncode = None
        self._server, self._said = socket.socket(socket.AF_UNIX), tempfile.TemporaryFile()  # noqa: SIM115
        self._server.connect(_address())
        (stdin, self._hold), (printed, stdout) = os.pipe(), os.pipe()
        socket.send_fds(self._server, [b"."], [stdin, stdout, self._said.fileno()])
        os.close(stdin)
        os.close(stdout)
        request = [list(map(str, arguments)), str(Path.cwd()), environment(**variables), held]
        self._server.sendall(json.dumps(request).encode() + b"\n")
        self._replies = self._server.makefile("rb", buffering=0)
        self.stdout = os.fdopen(printed, encoding="utf-8")
        self.pid = int(self._replies.readline())

    def release(self):
        os.write(self._hold, b"\n")

    def poll(self):
        if self.returncode is None and select([self._server], [], [], 0)[0]:
            self.returncode = int(self._replies.readline())
        return self.returncode

    def kill(self, how=signal.SIGKILL):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, how)

    def outcome(self):
        """Waits for its end, and gives the exit status and the messages."""
        os.close(self._hold)
        with self._server, self._replies, self._said, self.stdout:
            self.stdout.read()
            if self.returncode is None:
                self.returncode = int(self._replies.readline())
            self._said.seek(0)
            said = self._said.read().decode()
        assert "Traceback" not in said, said
        return self.returncode, said


@pytest.fixture(scope="session")
def shell_path():
    """A value for PATH that has the program. `serve` is started afresh, since scripts signal it."""
    launcher = Path(_address()).with_name("index-ledger")
    client = shlex.join([sys.executable, "-S", "-E", "-c", _SHELL_CLIENT, _address()])
    launcher.write_text(
        f'#!/bin/sh\n[ "$1" = serve ] && exec {shlex.join(COMMAND)} "$@"\nexec {client} "$@"\n'
    )
    launcher.chmod(0o755)
    return f"{launcher.parent}{os.pathsep}{os.environ['PATH']}"


@cache
def _address():
    """Starts the loaded process. If that dies, its clients are refused and do not hang."""
    folder = tempfile.TemporaryDirectory()  # Not under tmp_path, which is too long for a socket.
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address := f"{folder.name}/socket")
        listener.listen()
        command = [sys.executable, "-m", __name__, str(listener.fileno())]
        server = subprocess.Popen(command, env=environment(), pass_fds=[listener.fileno()])
    for ending in (folder.cleanup, server.wait, server.kill):
        atexit.register(ending)
    return address


def _serve(listener):
    for package in map(import_module, ("ledger", "projections", "commands")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        with listener.accept()[0] as client:
            if not os.fork():
                listener.close()
                _supervise(client)
                os._exit(0)


def _supervise(client):
    """A process between the two, because only a parent learns that its child was killed."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if not (pid := os.fork()):
        os._exit(_run(client))
    with suppress(BrokenPipeError):
        client.sendall(b"%d\n" % pid)
        client.sendall(b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _run(client):
    """Runs one command in this process, and returns its exit status."""
    from commands.cli import main

    for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin, sys.stdout, sys.stderr = (os.fdopen(n, mode, closefd=False) for n, mode in enumerate("rww"))
    sys.argv[1:], folder, variables, held = json.loads(client.makefile().readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    if held and not os.read(0, 1):
        return 0
    try:
        main()
    except SystemExit as end:
        return end.code or 0
    except BaseException:
        traceback.print_exc()
        return 70
    finally:
        sys.stdout.flush()
        sys.stderr.flush()


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
