# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's block, and `upolar tnc` on the devices that GNU Radio's blocks open."""

import inspect
import os
import runpy
import signal
import socket
import subprocess
import time

import numpy as np
import pmt
import pytest
from flowgraphs import Feed, listen, post, running, until
from gnuradio import blocks, gr, upolar
from gnuradio.upolar.pdus import bytes_of, pdu_of
from gnuradio.upolar.tnc import kiss
from grc_files import DEFINITIONS, Flowgraph, record_calls

STEP = 2048


def noise(count):
    return 0.02 * np.random.default_rng(1).standard_normal(2 * count, np.float32).view(np.complex64)


def test_the_block_talks_with_a_link_through_a_lock():
    top, feed, sink = gr.top_block(), Feed(np.complex64), blocks.vector_sink_c()
    station, peer = upolar.link_station(1, 2, 4, queue_limit=500), upolar.Link(2, 1, 4)
    top.connect(feed, station, sink)
    out, undelivered, key, status = (listen(top, station, port)
                                     for port in ("out", "undelivered", "key", "status"))
    peer.send(b"to the block")
    got, sent, hiss = [], np.zeros(STEP, np.complex64), noise(400 * STEP).reshape(-1, STEP)
    with running(top):
        for message in (pdu_of(b"one"), pmt.intern("no PDU"), pdu_of(bytes(400)),
                        pdu_of(b"all", {"broadcast": True})):
            post(station, "in", message)
        for step, extra in enumerate(hiss):
            feed.put(peer.exchange(sent + extra) + extra)
            until(lambda: station.link.status().clock == (step + 1) * STEP)
            until(lambda: len(sink.data()) == STEP)
            sent = np.array(sink.data(), np.complex64)
            sink.reset()
            got += peer.received_from()
            if step == 5:
                top.lock()
                top.unlock()
            if len(got) == 2 and out():
                break
    assert sorted(got) == [(b"all", 1, True), (b"one", 1, False)]
    assert [bytes_of(message) for message in out()] == [b"to the block"]
    assert pmt.to_python(pmt.car(out()[0])) == {"sender": 2, "broadcast": False}
    assert [bytes_of(message) for message in undelivered()] == [bytes(400)]
    assert "full" in pmt.to_python(pmt.car(undelivered()[0]))["reason"]
    assert [pmt.to_python(message) for message in key()[:2]] == [("key", True), ("key", False)]
    assert pmt.to_python(status()[-1])["esn0_db"] > 15


def test_every_parameter_reaches_the_block(tmp_path, execute, monkeypatch):
    graph = Flowgraph("stations")
    for kind, options in [("complex", {"sps": 5}), ("float", dict(
            address=3, peer="None", preset="'hf-narrow'", sample_rate=8000, audio_centre=1000,
            turnaround=0.5, key_delay=0.25, vox=True, latency=1, max_burst=20, patience=60,
            key_tail=0.125, wait_for_key=True, broadcast_lifetime=70, max_offset=0.25,
            call="N0CALL", morse=True, id_interval=300, call_patience=50, ignore_busy=True,
            queue_limit=5000, broadcast_rate=0.75, list_size=4, seed=5))]:
        graph.connect(graph.add("blocks_null_source", type=kind),
                      graph.add("blocks_head", type=kind, num_items=10000),
                      graph.add("upolar_link_station", type=kind, **options),
                      graph.add("blocks_null_sink", type=kind))
    assert not graph.untried(["upolar_link_station"])
    execute("grcc", graph.save(tmp_path))
    calls = record_calls(monkeypatch, "link_station")
    runpy.run_path(str(tmp_path / "stations.py"))["stations"]().run()
    assert (1, 2, 5) in [call[:3] for call in calls]
    assert (3, None, None, dict(
        preset="hf-narrow", sample_rate=8000, audio_centre=1000, vox=True, wait_for_key=True,
        max_offset=0.25, call="N0CALL", morse=True, ignore_busy=True, queue_limit=5000,
        broadcast_rate=0.75, list_size=4, seed=5, seconds=dict(
            turnaround=0.5, key_delay=0.25, key_tail=0.125, latency=1, max_burst=20, patience=60,
            broadcast_lifetime=70, id_interval=300, call_patience=50))) in calls
    assert set(inspect.signature(upolar.Link).parameters) <= set(DEFINITIONS["upolar_link_station"])


def test_red_blocks_give_the_reason_in_seconds(tmp_path, execute):
    graph = Flowgraph("red")
    reasons = {graph.add(f"upolar_{kind}", **fields): reason for kind, fields, reason in [
        ("link_station", dict(patience=20), "20 s"), ("link_station", dict(peer=1), "differ"),
        ("link_station", dict(turnaround=-0.5), "turnaround must be from 0"),
        ("link_station", dict(call="?"), "call sign"),
        ("radio_sink", dict(device="hackrf", sample_rate=1), "file:PATH"),
        ("radio_source", dict(sample_rate=0), "above 0")]}
    graph.add("upolar_link_station")
    shown = graph.red_blocks(tmp_path, execute)
    assert shown.keys() == reasons.keys()
    assert all(reason in shown[name] for name, reason in reasons.items()), shown


