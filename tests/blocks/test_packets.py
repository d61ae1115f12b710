# SPDX-License-Identifier: GPL-3.0-or-later
"""The PDU and tagged-stream blocks."""

import time

import numpy as np
import pmt
import pytest
from flowgraphs import (CLEAN, Chop, listen, make_code, modulate, pdu, post, random_bytes, run,
                        run_pdus, source, tag, tagged, unpack_pdu, wait_for)
from gnuradio import blocks, gr, upolar
from gnuradio import pdu as pdu_blocks
from numpy.testing import assert_array_equal

SIZES = [0, 1, 39, 0, 65536, 1500]


def items_of(data, packed=True):
    items = np.frombuffer(data, np.uint8)
    return items if packed else np.unpackbits(items)


def encode(code, packets, **options):
    """The samples of each PDU that the encoder gives."""
    [out] = run_pdus(upolar.encoder_pdu(code, **options), map(pdu, packets))
    return [modulate(bits) for _, bits in out]


def tagged_source(packets):
    starts = np.cumsum([0, *map(len, packets)])
    tags = [tag(start, "packet_len", len(packet)) for start, packet in zip(starts, packets)]
    tags += [tag(starts[i + 1] - 1, "id", i) for i, packet in enumerate(packets) if len(packet)]
    return source(np.concatenate(packets), tags)


def packets_in(sink):
    data = np.array(sink.data(), np.uint8)
    return [data[start:start + size].tobytes() for start, size in tagged(sink, "packet_len")]


@pytest.mark.parametrize("depth, k, packed, threads", [
    (10, 601, True, 1), (10, 601, False, 2), (5, 13, True, 1)])
