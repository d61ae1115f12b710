# SPDX-License-Identifier: GPL-3.0-or-later
"""The Link Pair, on simulated time."""

import os
import pathlib
import re
import runpy
import sys

import numpy as np
import pmt
import pytest
from flowgraphs import listen, pdu, post, random_bytes, run, unpack_pdu, wait_for
from gnuradio import blocks, gr, upolar
from grc_files import Flowgraph, compile_examples, record_calls

RATE = 8000

# Prints the bit/s of the first simulated minute, at two places of the demo's slider.
DRIVE_DEMO = """
from PyQt5 import Qt
from gnuradio import blocks
import link_demo, pmt, time
application = Qt.QApplication([])
for snr_db in (20, 0):
    demo, stats = link_demo.link_demo(), blocks.message_debug()
    demo.msg_connect(demo.pair, "stats", stats, "store")
    demo.set_speed(1000)
    demo._snr_db_win.d_widget.counter.setValue(snr_db)
    demo.start()
    while stats.num_messages() < 60:
        application.processEvents()
        time.sleep(0.01)
    print(pmt.to_double(pmt.cdr(stats.get_message(59))))
    demo.stop()
    demo.wait()
"""


def air(pair, seconds):
    return np.array(run(pair, blocks.head(8, seconds * RATE), sink=blocks.vector_sink_c()).data())


@pytest.mark.parametrize("channel", ["awgn", "poor", "impulse", "fade", "dicode"])
def test_pdus_cross_both_ways_once_and_in_order(channel):
    top, pair = gr.top_block(), upolar.link_pair(channel, 15, offset=5)
    top.connect(pair, blocks.head(8, 40 * RATE), blocks.null_sink(8))
    heard = {end: listen(top, pair, f"{end}_out") for end in "ab"}
    stats = listen(top, pair, "stats")
    sent = {end: [random_bytes(100, seed + ord(end)) for seed in range(3)] for end in "ab"}
    for end, messages in sent.items():
        for data in messages:
            post(pair, f"{end}_in", pdu(np.frombuffer(data, np.uint8)))
    top.start()
    wait_for(top)
    for end, other in ("ab", "ba"):
        assert [unpack_pdu(message)[1].tobytes() for message in heard[end]()] == sent[other]
    assert pmt.to_python(stats()[-1])[0]["bytes"] == 600


@pytest.mark.parametrize("band, noise_bands", [({"sps": 4}, 4), ({"preset": "hf-wide"}, 8 / 3)])
def test_the_noise_is_at_the_snr(band, noise_bands):
    power = np.mean(abs(air(upolar.link_pair("awgn", 7, **band), 5)) ** 2)
    assert power == pytest.approx(0.25 * noise_bands / 10 ** 0.7, rel=0.03)


def test_impulses_keep_their_share_and_their_ratio():
    channel = "impulsive:good_run=30,bad_run=10,sigma_good=0.5,sigma_bad=5"
    power = np.mean(abs(air(upolar.link_pair(channel, 0), 20)) ** 2)
    assert power == pytest.approx(0.75 + 0.25 * 100, rel=0.1)


def test_the_channel_in_the_blocks_help_is_taken():
    path = pathlib.Path(os.environ["GRC_BLOCKS_PATH"], "upolar_link_pair.block.yml")
    assert air(upolar.link_pair(re.search(r"impulsive:\S+\d", path.read_text())[0]), 1).any()


def test_a_recording_is_added_in_a_loop_at_its_level(tmp_path):
    tone = np.exp(0.3j * np.arange(700)).astype(np.complex64)
    (3 * tone).tofile(tmp_path / "other.cf32")
    pair = upolar.link_pair("awgn", 150, recording=tmp_path / "other.cf32", interference_db=-20)
    np.testing.assert_allclose(air(pair, 1), 0.05 * np.resize(tone, RATE), atol=1e-5)


def test_the_dragged_block_runs_and_bad_ones_are_red(tmp_path, execute):
    graph = Flowgraph("dragged")
    graph.connect(graph.add("upolar_link_pair", "pair", test_traffic=True),
                  graph.add("blocks_head", num_items=30 * RATE), graph.add("blocks_null_sink"))
    execute("grcc", graph.save(tmp_path))
    top = runpy.run_path(str(tmp_path / "dragged.py"))["dragged"]()
    top.start()
    wait_for(top)
    assert top.pair.stats()["bit_rate"] > 1500
    graph.add("upolar_link_pair", "binary", channel="bsc")
    graph.add("upolar_link_pair", "late", latency=-1)
    shown = graph.red_blocks(tmp_path, execute)
    assert set(shown) == {"binary", "late"}
    assert "cannot carry a waveform" in shown["binary"] and "latency" in shown["late"]


def test_every_option_of_the_dialog_reaches_the_block(tmp_path, execute, monkeypatch):
    np.ones(9, np.complex64).tofile(recording := tmp_path / "other.cf32")
    times = dict(turnaround=0.1, key_delay=0.2, latency=0.3, max_burst=4, patience=50)
    given = dict(preset=None, sps=5, sample_rate=9000, offset=2, recording=str(recording),
                 interference_db=-30, test_traffic=True, seed=7)
    graph = Flowgraph("options")
    graph.connect(graph.add("upolar_link_pair", channel="fade", snr_db=3, **times, **given,
                            options={"list_size": 4}), graph.add("blocks_null_sink"))
    assert not graph.untried({"upolar_link_pair"})
    execute("grcc", graph.save(tmp_path))
    calls = record_calls(monkeypatch, "link_pair")
    runpy.run_path(str(tmp_path / "options.py"))["options"]()
    assert calls == [("fade", 3, {**given, "seconds": times, "list_size": 4})]


def test_the_demo_follows_its_slider(source_dir, environment, execute, tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    compile_examples([source_dir / "apps/examples/link_demo.grc"], environment, tmp_path)
    said = execute("env", "QT_QPA_PLATFORM=offscreen", sys.executable, "-c", DRIVE_DEMO)
    strong, weak = map(float, said.split()[-2:])
    assert strong > 2000 and 0 < weak < strong / 3
