# SPDX-License-Identifier: GPL-3.0-or-later
"""The real SoapyHackRF, a half-duplex driver, on the libhackrf in tests/soapy."""

import glob
import sys
import time

import numpy as np
import pytest
from gnuradio import upolar
from shack import Client, until, wait_for_port

RADIO = ["--radio", "driver=hackrf", "--frequency", 433.5e6, "--symbol-rate", 20000]

# A radio source, a Link Station with no timing given, and a radio sink.
FLOWGRAPH = """
import sys, time
from gnuradio import gr, upolar
top, station = gr.top_block(), upolar.link_station(2, 1, sps=100)
top.connect(upolar.radio_source("driver=hackrf", None, 433.5e6, 20), station,
            upolar.radio_sink("driver=hackrf", None, 433.5e6, 20))
station.link.send(b"from the flowgraph")
top.start()
print("running", flush=True)
sys.stdin.read()
top.stop()
top.wait()
print("received", station.link.status().received)
"""


@pytest.fixture
def hackrf(build_dir, tmp_path):
    """Gives the environment of a radio, whose files are named for it, and which hears another."""
    mock = build_dir / "tests/soapy/hackrf"
    modules = glob.glob(f"{sys.prefix}/lib/*/SoapySDR/modules*/libHackRFSupport.so")
    if not (modules and (mock / "libhackrf.so.0").exists()):
        pytest.skip("needs SoapyHackRF, and libhackrf's header")
    epoch = time.monotonic()
    return lambda name, other: dict(
        SOAPY_SDR_PLUGIN_PATH=modules[0], LD_PRELOAD=str(mock / "libhackrf.so.0"),
        HACKRF_EPOCH=str(epoch), HACKRF_AIR=str(tmp_path / f"{name}.cs8"),
        HACKRF_HEARS=str(tmp_path / f"{other}.cs8"), HACKRF_TURNS=str(tmp_path / f"{name}.turns"))


def turns(path):
    words = path.read_text().split()
    assert set(words[1::2]) == {"2000000"}
    return words[::2]


def radiated(path):
    """Without most of its long silences, and under a little noise."""
    air = np.fromfile(path, np.int8)
    rows = air[:len(air) // 20000 * 20000].reshape(-1, 20000)
    rows = rows[np.convolve(rows.any(axis=1), np.ones(15), "same") > 0]
    noise = np.random.default_rng(1).standard_normal(rows.size, np.float32)
    return ((rows.ravel() + noise) / 128).view(np.complex64)


def test_a_tnc_and_a_flowgraph_talk_with_their_default_timing(hackrf, start, tmp_path):
    graph = start(sys.executable, "-c", FLOWGRAPH, **hackrf("graph", "tnc"))
    tnc = wait_for_port(start("upolar", "tnc", "--kiss", 0, "--address", 1, "--peer", 2, *RADIO,
                              "--rx-gain", 20, **hackrf("tnc", "graph")))
    assert "transmit gain is at its minimum" in tnc.output() and "receive gain" not in tnc.output()
    client = Client(tnc)
    client.socket.settimeout(200)
    assert client.receive().data == b"from the flowgraph"
    client.send(b"\0\1" + bytes(3000), command=12)
    assert client.receive().data == b"\0\1"
    graph.communicate(timeout=60)
    assert graph.returncode == 0 and "received 1" in graph.output()
    for name in ("graph", "tnc"):
        assert turns(tmp_path / f"{name}.turns")[:4] == ["rx", "tx", "rx", "tx"]


def test_the_broadcasts_of_a_tnc_leave_the_antenna(hackrf, start, tmp_path):
    tnc = wait_for_port(start("upolar", "tnc", "--kiss", 0, "--address", 1, *RADIO, "--latency",
                              0.01, "--key-delay", 0, **hackrf("tnc", "nobody")))
    client, sent = Client(tnc), [b"a short one", b"a long one " * 150]
    for data in sent:
        client.send(data)
    until(lambda: (tmp_path / "tnc.turns").exists() and len(turns(tmp_path / "tnc.turns")) == 5)
    assert turns(tmp_path / "tnc.turns") == ["rx", "tx", "rx", "tx", "rx"]
    listener = upolar.Link(9, sps=100)
    listener.exchange(np.r_[radiated(tmp_path / "tnc.cs8"), np.zeros(300_000, np.complex64)])
    assert listener.received() == sent


def test_the_sdr_example_sends_a_file(hackrf, start, source_dir, tmp_path):
    examples = [source_dir / f"apps/examples/sdr_{way}.grc" for way in ("transmit", "receive")]
    assert start("grcc", "-o", ".", *examples, HOME=str(tmp_path)).wait(100) == 0
    (tmp_path / "sent").write_bytes(data := np.random.default_rng(1).bytes(4000))
    assert start(sys.executable, "sdr_transmit.py", "--source", "sent", "--device", "driver=hackrf",
                 **hackrf("example", "nobody")).wait(100) == 0
    assert (tmp_path / "example.turns").read_text() == "tx 2000000\n"
    radiated(tmp_path / "example.cs8").tofile(tmp_path / "upolar.cf32")
    assert start(sys.executable, "sdr_receive.py").wait(100) == 0
    assert (tmp_path / "received.bin").read_bytes() == data