def test_packets_of_any_size_cross_both_forms_alike(depth, k, packed, threads):
    code = make_code(depth, k, 8)
    sizes = SIZES if k > 13 else SIZES[:4] + SIZES[5:]
    packets = [items_of(random_bytes(size, i), packed) for i, size in enumerate(sizes)]
    [coded] = run_pdus(upolar.encoder_pdu(code, packed=packed),
                       [pdu(packet, id=i) for i, packet in enumerate(packets)])
    assert [len(bits) for _, bits in coded] == [-(-8 * (size + 11) // k) * code.n for size in sizes]
    decoder = upolar.decoder_pdu(code, CLEAN, packed=packed, threads=threads)
    good, failed = run_pdus(decoder, [pdu(modulate(bits), **meta) for meta, bits in coded],
                            ("out", "fail"))
    assert [items.tobytes() for _, items in good] == [p.tobytes() for p in packets] and not failed
    assert [meta for meta, _ in good] == [
        {"id": i, "sequence": i, "missing": 0, "crc_ok": True, "list_size": 1}
        for i in range(len(sizes))]

    top, middle = gr.top_block(), blocks.vector_sink_b()
    encoder = upolar.encoder_tagged_bb(code, packed=packed)
    top.connect(encoder, middle)
    sink = run(tagged_source(packets), encoder, upolar.channel_bf("bsc:p=0", 0),
               upolar.decoder_tagged_fb(code, CLEAN, packed=packed, threads=threads), top=top)
    assert packets_in(middle) == [bits.tobytes() for _, bits in coded]
    assert packets_in(sink) == [packet.tobytes() for packet in packets]
    starts = [start for start, _ in tagged(sink, "packet_len")]
    assert tagged(sink, "id") == [(starts[i], i) for i, size in enumerate(sizes) if size]
    assert tagged(sink, "sequence") == list(zip(starts, range(len(sizes))))


def test_the_longest_packet_passes_stock_tagged_stream_blocks():
    code, data = make_code(10, 601), random_bytes(65536)
    top = gr.top_block()
    to_pdu = pdu_blocks.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    mux = blocks.tagged_stream_mux(1, "packet_len")
    mux.set_min_output_buffer(0, 1 << 21)  # the one buffer that touches none of our blocks
    top.connect(source(items_of(data)), blocks.stream_to_tagged_stream(1, 1, 65536, "packet_len"),
                upolar.encoder_tagged_bb(code), mux,
                blocks.char_to_float(1, 0.5), blocks.add_const_ff(-1),
                upolar.decoder_tagged_fb(code, CLEAN), to_pdu)
    heard = listen(top, to_pdu, "pdus")
    top.start()
    wait_for(top)
    assert [unpack_pdu(message)[1].tobytes() for message in heard()] == [data]


@pytest.mark.parametrize("seed", range(3))
def test_random_chunks_do_not_change_tagged_packets(seed):
    code, random = make_code(7, 45), np.random.default_rng(seed)
    packets = [random_bytes(int(size), i) for i, size in enumerate(random.integers(1, 40, 30))]
    encoder, decoder = upolar.encoder_tagged_bb(code), upolar.decoder_tagged_fb(code, CLEAN)
    encoder.set_max_noutput_items(int(random.integers(1, 500)))
    decoder.set_max_noutput_items(int(random.integers(1, 20)))
    sink = run(tagged_source([items_of(packet) for packet in packets]), Chop(np.uint8, 50, seed),
               encoder, upolar.channel_bf("bsc:p=0", 0), Chop(np.float32, 700, seed), decoder)
    assert packets_in(sink) == packets
    assert [value for _, value in tagged(sink, "id")] == list(range(30))


@pytest.mark.parametrize("form", ["pdu", "tagged"])
def test_failed_packets_take_their_own_port_and_every_loss_is_counted(form):
    code = make_code(8, 100)
    packets = [random_bytes(30, i) for i in range(8)]
    bursts = encode(code, packets)
    bursts[2][:code.n] = 0
    bursts[3][-code.n:] = 0
    bursts[7] = bursts[7][:-code.n]
    arriving = [bursts[i] for i in (1, 2, 3, 6, 7)]
    if form == "pdu":
        decoder = upolar.decoder_pdu(code, CLEAN)
        good, failed = run_pdus(decoder, [pdu(y, id=i) for i, y in enumerate(arriving)],
                                ("out", "fail"))
        delivered, missing = [g[1].tobytes() for g in good], [g[0]["missing"] for g in good]
    else:
        top, decoder = gr.top_block(), upolar.decoder_tagged_fb(code, CLEAN)
        heard = listen(top, decoder, "fail")
        sink = run(tagged_source(arriving), decoder, top=top)
        delivered, missing = packets_in(sink), [value for _, value in tagged(sink, "missing")]
        failed = [unpack_pdu(message) for message in heard()]
    assert delivered == [packets[1], packets[6]] and missing == [1, 2]
    assert [(m["id"], m["sequence"], m["crc_ok"]) for m, _ in failed] == [
        (1, 2, False), (2, 3, False), (4, 7, False)]
    assert failed[1][1].tobytes()[:25] == packets[3][:25]
    expected = {"packets": 2, "packets_failed": 3, "packets_missing": 3, "packets_lost": 6}
    assert expected.items() <= decoder.counters().items()


def test_fragments_are_rejoined_around_missing_frames():
    code = make_code(8, 100)
    packets = [random_bytes(30, i) for i in range(5)]
    frames = encode(code, packets, fragments=True)
    assert [len(frame) for frame in frames] == [code.n] * 20
    messages = [pdu(frame, id=i) for i, frame in enumerate(frames) if i not in (5, 12, 19)]
    decoder = upolar.decoder_pdu(code, CLEAN, fragments=True)
    good, failed = run_pdus(decoder, messages, ("out", "fail"))
    assert [(m["id"], data.tobytes()) for m, data in good] == [(0, packets[0]), (8, packets[2])]
    assert [m["id"] for m, _ in failed] == [4, 16]
    assert decoder.counters()["packets_lost"] == 3

    ended = [pdu(frames[0]), pdu(frames[0][:0]), *map(pdu, frames[1:4])]
    assert run_pdus(upolar.decoder_pdu(code, CLEAN, fragments=True), ended) == [[]]


def test_a_frame_that_fools_its_crc_gives_no_wrong_packet():
    code = make_code(8, 100, 0)
    first, second = encode(code, [random_bytes(30, 0), random_bytes(30, 1)])
    first[code.n:2 * code.n] = second[code.n:2 * code.n]
    decoder = upolar.decoder_pdu(code, CLEAN)
    assert run_pdus(decoder, [pdu(first)]) == [[]]
    assert (decoder.counters()["frames_failed"], decoder.counters()["packets_failed"]) == (0, 1)


def test_bad_pdus_are_reported_and_dropped_and_the_next_one_works(capfd):
    code = make_code(8, 100)
    [y] = encode(code, [b"good"])
    junk = [pmt.PMT_T, pmt.PMT_NIL, pmt.intern("\x1b[2J{}"), pmt.cons(pmt.PMT_T, pmt.cdr(pdu(y))),
            pmt.cons(pmt.PMT_NIL, pmt.make_c32vector(code.n, 0)), pmt.to_pmt({"a": 1})]
    bad = [pdu(y[:0]), pdu(y[:-1]), pdu(np.append(y, y[:1])), pdu(bytes(len(y))), *junk]
    decoder = upolar.decoder_pdu(code, CLEAN)
    [out] = run_pdus(decoder, [message for wrong in bad for message in (wrong, pdu(y))])
    assert [data.tobytes() for _, data in out] == [b"good"] * len(bad)
    assert decoder.counters()["packets_dropped"] == len(bad)

    encoder = upolar.encoder_pdu(code)
    [[(_, bits)]] = run_pdus(encoder, [pdu(bytes(65537)), pdu(y), *junk, pdu(b"good")])
    assert_array_equal(modulate(bits), y)
    assert encoder.counters()["packets_dropped"] == 2 + len(junk)
    assert run_pdus(upolar.encoder_pdu(code, packed=False), [pdu(bytes(13))]) == [[]]
    log = "".join(capfd.readouterr())
    assert all(text in log for text in ("511 samples", "65537", "not 13")) and "\x1b[2J" not in log


def test_bad_tagged_packets_are_reported_and_dropped(capfd):
    code = make_code(8, 100)
    lengths = {3: 5, 8: 9, 10: -1, 12: "ten", 14: 65537, 16: 4, 20: 9}
    encoder = upolar.encoder_tagged_bb(code, length_tag="size")
    tags = [tag(offset, "size", length) for offset, length in lengths.items()]
    sink = run(source(np.arange(25, dtype=np.uint8), tags), encoder,
               upolar.channel_bf("bsc:p=0", 0),
               upolar.decoder_tagged_fb(code, CLEAN, length_tag="size"))
    assert sink.data() == [3, 4, 5, 6, 7, 16, 17, 18, 19]
    assert (encoder.counters()["packets_dropped"], encoder.counters()["items_dropped"]) == (5, 9)

    [y] = encode(code, [b"good"])
    decoder = upolar.decoder_tagged_fb(code, CLEAN)
    assert packets_in(run(tagged_source([y[:-1], y[:0], y]), decoder)) == [b"good"]
    assert decoder.counters()["packets_dropped"] == 2
    log = "".join(capfd.readouterr())
    assert all(text in log for text in ("not ten", "ended after 5 of its 9", "511 samples"))


@pytest.mark.parametrize("threads", [1, 2])
def test_pdus_queued_at_stop_are_still_decoded(threads):
    code = make_code(8, 100)
    [y] = encode(code, [b"queued"])
    top, decoder = gr.top_block(), upolar.decoder_pdu(code, CLEAN, threads=threads)
    listen(top, decoder, "out")
    message = pdu(y)
    top.start()
    for _ in range(500):
        post(decoder, "in", message)
    top.stop()
    wait_for(top)
    assert decoder.counters()["packets"] == 500


def test_a_finite_stream_gets_all_its_pdus_through():
    code, top = make_code(8, 100), gr.top_block()
    to_pdu = pdu_blocks.tagged_stream_to_pdu(gr.types.float_t, "packet_len")
    decoder = upolar.decoder_pdu(code, CLEAN)
    top.connect(tagged_source([items_of(b"finite")] * 300), upolar.encoder_tagged_bb(code),
                upolar.channel_bf(CLEAN, 0), to_pdu)
    top.msg_connect(to_pdu, "pdus", decoder, "in")
    listen(top, decoder, "out")
    top.start()
    wait_for(top)
    assert decoder.counters()["packets"] == 300


class SlowReader(gr.basic_block):
    """Notes, for each PDU, whether the sender's "done" could have overtaken a later one."""

    def __init__(self):
        super().__init__("slow_reader", None, None)
        self.at_risk = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.read)

    def read(self, _):
        time.sleep(0.002)
        self.at_risk.append(all(self.nmsgs(pmt.intern(port)) for port in ("system", "in")))


@pytest.mark.parametrize("form", ["pdu", "tagged"])
def test_a_decoder_ends_only_after_its_messages_are_read(form):
    code, top, reader = make_code(8, 100), gr.top_block(), SlowReader()
    silence = [np.zeros(code.n, np.float32)] * 20
    if form == "pdu":
        decoder = upolar.decoder_pdu(code, CLEAN)
        for y in silence:
            post(decoder, "in", pdu(y))
        post(decoder, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    else:
        decoder = upolar.decoder_tagged_fb(code, CLEAN)
        top.connect(tagged_source(silence), decoder, blocks.null_sink(1))
    top.msg_connect(decoder, "fail", reader, "in")
    top.start()
    wait_for(top)
    assert reader.at_risk == [False] * 20
