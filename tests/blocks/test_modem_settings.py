# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's defaults, its queue, and what can change while it runs."""

import gc
import warnings
import weakref

import numpy as np
import pytest
from air import CODE, finish, packets, receive, transmit
from flowgraphs import running, until
from gnuradio import blocks, gr, upolar
from gnuradio.upolar import waveform
from grc_files import Flowgraph


def bursts_around(change, tx):
    """A packet's samples before the change, and after it."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(tx, sink)

    def ends():
        return [tag.offset + 1 for tag in sink.tags() if str(tag.key) == "tx_eob"]
    with running(top):
        tx.send(bytes(200))
        until(ends)
        change()
        tx.send(bytes(200))
        until(lambda: len(ends()) == 2)
    return np.split(np.array(sink.data()), ends()[:1])


def test_modulation_rate_and_amplitude_change_from_the_next_packet_on():
    tx = upolar.modem_tx("auto")

    def change():
        tx.set_modulation("16qam")
        tx.set_rate(0.75)
        tx.set_amplitude(0.1)
        with pytest.raises(ValueError, match="0.95"):
            tx.set_rate(0.95)
    before, after = bursts_around(change, tx)
    assert np.abs(after).max() / np.abs(before).max() == pytest.approx(0.2, rel=0.2)
    heard = receive(np.r_[before, after], "auto").metadata
    assert [(each["bits_per_symbol"], each["sequence"]) for each in heard] == [(2, 0), (4, 1)]
    assert [each["rate"] for each in heard] == pytest.approx([0.5, 0.75], abs=0.03)


def test_the_frame_waveform_changes_only_its_amplitude():
    tx = upolar.modem_tx(CODE)
    before, after = bursts_around(lambda: tx.set_amplitude(0.1), tx)
    assert np.linalg.norm(after) / np.linalg.norm(before) == pytest.approx(0.2, rel=0.01)
    with pytest.raises(ValueError, match="auto"):
        tx.set_modulation("qpsk")


def test_packets_past_the_queue_limit_are_counted_and_reported(capfd):
    top, tx = gr.top_block(), upolar.modem_tx("auto", queue_limit=3 * (100 + 1024))
    top.connect(tx, blocks.null_sink(gr.sizeof_gr_complex))
    for packet in packets(5):
        tx.send(packet)
    tx.finish()
    finish(top)
    assert tx.counters() == {"packets": 3, "packets_queued": 0, "packets_dropped": 2}
    assert "queue_limit is 3372 bytes" in "".join(capfd.readouterr())


@pytest.mark.parametrize("code, baud", [("auto", 370), (CODE, 600)])
def test_with_a_sample_rate_the_search_covers_100_hz(code, baud):
    sent = packets(1)
    samples = np.pad(transmit(sent, code), 2000)
    samples = samples * np.exp(2j * np.pi * 95 / (4 * baud) * np.arange(len(samples)))
    assert receive(samples, code, sample_rate=4 * baud).packets == sent
    assert waveform.settings(sample_rate=4 * baud, max_offset=0.01).max_offset == 0.01
    assert waveform.settings(sample_rate=1e6).max_offset == waveform.settings().max_offset == 0.05


@pytest.mark.parametrize("end", [upolar.modem_tx, upolar.modem_rx])
def test_an_ignored_pilot_spacing_is_warned_of_unless_grc_passed_it(end):
    with pytest.warns(UserWarning, match="pilot_spacing=32 is ignored"):
        end("auto", pilot_spacing=32)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        end("auto", preamble=0, pilot_spacing=32)


@pytest.mark.parametrize("code", ["auto", CODE])
def test_the_modem_and_its_buffers_go_with_their_flowgraph(code):
    def segments():
        gc.collect()
        with open("/proc/self/maps") as maps:
            return sum(line.split()[1] == "rw-s" for line in maps)
    before, top, tx = segments(), gr.top_block(), upolar.modem_tx(code)
    top.connect(tx, upolar.modem_rx(code))
    tx.finish()
    tx = weakref.ref(tx)
    gc.collect()
    finish(top)
    assert tx() and segments() > before
    del top
    until(lambda: segments() <= before)


def test_red_blocks_say_what_python_says(tmp_path, execute):
    graph = Flowgraph("reasons")
    graph.add("variable", "two", value=2)
    reasons = {graph.add("upolar_" + kind, **fields): reason for kind, fields, reason in [
        ("modem_tx", {"rate": "two"}, "the rate must be from 0.1 to 0.9, not 2"),
        ("modem_tx", {"code": CODE, "modulation": "16qam"}, "one of bpsk, qpsk, not '16qam'"),
        ("modem_rx", {"samples": "float"}, "16200 Hz wide around 1500 Hz does not fit"),
        ("modem_rx", {"code": "file", "code_file": "n4096-r43"}, "did you mean"),
        ("hf_channel", {"profile": "other", "delay": 1}, "from 0 to 0.02 seconds, not 1"),
        ("fading_channel_cc", {"seed": -1}, "the seed must be"),
        ("impulsive_channel_cc", {"bad_run": 0}, "the bad state's run must be"),
        ("replay_channel_cc", {"path": "a", "hold": 0}, "1 to 4096 samples, not 0"),
        ("file_sender", {"packet_size": 20}, "48 to 65536 bytes, not 20"),
        ("recording_sink", {"path": "a.cu8", "samples": "float"}, "cannot hold real audio"),
        ("recording_source", {"path": "a.s16"}, "cannot hold I/Q")]}
    graph.add("upolar_modem_tx", code="file", code_file="later.json")
    graph.add("upolar_modem_rx", preset="hf-wide", sample_rate=7119, sps=0)
    graph.add("upolar_recording_source", path="later.wav")
    shown = graph.red_blocks(tmp_path, execute)
    assert shown.keys() == reasons.keys() and "Assertion" not in str(shown)
    assert [name for name in shown if reasons[name] not in shown[name]] == []
