# SPDX-License-Identifier: GPL-3.0-or-later
"""The VARA ports, with a program of the test's own and with Pat."""

import json
import os
import random
import select
import socket
import subprocess
import threading

import pytest
from shack import HOST, QUICK, free_ports, need, until

CALLER, CALLED = "N0CALL-1", "N0CALL-2"


class Program:
    def __init__(self, port, *commands):
        self.commands, self.data = (socket.create_connection((HOST, port + i), 60) for i in (0, 1))
        self.lines, self._rest = [], b""
        for command in commands:
            assert self.ask(command) == "OK"

    def wait(self, *starts):
        """The next line that begins with one of these."""
        while True:
            while b"\r" not in self._rest:
                data = self.commands.recv(1000)
                assert data
                self._rest += data
            line, _, self._rest = self._rest.partition(b"\r")
            self.lines.append(line.decode())
            if self.lines[-1].startswith(starts):
                return self.lines[-1]

    def ask(self, command):
        self.commands.sendall(command.encode() + b"\r")
        return self.wait("OK", "WRONG", "VERSION")

    def read(self, count):
        data = b""
        while len(data) < count:
            assert (piece := self.data.recv(count - len(data)))
            data += piece
        return data


@pytest.fixture
def modems(joined):
    """Gives two stations with these options, each with its `vara` port."""
    def run(*options):
        ports = [free_ports()]
        ports.append(until(lambda: abs((port := free_ports()) - ports[0]) > 1 and port))
        ends = joined(*(["--vara", port, *QUICK, "--latency", 0.1, *options] for port in ports))
        for end, port in zip(ends, ports):
            end.vara = port
        return ends
    return run


def test_commands_calls_and_programs_that_leave(modems):
    near, far = modems("--symbol-rate", 8000, "--audio-centre", 12000)
    caller = Program(near.vara, "PUBLIC ON", "COMPRESSION TEXT", "P2P SESSION", "MYCALL n0call-1")
    called = Program(far.vara, f"MYCALL {CALLED}", "LISTEN ON")
    for wrong in ("BW9000", "LISTEN", "MYCALL ?", "CONNECT N0CALL", "\xe9", "ABORT" + " " * 99_999):
        assert caller.ask(wrong) == "WRONG"
    assert caller.ask("VERSION").startswith("VERSION gr-upolar")
    assert socket.create_connection((HOST, near.vara), 60).recv(10) == b""
    caller.data.sendall(b"for nobody")
    until(lambda: "10 bytes from the program are not sent" in near.output())

    # Data that still waits at DISCONNECT is sent first.
    assert caller.ask("CONNECT n0call-1 N0CALL-2") == "OK"
    assert caller.wait("CONNECTED").split()[1:3] == ["n0call-1", CALLED]
    assert called.wait("CONNECTED").split()[1:3] == [CALLER, CALLED]
    caller.data.sendall(letter := random.Random(1).randbytes(4000))
    assert caller.ask("DISCONNECT") == "OK"
    assert called.read(len(letter)) == letter
    for program in (caller, called):
        program.wait("DISCONNECTED")
        keyings = [line for line in program.lines if line.startswith("PTT")]
        assert keyings and keyings == ["PTT ON", "PTT OFF"] * (len(keyings) // 2)
    buffers = [int(line.split()[1]) for line in caller.lines if line.startswith("BUFFER")]
    assert max(buffers) >= len(letter) and buffers[-1] == 0

    # The other way round, a writer is held back, and its leaving ends the call.
    assert caller.ask("LISTEN ON") == called.ask(f"CONNECT {CALLED} {CALLER}") == "OK"
    assert caller.wait("CONNECTED").split()[1:3] == [CALLED, "n0call-1"]
    called.data.settimeout(0.5)
    with pytest.raises(socket.timeout):
        for _ in range(1000):
            called.data.sendall(bytes(1 << 16))
    called.data.close()
    called.ask("VERSION")
    called.commands.close()
    caller.wait("DISCONNECTED")

    # A data port that is left open does not shut the next program out.
    careless = Program(far.vara, f"MYCALL {CALLED}")
    careless.commands.close()
    assert careless.data.recv(1) == b""
    Program(far.vara, f"MYCALL {CALLED}").data.sendall(b"next")
    until(lambda: " 4 bytes from the program are not sent" in far.output())


def pat(folder, call, **settings):
    """The command, with a home of its own, and nothing to report to anyone."""
    (home := folder / call).mkdir()
    (home / "config.json").write_text(json.dumps(
        {"mycall": call, "locator": "AA00aa", "version_reporting_disabled": True, **settings}))
    return ["env", "-i", f"HOME={home}", f"PATH={os.environ['PATH']}", "pat-winlink",
            "--config", home / "config.json", "--mbox", home / "mail"]


def relay(program, telnet_port):
    """Debian's Pat can dial through VARA but not listen there, so this hands it the call."""
    assert program.wait("CONNECTED") == f"CONNECTED {CALLER} {CALLED} 2750"
    with socket.create_connection((HOST, telnet_port), 60) as telnet:
        for answer in (CALLER, ""):
            while telnet.recv(1) not in (b"\r", b""):
                pass
            telnet.sendall(f"{answer}\r".encode())
        while data := (source := select.select([telnet, program.data], [], [])[0][0]).recv(9999):
            (program.data if source is telnet else telnet).sendall(data)


def test_pat_sends_mail(modems, start, tmp_path):
    need("pat-winlink")
    near, far = modems("--sample-rate", 12000)
    telnet_port = free_ports()
    caller = pat(tmp_path, CALLER, varahf={"host": HOST, "cmdPort": near.vara,
                                           "dataPort": near.vara + 1})
    called = pat(tmp_path, CALLED, telnet={"listen_addr": f"{HOST}:{telnet_port}", "password": ""})
    (tmp_path / "attached").write_bytes(attachment := random.Random(1).randbytes(1000))
    subprocess.run([*caller, "compose", "--p2p-only", "-s", "A test", "-a", "attached", CALLED],
                   input=b"Some text.\n", cwd=tmp_path, check=True, capture_output=True, timeout=60)
    listener = start(*called, "--listen", "telnet", "interactive")
    until(lambda: "Listening" in listener.output())
    program = Program(far.vara, f"MYCALL {CALLED}", "BW2750", "LISTEN ON")
    threading.Thread(target=relay, args=(program, telnet_port), daemon=True).start()
    start(*caller, "connect", f"varahf:///{CALLED}?p2p=true&bw=2750")
    until(lambda: any(attachment in path.read_bytes()
                      for path in tmp_path.glob(f"{CALLED}/mail/*/in/*")), 120)
