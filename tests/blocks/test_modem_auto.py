# SPDX-License-Identifier: GPL-3.0-or-later
"""modem_tx and modem_rx with the burst waveform."""

import numpy as np
import pmt
import pytest
from air import finish, noise, packets, receive, stock_channel, through, transmit
from flowgraphs import Feed, listen, post, running, tagged, unpack_pdu, until, wait_for
from gnuradio import blocks, channels, gr, upolar
from gnuradio.upolar.pdus import post_done

SENT = packets(4)


def contents(messages):
    return [bytes(unpack_pdu(message)[1]) for message in messages]


@pytest.mark.parametrize("modulation, rate, sps", [("bpsk", 0.1, 2), ("qpsk", 0.5, 4.7),
                                                   ("16qam", 0.75, 3), ("64QAM", 0.9, 10.25)])
def test_the_receiver_is_told_only_the_symbol_rate(modulation, rate, sps):
    sent = [b"", b"x", bytes(700), *packets(1, 205)]
    samples = transmit(sent, "auto", modulation=modulation, rate=rate, sps=sps, sender=7)
    assert np.abs(samples).max() <= 1 and np.std(samples) == pytest.approx(0.5, rel=0.1)
    got = receive(samples, "auto", sps=sps)
    assert got.packets == sent
    assert [(each["sender"], each["sequence"]) for each in got.metadata] == [
        (7, number) for number in range(4)]


@pytest.mark.parametrize("preset, size, snr_db, sample_rate, audio_centre", [
    ("hf-wide", 510, 4, 8000, 0), ("hf-narrow", 126, -1, 11025, 1200)])
def test_a_preset_crosses_fading_paths(preset, size, snr_db, sample_rate, audio_centre):
    settings = dict(preset=preset, sample_rate=sample_rate, audio_centre=audio_centre)
    top, tx, rx = gr.top_block(), upolar.modem_tx(**settings), upolar.modem_rx(**settings)
    top.connect(tx, upolar.hf_channel(sample_rate, "mpp", snr_db, offset=12, seed=1,
                                      audio=bool(audio_centre)), rx)
    heard, symbols, paths = (listen(top, rx, port) for port in ("out", "frames", "model"))
    sent = packets(8, size)
    for packet in sent:
        tx.send(packet)
    tx.finish()
    finish(top)
    assert len(heard()) >= 7 and set(contents(heard())) <= set(sent)
    assert len(symbols()) == len(paths()) == rx.counters()["frames"]
    about, gains = pmt.to_python(paths()[0])
    assert len(about["delays"]) >= 2 and len(gains) % len(about["delays"]) == 0
    assert 0.5 < np.std(pmt.to_python(symbols()[0])[1]) < 3