class Player(gr.sync_block):
    """A sink that takes only as far as `limit`."""

    def __init__(self):
        super().__init__("player", [np.float32], None)
        self.limit, self.played = 0, np.empty(0, np.float32)

    def work(self, inputs, _):
        piece = inputs[0][:min(self.limit - len(self.played), 500)]
        self.played = np.r_[self.played, piece]
        if not len(piece):
            time.sleep(0.002)
        return len(piece)


def test_the_key_follows_the_sink_and_not_the_buffers_before_it():
    band = dict(sps=6, sample_rate=48000, audio_centre=12000, seed=1)
    station, twin = upolar.link_station(1, key_tail=5000, **band), upolar.Link(1, **band)
    for link in (station.link, twin):
        link.set_device_delay(100_000, 0)  # it listens so long before it sends
        link.send(b"a broadcast", True)
    start, end = np.flatnonzero(twin.exchange(np.zeros(500_000)))[[0, -1]]
    top, player = gr.top_block(), Player()
    top.connect(blocks.null_source(4), station, blocks.multiply_const_ff(0.5), player)
    key = listen(top, station, "key")

    def keyings_at(limit, ahead):
        player.limit = limit
        until(lambda: len(player.played) == limit and station.link.status().clock > ahead)
        return len(key())
    with running(top):
        keyings_at(start - 12_000, start)
        until(key)  # a sink that has taken its samples plays them, in a quarter of a second
        assert keyings_at(end, end + 8000) == 1
        time.sleep(0.1)
        assert len(key()) == 1
        keyings_at(end + 7000, 0)
        until(lambda: len(key()) == 2)


def test_the_block_calls_on_command():
    top, feed, sink = gr.top_block(), Feed(np.complex64), blocks.vector_sink_c()
    band = dict(sps=4, sample_rate=8000, seed=1)
    station, peer = upolar.link_station(call="N0CALL-1", **band), upolar.Link(call="N0CALL", **band)
    top.connect(feed, station, sink)
    events, sent = listen(top, station, "events"), np.zeros(256, np.complex64)
    with running(top):
        for message in (pmt.intern("dance"), pmt.cons(pmt.intern("connect"), pmt.intern("N0CALL"))):
            post(station, "command", message)
        until(lambda: station.link.details().state == "calling")
        for extra in noise(400 * 256).reshape(-1, 256):
            feed.put(peer.exchange(sent + extra) + extra)
            until(lambda: len(sink.data()) == 256)
            sent = np.array(sink.data(), np.complex64)
            sink.reset()
            if station.link.details().state == "connected":
                break
        until(lambda: "connected" in [pmt.to_python(event)["kind"] for event in events()])


def radio(folder, mock_radio):
    device = mock_radio("tx", rx=folder / "heard", block=4096)
    return ["--radio", device, "--frequency", 434e6, "--sample-rate", 48000], "air.cf32", "<c8", 1


def sound_card(folder, _):
    """ALSA's own file plug-in stands in for the hardware."""
    (folder / "alsa.conf").write_text(
        'pcm.files { type file slave.pcm { type null } format raw file "played" infile "heard" }')
    return ["--sound-card", "files", "--centre", 12000], "played", "<i4", 2**31


@pytest.mark.parametrize("device", [radio, sound_card])
def test_the_tnc_hears_and_sends_through_a_device(device, tmp_path, environment, mock_radio):
    options, output, stored, scale = device(tmp_path, mock_radio)
    band = {"sps": 6, "sample_rate": 48000, "audio_centre": 12000 if scale > 1 else None}
    caller, listener = upolar.Link(2, **band), upolar.Link(3, **band)
    caller.send(b"to the TNC", broadcast=True)
    (0.4 * scale * caller.exchange(np.zeros(48000, caller.dtype))).astype(stored).tofile(
        tmp_path / "heard")
    command = ["upolar", "tnc", "--address", 1, "--kiss", 0, "--symbol-rate", 8000, *options]
    with subprocess.Popen(
            map(str, command), cwd=tmp_path,
            env={**environment, "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")},
            stderr=subprocess.PIPE, text=True) as tnc:
        try:
            port = next(int(line.split()[-1]) for line in tnc.stderr if "serves KISS" in line)
            with socket.create_connection(("127.0.0.1", port), 60) as client:
                assert client.recv(100) == kiss.Frame(0, b"to the TNC").encode()
                client.sendall(kiss.Frame(0, b"from the TNC").encode())

                def hears():
                    if not os.path.exists(tmp_path / output):
                        return False
                    samples = np.r_[np.fromfile(tmp_path / output, stored) / scale, np.zeros(3000)]
                    listener.exchange(samples)
                    return listener.received()
                until(hears)
            tnc.send_signal(signal.SIGTERM)
            assert tnc.wait(60) == 128 + signal.SIGTERM
        finally:
            tnc.kill()
