# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream blocks: data, tags and the ends of streams."""

import numpy as np
import pytest
from flowgraphs import (CLEAN, Chop, Feed, make_code, modulate, random_bits, run, running, source,
                        tag, tagged, transmit, until, wait_for)
from gnuradio import blocks, gr, upolar
from numpy.testing import assert_array_equal


def link(code, packed=False, **options):
    return (upolar.encoder_bb(code, packed=packed), upolar.channel_bf("awgn:sigma=0.1", 1),
            upolar.decoder_fb(code, CLEAN, 2, packed=packed, **options))


@pytest.mark.parametrize("depth, k, crc, frames", [
    (1, 1, 0, 999), (2, 3, 0, 99), (4, 5, 8, 99), (10, 400, 16, 700), (20, 300001, 32, 2)])
def test_any_length_runs_between_stock_blocks_with_default_buffers(depth, k, crc, frames):
    code = make_code(depth, k, crc)
    bits = random_bits(frames * k)
    encoder, decoder = upolar.encoder_bb(code), upolar.decoder_fb(code, CLEAN, 1)
    sink = run(source(bits), encoder, blocks.char_to_float(1, 0.5), blocks.add_const_ff(-1),
               decoder, blocks.copy(1))
    assert_array_equal(sink.data(), bits)
    assert tagged(sink, "crc_ok") == [(frame * k, True) for frame in range(frames)]
    assert encoder.counters() == {"frames": frames, "bits_padded": 0}


