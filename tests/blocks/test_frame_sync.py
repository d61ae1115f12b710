# SPDX-License-Identifier: GPL-3.0-or-later
"""decoder_fb where the stream does not start with a frame, and the port "stats"."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, upolar

from flowgraphs import (Chop, Feed, listen, make_code, pdu, post, run, running, source, tag, tagged,
                        transmit, until)

CODE = upolar.Code.load("universal-1024-r42")
N, K = CODE.n, CODE.k


def noise(count, seed=0):
    return np.float32(np.random.default_rng(seed).standard_normal(count))


def frames_of(sink):
    return np.uint8(sink.data()).reshape(-1, K)


@pytest.mark.parametrize("channel, threads", [("auto", 1), ("awgn:sigma=0.6", 3)])
def test_it_joins_after_noise_and_follows_a_slip_and_a_turn(channel, threads):
    payload, y = transmit(CODE, 60, 0.6)
    y, lead, slip, turn = y.ravel(), 5 * N + 77, 20 * N + 400, 40 * N + 500
    y = np.r_[noise(lead), y[:slip], y[slip + 1:turn], -y[turn:]]
    decoder = upolar.decoder_fb(CODE, channel, sync=True, threads=threads)
    tags = [tag(3, "rx_freq", 1), tag(9, "rx_freq", 2), tag(lead + 30 * N, "mark", 3)]
    sink = run(source(y, tags), Chop(np.float32, 20000, 1), decoder)
    good = np.ones(60, bool)
    good[[20, 40]] = False
    assert [ok for _, ok in tagged(sink, "crc_ok")] == list(good)
    assert (frames_of(sink)[good] == payload[good]).all()
    assert tagged(sink, "sync") == [(0, lead), (20 * K, lead + 20 * N - 1),
                                    (40 * K, lead + 40 * N - 1)]
    assert tagged(sink, "rx_freq") == [(0, 2)] and tagged(sink, "mark") == [(30 * K, 3)]
    assert decoder.counters().items() >= dict(
        frames=60, frames_failed=2, frames_inverted=19, locked=1, locks=3,
        samples_dropped=lead).items()


def test_noise_alone_gives_nothing():
    decoder = upolar.decoder_fb(CODE, sync=True)
    assert not run(source(noise(50 * N)), decoder).data()
    assert decoder.counters().items() >= dict(frames=0, locked=0, samples_dropped=50 * N).items()


def test_a_live_frame_comes_out_with_its_last_sample_and_settings_keep_the_lock():
    payload, y = transmit(CODE, 5, 0.6)
    top, feed, sink = gr.top_block(), Feed(), blocks.vector_sink_b()
    decoder = upolar.decoder_fb(CODE, sync=True, packed=True)
    top.connect(feed, decoder, sink)
    with running(top):
        feed.put(y[:4].ravel()[100:])
        until(lambda: len(sink.data()) == 3 * K // 8)
        decoder.set_channel("awgn:sigma=0.6")
        feed.put(y[4])
        until(lambda: len(sink.data()) == 4 * K // 8)
    assert sink.data() == list(np.packbits(payload[1:])) and decoder.counters()["locks"] == 1


@pytest.mark.parametrize("sync", [False, True])
def test_tags_give_the_edges_and_a_false_one_costs_no_frame(sync):
    payload, y = transmit(CODE, 12, 0.6)
    gaps = np.random.default_rng(1).integers(3 * N, size=12)
    signs = np.float32([1, -1, -1] * 4 if sync else [1] * 12)
    samples = np.concatenate([np.r_[noise(gap, gap), sign * frame]
                              for gap, sign, frame in zip(gaps, signs, y)])
    starts = np.cumsum(gaps + N) - N
    tags = [tag(at, "start", True) for at in sorted([*starts, starts[4] + 9])]
    decoder = upolar.decoder_fb(CODE, sync=sync, sync_tag="start")
    sink = run(source(samples, tags), Chop(np.float32, 3000, 2), decoder)
    assert [ok for _, ok in tagged(sink, "crc_ok")] == [True] * 5 + [False] + [True] * 7
    assert (np.delete(frames_of(sink), 5, 0) == payload).all()
    assert [at for at, _ in tagged(sink, "start")] == list(range(0, 13 * K, K))
    assert decoder.counters()["samples_dropped"] == gaps.sum() - 9
    assert decoder.counters()["frames_inverted"] == (signs < 0).sum()


def test_tagged_frames_of_inverted_hard_bits_come_back():
    payload, y = transmit(CODE, 12, 0.5)
    tags = [tag(i * N, "start", True) for i in range(12)]
    decoder = upolar.decoder_fb(CODE, sync=True, sync_tag="start")
    assert np.array_equal(frames_of(run(source(np.float32(y < 0), tags), decoder)), payload)


def test_a_code_with_no_crc_is_refused():
    with pytest.raises(ValueError, match="sync needs a code with a CRC"):
        upolar.decoder_fb(make_code(6, 20, 0), sync=True)


@pytest.mark.parametrize("sync", [False, True])
def test_stats_has_the_counters_and_the_snr(sync):
    top, decoder = gr.top_block(), upolar.decoder_fb(CODE, sync=sync)
    messages = listen(top, decoder, "stats")
    run(source(100 * transmit(CODE, 8, 0.5)[1]), decoder, top=top)
    stats, snr = pmt.to_python(pmt.car(messages()[-1])), pmt.to_double(pmt.cdr(messages()[-1]))
    assert stats == {**decoder.counters(), "snr_db": snr} and stats["frames"] == 8
    assert snr == pytest.approx(3, abs=0.6)


def test_the_stock_meta_to_pair_picks_a_counter_from_stats():
    top, decoder = gr.top_block(), upolar.decoder_pdu(CODE)
    picker = blocks.meta_to_pair("frames", "value")
    top.msg_connect(decoder, "stats", picker, "inmeta")
    pairs = listen(top, picker, "outpair")
    with running(top):
        post(decoder, "in", pdu(transmit(CODE, 1)[1]))
        until(pairs)
    assert pmt.to_python(pairs()[0]) == ("value", 1)
