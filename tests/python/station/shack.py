# SPDX-License-Identifier: GPL-3.0-or-later
"""What the station's tests share. Every socket is on loopback, and opened by the test."""

import contextlib
import re
import shutil
import socket
import time

import pytest
from gnuradio.upolar.tnc import kiss

HOST = "127.0.0.1"
# A fast band, so that an exchange takes a fraction of a second.
QUICK = ["--key-delay", 0.02, "--turnaround", 0.02]
BAND = ["--symbol-rate", 8000, "--centre", 12000, *QUICK]


def until(condition, seconds=60, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(pause)
    return result


def need(program):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")


def free_ports():
    """The first of two in a row."""
    while True:
        with socket.create_server((HOST, 0)) as first, contextlib.suppress(OSError, OverflowError):
            port = first.getsockname()[1]
            socket.create_server((HOST, port + 1)).close()
            return port


def wait_for_port(tnc):
    pattern = rf"serves KISS on {HOST}, port (\d+)"
    until(lambda: re.search(pattern, tnc.output()) or tnc.poll() is not None)
    assert tnc.poll() is None, tnc.output()
    tnc.port = int(re.search(pattern, tnc.output())[1])
    return tnc


class Client:
    def __init__(self, tnc):
        self.socket = socket.create_connection((HOST, tnc.port), 60)
        self._deframer, self._frames = kiss.Deframer(), []

    def send(self, data, port=0, command=kiss.DATA):
        self.socket.sendall(kiss.Frame(port, data, command).encode())

    def receive(self):
        while not self._frames:
            data = self.socket.recv(1 << 16)
            assert data
            self._frames += self._deframer.feed(data)
        return self._frames.pop(0)