@pytest.mark.parametrize("depth, k", [(6, 1), (6, 3), (6, 13), (11, 1001)])
@pytest.mark.parametrize("size", [1, 13, 1002])
def test_packed_loses_no_bit_and_pads_with_zeros(depth, k, size):
    data = np.packbits(random_bits(8 * size))
    encoder, channel, decoder = link(make_code(depth, k), packed=True)
    out = run(source(data), encoder, channel, decoder).data()
    frames = -(-8 * size // k)
    assert out == data.tolist() + [0] * (-(-frames * k // 8) - size)
    assert encoder.counters()["bits_padded"] == frames * k - 8 * size


def test_the_decoder_reports_a_cut_frame_and_gives_all_whole_ones(capfd):
    code = make_code(8, 100)
    payload, y = transmit(code, 4)
    decoder = upolar.decoder_fb(code, CLEAN, 8)
    assert_array_equal(run(source(y.ravel()[:-19]), decoder).data(), payload[:3].ravel())
    assert decoder.counters()["samples_dropped"] == 237
    assert "dropped the last 237 samples" in "".join(capfd.readouterr())


def test_empty_input_gives_nothing():
    assert run(source(random_bits(0)), *link(make_code(6, 13), packed=True)).data() == []


@pytest.mark.parametrize("packed", [False, True])
def test_tags_land_on_their_frames_first_item(packed):
    code, frames, per_item = make_code(6, 13), 10000, 8 if packed else 1
    bits = random_bits(frames * code.k)
    tags = [tag(frame * code.k // per_item, "frame", frame) for frame in range(frames)]
    encoder, channel, decoder = link(code, packed)
    top, middle = gr.top_block(), blocks.vector_sink_f()
    top.connect(channel, middle)
    sink = run(source(np.packbits(bits) if packed else bits, tags), encoder, channel, decoder,
               top=top)
    assert tagged(middle, "frame") == [(frame * code.n, frame) for frame in range(frames)]
    assert tagged(sink, "frame") == [(t.offset, frame) for frame, t in enumerate(tags)]


@pytest.mark.parametrize("seed", range(8))
def test_random_chunks_change_neither_bits_nor_tags(seed):
    random = np.random.default_rng(seed)
    code, frames, packed = make_code(7, int(random.integers(9, 60))), 40, seed % 2 == 1
    per_item = 8 if packed else 1
    payload, y = transmit(code, frames, 0.8, seed)
    marks = np.sort(random.integers(0, y.size, 30))

    encoder = upolar.encoder_bb(code, packed=packed)
    encoder.set_max_noutput_items(int(random.integers(1, 300)))
    sink = run(source(np.packbits(payload) if packed else payload), Chop(np.uint8, 30, seed),
               encoder)
    assert_array_equal(sink.data(), upolar.Encoder(code).encode(payload).ravel())

    decoder = upolar.decoder_fb(code, "awgn:sigma=0.8", 4, packed=packed, threads=1 + seed % 3)
    decoder.set_max_noutput_items(int(random.integers(1, 100)))
    sink = run(source(y, [tag(mark, "mark", i) for i, mark in enumerate(marks)]),
               Chop(np.float32, 400, seed), decoder)
    expected = upolar.Decoder(code, "awgn:sigma=0.8", list_size=4).decode(y)
    starts = np.arange(frames) * code.k // per_item
    assert_array_equal(sink.data(), np.packbits(expected.bits) if packed else expected.bits.ravel())
    assert tagged(sink, "mark") == [(starts[mark // code.n], i) for i, mark in enumerate(marks)]
    assert tagged(sink, "crc_ok") == list(zip(starts, expected.ok))
    assert tagged(sink, "list_size") == list(zip(starts, expected.list_size))


def test_a_tag_inside_a_frame_moves_to_its_start():
    tags = [tag(offset, "mark", offset) for offset in (12, 13, 30)]
    sink = run(source(random_bits(31), tags), upolar.encoder_bb(make_code(6, 13)))
    assert tagged(sink, "mark") == [(0, 12), (64, 13), (128, 30)]


def test_a_decoder_joins_a_running_flowgraph_whose_buffer_is_smaller_than_a_frame():
    code = make_code(16, 20000)
    payload, y = transmit(code, 2)
    top, feed, spare, sink = gr.top_block(), Feed(), blocks.null_sink(4), blocks.vector_sink_b()
    top.connect(feed, spare)
    top.start()
    top.lock()
    top.connect(feed, upolar.decoder_fb(code, CLEAN, 1), sink)
    top.unlock()
    feed.put(y)
    feed.put(None)
    wait_for(top)
    assert_array_equal(sink.data(), payload.ravel())


def test_a_flowgraph_runs_twice():
    bits = random_bits(30)
    top, start, sink = gr.top_block(), source(bits), blocks.vector_sink_b()
    top.connect(start, *link(make_code(6, 13)), sink)
    for _ in range(2):
        top.start()
        wait_for(top)
        start.rewind()
    assert sink.data() == 2 * (bits.tolist() + [0] * 9)


@pytest.mark.parametrize("channel, threads", [(CLEAN, 1), (CLEAN, 2), ("auto", 1), ("auto", 2)])
def test_a_lone_frame_is_never_held_back(channel, threads):
    code = make_code(10, 200)
    payload, y = transmit(code, 3, 0.4)
    top, feed, sink = gr.top_block(), Feed(), blocks.vector_sink_b()
    top.connect(feed, upolar.decoder_fb(code, channel, 8, threads=threads), sink)
    with running(top):
        for count, frame in enumerate(y, 1):
            feed.put(frame)
            until(lambda: len(sink.data()) == count * code.k)
        feed.put(None)
    assert_array_equal(sink.data(), payload.ravel())


def test_eight_decoders_give_what_each_gives_alone():
    code, top, cases = make_code(9, 200), gr.top_block(), []
    channels = ["awgn", "burst", "impulse", "dicode", "fade", "llr", "auto", "auto"]
    for i, channel in enumerate(channels):
        y = transmit(code, 20, 0.9, seed=i)[1]
        alone = run(source(y), upolar.decoder_fb(code, channel, 1 + i)).data()
        cases.append((blocks.vector_sink_b(), alone))
        top.connect(source(y), upolar.decoder_fb(code, channel, 1 + i), cases[-1][0])
    top.start()
    wait_for(top)
    assert all(sink.data() == alone for sink, alone in cases)


def test_the_channel_depends_on_its_seed_alone_and_shows_its_state():
    bits, spec = random_bits(20000), "gilbert-elliott:good_run=40,bad_run=10,p_good=0,p_bad=0.5"
    top, channel, states = gr.top_block(), upolar.channel_bf(spec, 3), blocks.vector_sink_b()
    top.connect((channel, 1), states)
    y = run(source(bits), Chop(np.uint8, 500, 0), channel, top=top,
            sink=blocks.vector_sink_f()).data()
    for seed in (3, 4):
        again = run(source(bits), upolar.channel_bf(spec, seed), sink=blocks.vector_sink_f()).data()
        assert (again == y) == (seed == 3)
    wrong, bad = np.array(y) != modulate(bits), np.array(states.data()) == 1
    assert not wrong[~bad].any() and 0.45 < wrong[bad].mean() < 0.55


def test_the_channel_changes_while_running():
    top, feed, sink = gr.top_block(), Feed(np.uint8), blocks.vector_sink_f()
    channel = upolar.channel_bf("bsc:p=0", 0)
    top.connect(feed, channel, sink)
    with running(top):
        feed.put(np.ones(100, np.uint8))
        until(lambda: len(sink.data()) == 100)
        with pytest.raises(ValueError, match="nonsense"):
            channel.set_channel("nonsense")
        channel.set_channel("bec:e=0.5")
        feed.put(np.ones(100, np.uint8))
        feed.put(None)
        until(lambda: len(sink.data()) == 200)
    assert set(sink.data()[:100]) == {1} and set(sink.data()[100:]) == {0, 1}
    assert channel.channel() == "bec:e=0.5"
