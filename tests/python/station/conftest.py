# SPDX-License-Identifier: GPL-3.0-or-later
"""Processes that end with the test."""

import os
import re
import signal
import socket
import subprocess

import pytest
from shack import BAND, HOST, free_ports, need, until, wait_for_port


def heed_interrupts():
    """A shell has its background jobs, and so their children, ignore them."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start(tmp_path):
    """Starts a process whose `output()` is all that it has printed."""
    processes = []

    def run(*command, **environment):
        log = tmp_path / f"log{len(processes)}"
        with open(log, "wb") as file:
            process = subprocess.Popen(list(map(str, command)), cwd=tmp_path, stdout=file,
                                       stderr=file, stdin=subprocess.PIPE,
                                       env={**os.environ, **environment},
                                       preexec_fn=heed_interrupts)
        process.output = lambda: log.read_text(errors="replace")
        processes.append(process)
        return process
    yield run
    # A guard outlives its station until the key is up, so rigctld, the first, is the last to go.
    for process in reversed(processes):
        if "--rigctld" in process.args:
            process.send_signal(signal.SIGCONT)
            process.terminate()
            process.wait(60)
        process.kill()
        process.communicate()
        print(process.output())
        assert not re.search("Traceback|internal error", process.output())


@pytest.fixture
def joined(start, tmp_path):
    """Two stations joined by FIFOs. Each argument is the options of one."""
    def run(*options):
        for name in "ab":
            os.mkfifo(tmp_path / name)
        return list(map(wait_for_port, [
            start("upolar", "tnc", "--kiss", 0, "--pipes", "ab"[me], "ba"[me], *options[me])
            for me in (0, 1)]))
    return run


@pytest.fixture
def stations(joined):
    """Stations 1 and 2, on the fast band."""
    return lambda *options: joined(*(["--address", me + 1, *BAND, *options[me]] for me in (0, 1)))


@pytest.fixture
def rig(start, request):
    """rigctld with its dummy rig, whose `keyed()` asks it for the state of the key."""
    need("rigctld")
    port, flags = free_ports(), getattr(request, "param", [])
    process = start("rigctld", "--model=1", "--ptt-type=RIG", "-T", HOST, "-t", port, *flags)

    def keyed():
        with socket.create_connection((HOST, port), 10) as connection:
            connection.sendall(b"t VFOA\n" if "--vfo" in flags else b"t\n")
            return int(connection.recv(80))

    def listens():
        assert process.poll() is None, process.output()
        try:
            return not keyed()
        except ConnectionError:
            return False
    until(listens)
    process.port, process.keyed = port, keyed
    return process
