# SPDX-License-Identifier: GPL-3.0-or-later
"""The key, with the real rigctld and with a radio that misbehaves behind its protocol."""

import os
import pathlib
import signal
import socketserver
import threading
import time

import pytest
from gnuradio.upolar.tnc.key import Key
from shack import HOST, Client, until

CACHE = 0.05  # seconds


def guard_of(tnc):
    return int(pathlib.Path(f"/proc/{tnc.pid}/task/{tnc.pid}/children").read_text())


WAYS_OUT = {
    "interrupt": lambda tnc, peer: tnc.send_signal(signal.SIGINT),
    "crash": lambda tnc, peer: tnc.kill(),
    "hang": lambda tnc, peer: tnc.send_signal(signal.SIGSTOP),
    "end of samples": lambda tnc, peer: peer.kill(),
    "death of the guard": lambda tnc, peer: os.kill(guard_of(tnc), signal.SIGKILL),
}


@pytest.mark.parametrize("way", WAYS_OUT)
def test_the_key_is_released_on_every_way_out(stations, rig, way):
    longest = 2 if way == "hang" else 100
    tnc, peer = stations(["--rigctld", rig.port, "--max-keyed", longest, "--broadcast-rate", 0.05],
                         [])
    Client(tnc).send(bytes(10 * longest))
    until(rig.keyed)
    WAYS_OUT[way](tnc, peer)
    until(lambda: not rig.keyed(), 20)
    if way == "hang":
        until(lambda: "has been released" in tnc.output())
    else:
        tnc.wait(20)


def test_a_station_that_cannot_key_stops(stations, rig):
    tnc, _ = stations(["--rigctld", rig.port, "--max-burst", 0.5, "--patience", 1], [])
    rig.kill()
    rig.wait()
    Client(tnc).send(b"x")
    assert tnc.wait(60) == 2 and "did not key the radio" in tnc.output()


@pytest.mark.parametrize("rig", [["--vfo"]], indirect=True)
def test_the_key_is_tried_under_vfo(rig, start):
    trial = start("upolar", "tnc", "--test-key", "--rigctld", rig.port, "--ptt", "data")
    until(rig.keyed)
    assert trial.wait(60) == 0 and not rig.keyed()
    assert "keyed: the key reads as down" in trial.output()


@pytest.fixture
def radio():
    """Speaks as rigctld does, cache included. `obey(down)` is the radio, and gives the status."""
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for command, *values in map(bytes.split, self.rfile):
                if command == b"T":
                    server.asked.append(down := values != [b"0"])
                    server.ways.update(values)
                    if not (status := server.obey(down)):
                        server.cached = down, time.monotonic() + CACHE
                    reply = f"RPRT {status}"
                elif command == b"t":
                    down, expiry = server.cached
                    reply = server.tell(down if time.monotonic() < expiry else server.down)
                else:
                    reply = {b"\\chk_vfo": "0", b"\\get_cache": f"{1000 * CACHE:.0f}"}[command]
                self.wfile.write(reply.encode() + b"\n")

    def follow(down):
        server.down = down
        return 0
    with socketserver.ThreadingTCPServer((HOST, 0), Handler) as server:
        server.daemon_threads, server.port = True, server.server_address[1]
        server.down, server.asked, server.cached = False, [], (False, 0)
        server.obey = server.follow = follow
        server.ways = set()
        server.tell = lambda down: str(int(down))
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


def key_of(radio, patience=100):
    return Key(HOST, radio.port, "default", 100, patience, print)


@pytest.mark.parametrize("status", [-5, 0], ids=["refused", "not obeyed"])
def test_a_release_is_tried_until_it_holds_even_after_the_station(radio, status, capfd):
    key = key_of(radio)
    radio.obey = lambda down: radio.follow(down) if down or len(radio.asked) > 6 else status
    key.set(True)
    assert key.answer(60) and radio.down
    key.close()
    until(lambda: not radio.down)
    said = capfd.readouterr().err
    assert len(radio.asked) == 7 and said.count("may still be sending") == 1


def test_a_radio_that_cannot_tell_is_believed(radio, capfd):
    radio.tell = lambda down: "RPRT -11"
    key = key_of(radio)
    key.set(True)
    assert key.answer(60)
    key.close()
    assert radio.asked == [False, True, False] and not capfd.readouterr().err


@pytest.mark.parametrize("status, cause", [(-9, "RPRT -9"), (0, "reads as up")])
def test_a_radio_that_never_keys_ends_the_station(radio, status, cause):
    key = key_of(radio, patience=0.1)
    radio.obey = lambda down: status * down
    with pytest.raises(OSError, match=f"did not key the radio for 0.1 s.*{cause}"):
        for _ in range(100):
            key.set(True)
            key.answer(60)
            key.answer(0.3)
            key.set(False)
    key.close()
    assert sum(radio.asked) >= 3


def test_a_burst_waits_for_its_key_and_a_failed_keying_costs_only_that_burst(radio, stations):
    may_key = threading.Event()

    def obey(down):
        if down and sum(radio.asked) == 1:
            return -5
        may_key.wait(60 * down)
        return radio.follow(down)
    radio.obey = obey
    first, second = stations(["--rigctld", radio.port], [])
    sender, hearer, back = Client(first), Client(second), Client(second)
    sender.send(b"lost")
    until(lambda: "a burst is lost" in first.output() and "gave up on 1" in first.output())
    sender.send(b"late")
    until(lambda: sum(radio.asked) == 2)
    time.sleep(1)  # for a burst that did not wait to arrive
    assert "received 1" not in second.output()
    may_key.set()
    assert hearer.receive().data == b"late"
    back.send(b"alive")
    assert sender.receive().data == b"alive"


def test_the_data_input_is_keyed_and_a_long_latency_does_not_hold_it(radio, stations):
    """A radio that is still keyed would miss the answer."""
    times = []
    radio.obey = lambda down: times.append(time.monotonic()) or radio.follow(down)
    first, _ = stations(["--rigctld", radio.port, "--latency", 2, "--ptt", "data"], [])
    Client(first).send(b"short")
    until(lambda: len(times) == 3)
    assert 0.3 < times[2] - times[1] < 2 and radio.ways == {b"0", b"3"}