def test_losses_are_counted_for_each_sender():
    one, two = (transmit(packets(4, 400), "auto", sender=each).reshape(4, -1) for each in (1, 2))
    spoilt = two[1].copy()
    spoilt[len(spoilt) // 3:] = 0
    samples = np.concatenate([one[0], two[0], spoilt, one[3], two[2]])
    top, rx = gr.top_block(), upolar.modem_rx("auto")
    top.connect(blocks.vector_source_c(samples + noise(len(samples), 8)), rx)
    failed = listen(top, rx, "fail")
    finish(top)
    assert rx.senders() == {
        1: {"packets": 2, "packets_failed": 0, "packets_missing": 2, "packets_lost": 2},
        2: {"packets": 2, "packets_failed": 1, "packets_missing": 0, "packets_lost": 1}}
    assert rx.counters()["packets_lost"] == 3 and len(failed()) == 1
    assert rx.counters().keys() - {"headers_skipped"} == upolar.modem_rx().counters().keys()


def test_offsets_are_measured():
    got = receive(stock_channel(transmit(SENT, "auto"), 6, 0.7, 100), "auto", max_offset=1)
    assert got.packets == SENT
    for key, truth, tolerance in [("carrier_offset", 0.7, 1e-3), ("esn0_db", 6, 1)]:
        assert np.mean([each[key] for each in got.metadata]) == pytest.approx(truth, abs=tolerance)


def test_bursts_are_tagged_and_bad_pdus_are_counted():
    top, sink, tx = gr.top_block(), blocks.vector_sink_c(), upolar.modem_tx("auto", packed=False)
    top.connect(tx, sink)
    for size in (9, 8 * 70_000, 80):
        tx.send(bytes([1]) * size, {"tx_freq": 1e6})
    tx.finish()
    finish(top)
    length = len(sink.data())
    assert [tagged(sink, key) for key in ("tx_sob", "tx_freq", "packet_len", "tx_eob")] == [
        [(0, True)], [(0, 1e6)], [(0, length)], [(length - 1, True)]]
    assert tx.counters() == {"packets": 1, "packets_queued": 0, "packets_dropped": 2}
    assert receive(sink.data(), "auto").packets == [b"\xff" * 10]
    assert receive(sink.data(), "auto", packed=False).packets == [bytes([1]) * 80]


@pytest.mark.parametrize("settings, continuous", [
    ({"code": "auto", "sps": 2}, False), ({"code": "auto"}, True),
    ({"preset": "hf-narrow", "sample_rate": 8000}, False)])
def test_a_lone_packet_comes_out_of_a_running_link(settings, continuous):
    top = gr.top_block()
    tx, rx = upolar.modem_tx(continuous=continuous, **settings), upolar.modem_rx(**settings)
    top.connect(tx, channels.channel_model(0.1, 0.001, 1.0001), rx)
    heard = listen(top, rx, "out")
    with running(top):
        for count, packet in enumerate(SENT[:2], 1):
            tx.send(packet)
            until(lambda: len(heard()) == count)
    assert contents(heard()) == SENT[:2]


def test_commands_cap_the_list_and_their_end_is_not_the_receiver_s(capfd):
    samples = transmit(packets(30, 40), "auto")
    samples += noise(len(samples), 1.3)
    assert max(each["list_size"] for each in receive(samples, "auto").metadata) > 1
    top, feed, rx = gr.top_block(), Feed(np.complex64), upolar.modem_rx("auto")
    top.connect(feed, rx)
    heard = listen(top, rx, "out")
    for command in ({"list_size": 1}, {"list_size": 4000}, {"channel": "awgn"}):
        post(rx.decoder, "command", pmt.to_pmt(command))
    post_done(rx.decoder)
    for part in (*np.array_split(samples, 3), None):
        feed.put(part)
    finish(top)
    assert {unpack_pdu(message)[0]["list_size"] for message in heard()} == {1}
    assert rx.counters()["frames"] >= 27
    assert "".join(capfd.readouterr()).count("command ignored") == 2


@pytest.mark.parametrize("code", ["auto", "n1024-r50"])
def test_locks_within_bursts_and_a_second_run_change_nothing(code):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    tx, rx, sent = upolar.modem_tx(code), upolar.modem_rx(code), packets(6, 3000)
    top.connect(tx, rx)
    top.connect(tx, sink)
    heard = listen(top, rx, "out")
    for part in (sent[:3], sent[3:]):
        for packet in part:
            tx.send(packet)
        tx.finish()
        top.start()
        for _ in range(5):
            top.lock()
            top.unlock()
        wait_for(top)
    assert contents(heard()) == sent and rx.counters()["packets_lost"] == 0
    assert np.allclose(sink.data(), transmit(sent, code), atol=1e-6)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("rolloff", [0.2, 0.5])
def test_the_first_waveform_stays_within_full_scale_too(modulation, rolloff):
    samples = transmit(packets(1, 9000), modulation=modulation, rolloff=rolloff)
    assert np.abs(samples.view(np.float32)).max() <= 1


def test_the_first_waveform_shares_the_front_end():
    samples = through(transmit(SENT), channels.channel_model(upolar.noise_voltage(1), 0, 4 / 4.7))
    spurs = 5 + 5 * np.exp(0.3j * np.arange(len(samples)))
    assert receive(samples + spurs, sps=4.7).packets == SENT


@pytest.mark.parametrize("end", [upolar.modem_tx, upolar.modem_rx])
@pytest.mark.parametrize("settings, cause", [
    ({"preset": "hf", "sample_rate": 8000}, "hf-wide"), ({"preset": "hf-wide"}, "sample_rate"),
    ({"preset": "hf-wide", "sample_rate": 100}, "100"),
    ({"preset": "hf-wide", "sample_rate": 8000, "sps": 4}, "not sps"),
    ({"preset": "hf-wide", "sample_rate": 8000, "code": "n256-r50"}, "n256-r50"),
    ({"preset": "hf-wide", "sample_rate": 8000, "audio_centre": 500}, "500 Hz"),
    ({"code": "auto", "sps": 1.5}, "1.5"), ({"code": "auto", "sps": np.nan}, "nan"),
    ({"code": "auto", "modulation": "8psk"}, "8psk"), ({"code": "auto", "preamble": 64}, "named"),
    ({"rate": 0.5}, "auto"), ({"modulation": "16qam"}, "16qam"), ({"audio_centre": 1500}, "auto")])
def test_bad_settings_are_refused_by_their_cause(end, settings, cause):
    with pytest.raises(ValueError, match=cause):
        end(**settings)
