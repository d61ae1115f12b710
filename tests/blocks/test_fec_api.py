# SPDX-License-Identifier: GPL-3.0-or-later
"""The FEC API definitions, inside each of gr-fec's wrappers."""

import numpy as np
import pytest
from flowgraphs import (CLEAN, make_code, modulate, pdu, random_bits, run, run_pdus, running,
                        source, tag, tagged, until)
from gnuradio import blocks, fec, gr, upolar
from grc_files import Flowgraph
from numpy.testing import assert_array_equal


def padded(bits, k):
    return np.append(bits, np.zeros(-len(bits) % k, np.uint8))


@pytest.mark.parametrize("threading, copies", [(None, 1), ("ordinary", 3), ("capillary", 4)])
def test_extended_wrappers(threading, copies):
    code = make_code(8, 101)
    bits = random_bits(24 * code.k)
    encoders = [upolar.fec_encoder(code) for _ in range(copies)]
    decoders = [upolar.fec_decoder(code, CLEAN) for _ in range(copies)]
    sink = run(source(bits), fec.extended_encoder(encoders, threading, "11"),
               upolar.channel_bf(CLEAN, 1), fec.extended_decoder(decoders, threading))
    assert_array_equal(sink.data(), bits)
    assert [decoder.counters()["frames"] for decoder in decoders] == [24 // copies] * copies


def test_tagged_wrappers_split_and_pad_packets():
    code = make_code(8, 101)
    packets = [random_bits(size, size) for size in (101, 1, 303, 800)]
    starts = np.cumsum([0, *map(len, packets)])
    tags = [tag(start, "len", len(packet)) for start, packet in zip(starts, packets)]
    sink = run(source(np.concatenate(packets), tags),
               fec.extended_tagged_encoder(upolar.fec_encoder(code), "11", "len"),
               upolar.channel_bf(CLEAN, 1),
               fec.extended_tagged_decoder(upolar.fec_decoder(code, CLEAN), lentagname="len"))
    assert_array_equal(sink.data(), np.concatenate([padded(packet, 101) for packet in packets]))
    assert [size for _, size in tagged(sink, "len")] == [101, 101, 303, 808]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("stages, k", [("fast:8", 101), ("slow:1,12,0+fast:2", 30)])
def test_asynchronous_wrappers_split_and_pad_packets(packed, stages, k):
    n = upolar.Transform(stages).n
    code = upolar.Code.from_frozen(stages, list(range(n - k)), crc=0)
    packets = [random_bits(size, size) for size in (8, 8 * k, 240, 808, 11000)]
    form = np.packbits if packed else np.asarray
    [coded] = run_pdus(fec.async_encoder(upolar.fec_encoder(code), packed, False, False),
                       [pdu(form(packet)) for packet in packets])
    samples = [modulate(np.unpackbits(bits) if packed else bits) for _, bits in coded]
    [out] = run_pdus(fec.async_decoder(upolar.fec_decoder(code, "awgn:sigma=0.1"), packed, False),
                     map(pdu, samples))
    assert len(out) == len(packets)
    for packet, (_, items) in zip(packets, out):
        whole = padded(packet, k)
        assert_array_equal(items, form(whole)[:len(whole) // 8] if packed else whole)


def test_sizes_that_do_not_fit_are_reported_and_overrun_nothing(capfd):
    code = make_code(8, 101)
    [[(_, coded)]] = run_pdus(fec.async_encoder(upolar.fec_encoder(code, mtu=20), True, mtu=20),
                              [pdu(bytes(20))])
    assert len(coded) == code.n // 8
    y = modulate(upolar.Encoder(code).encode(np.ones(code.k, np.uint8)))
    [out] = run_pdus(fec.async_decoder(upolar.fec_decoder(code, CLEAN)),
                     map(pdu, [y[:0], y[:-2], np.append(y, y[:9]), y, y[:-1]]))
    # Newer wrappers round a packet's size, so that one which lacks a single sample looks whole.
    rounds = tuple(map(int, gr.version().split(".")[:3])) >= (3, 10, 11)
    assert [int(bits.sum()) for _, bits in out] == [0, 0, code.k, code.k, code.k * rounds]
    log = "".join(capfd.readouterr())
    assert "dropped the last 59 of 160 bits" in log and "ends mid-frame" in log
    with pytest.raises(ValueError, match="not 0"):
        upolar.fec_encoder(code, mtu=0)


def test_the_ber_curve_generator():
    code, esno, size = make_code(9, 200), np.array([-9.0, 4.0]), 2000
    curve = fec.bercurve_generator([upolar.fec_encoder(code) for _ in esno],
                                   [upolar.fec_decoder(code, "awgn:sigma=0.7") for _ in esno],
                                   esno, threading="none", seed=1)
    top, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in range(4)]
    for port, sink in enumerate(sinks):
        top.connect((curve, port), sink)
    with running(top):
        until(lambda: all(len(sink.data()) >= size for sink in sinks))
    decoded_low, sent_low, decoded_high, sent_high = (sink.data()[:size] for sink in sinks)
    assert decoded_high == sent_high and decoded_low != sent_low


RATES = [1 / 16, 0.333, 0.42, 1 / 2, 2 / 3, 0.7, 3 / 4, 15 / 16]
PACKET_BYTES = (1, 2, 3, 7, 13, 50, 21, 63, 333, 13)


def through_async(rate, packets, packed, **options):
    form = np.packbits if packed else np.asarray
    encoder = fec.async_encoder(upolar.fec_encoder("auto", rate=rate), packed, False, False)
    [coded] = run_pdus(encoder, [pdu(form(packet)) for packet in packets])
    coded = [np.unpackbits(bits) if packed else bits for _, bits in coded]
    decoder = upolar.fec_decoder("auto", rate=rate, **options)
    [out] = run_pdus(fec.async_decoder(decoder, packed, False),
                     [pdu(modulate(bits, 0.1)) for bits in coded])
    return coded, [np.unpackbits(bits) if packed else bits for _, bits in out]


def through_tagged(rate, packets):
    starts = np.cumsum([0, *map(len, packets)])
    tags = [tag(start, "len", len(packet)) for start, packet in zip(starts, packets)]
    encoder = fec.tagged_encoder(upolar.fec_encoder("auto", rate=rate), 1, 1, "len")
    channel = upolar.channel_bf("awgn:sigma=0.1", 1)
    for block in (encoder, channel):
        block.set_min_output_buffer(1 << 17)
    sink = run(source(np.concatenate(packets), tags), encoder, channel,
               fec.extended_tagged_decoder(upolar.fec_decoder("auto", rate=rate), lentagname="len"))
    return np.split(sink.data(), [start for start, _ in tagged(sink, "len")][1:])


def lists(packets):
    return [list(packet) for packet in packets]


@pytest.mark.parametrize("rate", RATES)
def test_auto_gives_packets_back_at_their_own_length(rate):
    packets = [random_bits(8 * size, size) for size in PACKET_BYTES]
    for packed in (False, True):
        coded, out = through_async(rate, packets, packed)
        assert lists(out) == lists(packets)
        assert all(abs(len(word) - len(packet) / rate - 3.5) < 4 + len(word) / 999
                   for word, packet in zip(coded, packets))
    assert lists(through_tagged(rate, packets)) == lists(packets)


def test_auto_keeps_odd_bits_at_a_rate_of_one_in_m(capfd):
    packets = [random_bits(size, size) for size in (3, 13, 101, 1001)]
    assert lists(through_async(1 / 3, packets, False)[1]) == lists(packets)
    assert lists(through_tagged(1 / 3, packets)) == lists(packets)
    assert lists(through_tagged(3 / 4, packets)) == lists(padded(each, 8) for each in packets)
    assert "padded a packet of 3 bits" in "".join(capfd.readouterr())


def test_auto_is_the_fitted_code():
    packet = random_bits(800)
    assert_array_equal(through_async(0.42, [packet], True)[0][0],
                       upolar.Encoder("fitted:k=800,n=1912").encode(packet))


@pytest.mark.parametrize("rate", [1 / 2, 0.7])
def test_auto_in_the_stream_wrappers(rate):
    encoder = upolar.fec_encoder("auto", rate=rate)
    bits = random_bits(3 * fec.get_encoder_input_size(encoder))
    sink = run(source(bits), fec.extended_encoder(encoder, None, "11"), upolar.channel_bf(CLEAN, 1),
               fec.extended_decoder(upolar.fec_decoder("auto", rate=rate), None))
    assert_array_equal(sink.data(), bits)


@pytest.mark.parametrize("packed", [False, True])
def test_auto_counts_noise_of_any_length_and_keeps_to_its_budget(packed):
    decoder = upolar.fec_decoder("auto", "awgn", 32, rate=0.75, work_budget=2)
    noise = [modulate(random_bits(size), 1, size) for size in (0, 1, 9, *range(700, 1000, 3))]
    [out] = run_pdus(fec.async_decoder(decoder, packed), map(pdu, noise))
    assert [len(bits) for _, bits in out[:4]] == [0, 0, 0, 65 if packed else 520]
    counters = decoder.counters()
    assert counters["frames"] == counters["frames_failed"] == 100
    assert counters["frames_limited"] > 80 and counters["work"] < 2 * 100 + 4 * 64


def test_auto_takes_a_new_channel_for_sizes_that_it_has_met():
    decoder, packet = upolar.fec_decoder("auto", "awgn"), random_bits(400)
    x = upolar.Encoder("fitted:k=400,n=800").encode(packet)
    y = upolar.Channel("dicode:sigma=0.4").simulate(x)
    for channel in ("awgn", "dicode:sigma=0.4"):
        decoder.set_channel(channel)
        [[(_, bits)]] = run_pdus(fec.async_decoder(decoder), [pdu(y)])
    assert_array_equal(bits, packet)
    assert decoder.counters()["frames_failed"] == 1


@pytest.mark.parametrize("make", [upolar.fec_encoder, upolar.fec_decoder])
def test_a_bad_rate_is_refused(make):
    for code, rate, cause in (("auto", 2, "not 2"), ("auto", np.nan, "not nan"),
                              ("nr-bch", 0.5, "has its own")):
        with pytest.raises(ValueError, match=cause):
            make(code, rate=rate)


@pytest.mark.parametrize("code", ["auto", "universal-1024-r50"])
def test_a_puncture_pattern_is_refused_with_what_to_use(code):
    with pytest.raises(ValueError, match="'1101'.*only bytes.*rate="):
        fec.extended_decoder(upolar.fec_decoder(code), None, puncpat="1101")
    with pytest.raises(ValueError, match="'110'.*fitted"):
        fec.extended_tagged_decoder(upolar.fec_decoder(code), puncpat="110", lentagname="len")


def test_grc_gives_the_reason_for_a_red_definition(tmp_path, execute):
    graph = Flowgraph("red")
    graph.add("variable_upolar_fec_encoder", "fast", code="auto", rate=1)
    graph.add("variable_upolar_fec_decoder", "short", code="file", code_file="nr-uci:k=11,n=45")
    graph.add("variable_upolar_fec_decoder", "good", code="file", code_file="nr-uci:k=30,n=45")
    red = graph.red_blocks(tmp_path, execute)
    assert red.keys() == {"fast", "short"}
    assert "1/16 to 15/16" in red["fast"] and "12 to 1706" in red["short"]
