# SPDX-License-Identifier: GPL-3.0-or-later
"""The Error Counter, against damage that the test does itself."""

import numpy as np
import pytest
from flowgraphs import Feed, listen, post, random_bits, run, source, until, wait_for
from gnuradio import blocks, digital, gr, upolar
from gnuradio import pdu as pdus
from pmt import cons, from_long, intern, to_pmt, to_python, make_dict

K = 203


def count_streams(sent, got, frame_bits=K, packed=False):
    top, counter = gr.top_block(), upolar.error_counter(frame_bits, packed)
    for port, bits in enumerate((sent, got)):
        top.connect(source(np.packbits(bits) if packed else np.uint8(bits)), (counter, port))
    heard = listen(top, counter, "stats")
    top.start()
    wait_for(top)
    return counter, heard


def damaged(sent):
    """Loses 7 frames, the last two among them, and flips 9 bits in 3 others."""
    got = sent.copy()
    got[5, :3] ^= 1
    got[6, 100:105] ^= 1
    got[21, -1] ^= 1
    return np.delete(got, [0, 17, 18, 19, 20, -2, -1], axis=0)


def expected(frames, errors, missing, bit_errors):
    return {"frames": frames, "frame_errors": errors, "frames_missing": missing,
            "frames_waiting": 0, "bits": (frames - missing) * K, "bit_errors": bit_errors}


@pytest.mark.parametrize("packed", [False, True])
def test_streams_are_aligned_across_lost_frames(packed):
    sent = random_bits((40, K))
    counter, heard = count_streams(sent, damaged(sent), packed=packed)
    assert counter.counters() == expected(40, 10, 7, 9)
    assert (counter.fer(), counter.ber()) == (0.25, 9 / 33 / K)
    assert counter.summary().startswith("10 of 40 frames lost (0.25), 9 of 6699 bits wrong")
    assert to_python(heard()[-1]) == ({**counter.counters(), "fer": 0.25, "ber": 9 / 33 / K}, 0.25)
    counter.reset()
    assert not any(counter.counters().values())


def test_frames_of_noise_and_frames_out_of_order_lose_none():
    sent = random_bits((30, K))
    got = np.r_[sent[:10], random_bits((3, K), 1), sent[10:20], sent[[21, 20]], sent[22:]]
    counts = count_streams(sent, got)[0].counters()
    assert (counts["frames"], counts["frame_errors"]) == (30, 0)


def test_a_link_that_damages_every_frame_is_followed_through_an_outage():
    sent = random_bits((300, K))
    flips = np.random.default_rng(2).random(sent.shape) < 0.05
    kept = np.r_[:50, 250:300]
    assert count_streams(sent, (sent ^ flips)[kept])[0].counters() == expected(
        300, 300, 200, flips[kept].sum())


def test_a_payload_that_never_changes_is_paired_in_order():
    sent = np.zeros((40, K), np.uint8)
    assert count_streams(sent, damaged(sent))[0].counters() == expected(40, 10, 7, 9)


def test_it_agrees_with_the_decoder_in_a_long_flowgraph():
    code, top, got = upolar.Code("n256-r50"), gr.top_block(), blocks.vector_sink_b()
    sent, counter = random_bits((3000, code.k)), upolar.error_counter(code.k)
    bits, decoder = source(sent), upolar.decoder_fb(code, "awgn:sigma=0.85")
    top.connect(bits, upolar.encoder_bb(code), upolar.channel_bf("awgn:sigma=0.85"), decoder, got)
    top.connect(bits, (counter, 0))
    top.connect(decoder, (counter, 1))
    top.start()
    wait_for(top)
    wrong = np.reshape(got.data(), sent.shape) != sent
    assert counter.counters()["frame_errors"] == wrong.any(axis=1).sum() > 100
    assert counter.counters()["bit_errors"] == wrong.sum()


def test_an_endless_source_of_its_own_waits_for_the_link():
    def sequence():
        return digital.glfsr_source_b(31, True, 0, 1)
    sent = np.uint8(run(sequence(), blocks.head(1, 40 * 40)).data()).reshape(40, 40)
    top, counter, link = gr.top_block(), upolar.error_counter(40), Feed(np.uint8)
    top.connect(sequence(), blocks.copy(1), (counter, 0))
    top.connect(link, (counter, 1))
    top.start()
    link.put(sent[:1])
    until(lambda: counter.counters()["frames_waiting"] >= 2**15)
    link.put(np.delete(sent, [0, 7, 8], axis=0))
    link.put(None)
    wait_for(top)
    assert counter.summary().startswith("2 of 40 frames lost")


def test_frames_that_a_head_stops_are_not_lost():
    sent, top, counter = random_bits((400, K)), gr.top_block(), upolar.error_counter(K)
    bits, flips = source(sent), np.zeros_like(sent)
    flips[[3, 99], 0] = 1
    damage = blocks.xor_bb()
    top.connect(bits, (counter, 0))
    top.connect(bits, damage, blocks.head(1, 100 * K), (counter, 1))
    top.connect(source(flips), (damage, 1))
    top.start()
    wait_for(top)
    assert counter.counters() == expected(100, 2, 0, 2)


def test_frames_that_come_before_their_originals_are_paired_with_them():
    sent, top = random_bits((40, K)), gr.top_block()
    counter, late, link = upolar.error_counter(K), Feed(np.uint8), source(damaged(sent))
    top.connect(late, (counter, 0))
    top.connect(link, (counter, 1))
    top.start()
    late.put(sent[0, :1])
    until(lambda: counter.nitems_read(1) == 33 * K - 1)
    late.put(sent.ravel()[1:])
    late.put(None)
    wait_for(top)
    assert counter.counters() == expected(40, 10, 7, 9)


def test_pdus_are_counted_to_the_end_though_their_source_ends_first():
    sent, top = random_bits((40, K)), gr.top_block()
    counter = upolar.error_counter_pdu(packed=False)
    senders = [pdus.tagged_stream_to_pdu(gr.types.byte_t, "packet_len") for _ in range(2)]
    top.connect(source(sent), blocks.stream_to_tagged_stream(1, 1, K, "packet_len"), senders[0])
    top.msg_connect(senders[0], "pdus", counter, "sent")
    top.start()
    until(lambda: counter.counters()["frames_waiting"] == 40)
    post(counter, "in", intern("no PDU"))
    for bits in damaged(sent):
        post(counter, "in", cons(make_dict(), to_pmt(bits)))
    post(counter, "system", cons(intern("done"), from_long(1)))
    wait_for(top)
    assert counter.counters() == expected(40, 10, 7, 9)


def test_a_frame_of_no_bits_is_refused():
    with pytest.raises(ValueError, match="frame_bits must be from 1 to 16777216, not 0"):
        upolar.error_counter(0)
