"""An `index-ledger` for shell scripts that starts at once, because it is forked from a process that is loaded."""

import json
import os
import pkgutil
import shlex
import socket
import subprocess
import sys
import tempfile
import traceback
from importlib import import_module
from pathlib import Path

import pytest

from tests.support.program import COMMAND, environment

# It hands over its arguments, folder, environment and streams, and ends as the command did.
_CLIENT = """
import json, os, socket, sys
with socket.socket(socket.AF_UNIX) as server:
    server.connect(sys.argv[1])
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(json.dumps([sys.argv[2:], os.getcwd(), dict(os.environ)]).encode() + b"\\n")
    sys.exit(int(server.makefile().read()))
"""


@pytest.fixture(scope="session")
def shell_path():
    """A value for PATH that has the program. `serve` gets a process of its own, since scripts signal it."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        address, launcher = f"{folder}/socket", Path(folder, "index-ledger")
        listener.bind(address)
        listener.listen()
        client = shlex.join([sys.executable, "-S", "-E", "-c", _CLIENT, address])
        launcher.write_text(
            f'#!/bin/sh\n[ "$1" = serve ] && exec {shlex.join(COMMAND)} "$@"\nexec {client} "$@"\n'
        )
        launcher.chmod(0o755)
        command = [sys.executable, "-m", __name__, str(listener.fileno())]
        with subprocess.Popen(command, env=environment(), pass_fds=[listener.fileno()]) as server:
            listener.close()  # If the server dies, its clients are refused and do not hang.
            yield f"{folder}{os.pathsep}{os.environ['PATH']}"
            server.kill()


def _serve(listener):
    for package in map(import_module, ("ledger", "projections", "commands")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__") and "postgres" not in module.name:
                import_module(module.name)
    while True:
        with listener.accept()[0] as client:
            if not os.fork():
                client.sendall(str(_run(client)).encode())
                os._exit(0)


def _run(client):
    """Runs one command in this child process, and returns its exit status."""
    from commands.cli import main

    for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin, sys.stdout, sys.stderr = (os.fdopen(n, mode, closefd=False) for n, mode in enumerate("rww"))
    sys.argv[1:], folder, variables = json.loads(client.makefile().readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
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
