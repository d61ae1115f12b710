# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block against what can happen to a running flowgraph. Each must give what it gives in a
plain run."""

import sys
import time

import numpy as np
import pmt
import pytest
from air import packets, transmit
from flowgraphs import CLEAN, listen, make_code, modulate, pdu, post, random_bits, random_bytes
from flowgraphs import run_pdus, source, unpack_pdu, until, wait_for
from gnuradio import blocks, fec, gr, upolar
from gnuradio import filter as filters
from gnuradio import pdu as pdus

CODE = make_code(8, 101)
SINKS = {np.uint8: blocks.vector_sink_b, np.float32: blocks.vector_sink_f,
         np.complex64: blocks.vector_sink_c}
KINDS = {np.uint8: gr.types.byte_t, np.float32: gr.types.float_t}
PACKET = 40  # bytes, which fill several frames
MARK_PERIOD = 97


class Gate(gr.sync_block):
    """A source that gives its items only as far as `limit`, and marks some with their number."""

    def __init__(self, items):
        super().__init__("gate", None, [items.dtype])
        self.items, self.at, self.limit = items, 0, len(items)

    def work(self, _, outputs):
        if self.at == len(self.items):
            return -1
        part = self.items[self.at:min(self.limit, self.at + len(outputs[0]))]
        outputs[0][:len(part)] = part
        for index in range(-self.at % MARK_PERIOD, len(part), MARK_PERIOD):
            self.add_item_tag(0, self.nitems_written(0) + index, pmt.intern("mark"),
                              pmt.from_long(self.at + index))
        self.at += len(part)
        if not len(part):
            time.sleep(0.002)
            post(self, "system", pmt.cons(pmt.intern("done"), pmt.from_long(0)))  # as a wake-up
        return len(part)


def payload():
    return np.frombuffer(random_bytes(6 * PACKET), np.uint8)


def frames():
    return modulate(upolar.Encoder(CODE).encode(random_bits((12, CODE.k)))).ravel()


def packet_frames():
    messages = [pdu(packet) for packet in payload().reshape(-1, PACKET)]
    return modulate([bits for _, bits in run_pdus(upolar.encoder_pdu(CODE), messages)[0]])


def tone():
    return np.exp(0.1j * np.arange(3000)).astype(np.complex64) / 2


def in_packets(rows):
    return blocks.stream_to_tagged_stream(rows.itemsize, 1, rows.shape[1], "packet_len")


def as_pdus(rows):
    return in_packets(rows), pdus.tagged_stream_to_pdu(KINDS[rows.dtype.type], "packet_len")


def fragments():
    rows = packet_frames().reshape(-1, CODE.n)
    return rows, *as_pdus(rows), upolar.decoder_pdu(CODE, CLEAN, fragments=True)


def replay(folder):
    np.arange(1, 700, dtype=np.float32).tofile(folder / "band.f32")
    return tone(), upolar.replay_channel_cc(str(folder / "band.f32"), hold=3)


def modem_sending(**options):
    rows = payload().reshape(-1, PACKET)
    return rows, *as_pdus(rows), upolar.modem_tx(**options)


def modem_receiving(**options):
    samples = np.r_[transmit(packets(2, 300), **options), np.zeros(5000)].astype(np.complex64)
    return samples, upolar.modem_rx(**options)


def link_sending():
    station = upolar.link_station(1, seed=1)
    station.link.send(random_bytes(200), broadcast=True)
    return np.zeros(30_000, np.complex64), upolar.buffer_keeper(8), station


# For each case: the type of its output, or None for PDUs; and what makes its input and its blocks.
CASES = {
    "encoder_bb": (np.uint8, lambda _: (random_bits(1000), upolar.encoder_bb(CODE))),
    "packed encoder_bb": (np.uint8, lambda _: (payload(), upolar.encoder_bb(CODE, True))),
    "decoder_fb": (np.uint8, lambda _: (frames(), upolar.decoder_fb(CODE, CLEAN))),
    "packed decoder_fb": (np.uint8, lambda _: (
        frames(), upolar.decoder_fb(CODE, CLEAN, packed=True, threads=2))),
    "decoder_fb with sync": (np.uint8, lambda _: (
        -frames()[50:], upolar.decoder_fb(CODE, CLEAN, sync=True))),
    "encoder_bc": (np.complex64, lambda _: (random_bits(1000), upolar.encoder_bc(CODE, "qpsk"))),
    "decoder_cb": (np.uint8, lambda _: (
        upolar.SymbolEncoder(CODE, "qpsk").encode(random_bits((40, CODE.k)))[50:],
        upolar.decoder_cb(CODE, "qpsk", packed=True, threads=2))),
    "encoder_tagged_bb": (np.uint8, lambda _: (
        rows := payload().reshape(-1, PACKET), in_packets(rows), upolar.encoder_tagged_bb(CODE))),
    "decoder_tagged_fb": (np.uint8, lambda _: (
        rows := packet_frames(), in_packets(rows), upolar.decoder_tagged_fb(CODE, CLEAN))),
    "encoder_pdu": (None, lambda _: (
        rows := payload().reshape(-1, PACKET), *as_pdus(rows), upolar.encoder_pdu(CODE))),
    "decoder_pdu": (None, lambda _: (
        rows := packet_frames(), *as_pdus(rows), upolar.decoder_pdu(CODE, CLEAN))),
    "decoder_pdu of fragments": (None, lambda _: fragments()),
    "fec_encoder": (np.float32, lambda _: (
        random_bits(10 * CODE.k), fec.encoder(upolar.fec_encoder(CODE), 1, 1),
        upolar.channel_bf("bsc:p=0"))),
    "fec_decoder": (np.uint8, lambda _: (
        (frames() > 0).astype(np.uint8), upolar.channel_bf("bsc:p=0"),
        fec.decoder(upolar.fec_decoder(CODE, CLEAN), 4, 1))),
    "channel_bf": (np.float32, lambda _: (random_bits(3000), upolar.channel_bf("impulse", 1))),
    "fading_channel_cc": (np.complex64, lambda _: (tone(), upolar.fading_channel_cc())),
    "impulsive_channel_cc": (np.complex64, lambda _: (tone(), upolar.impulsive_channel_cc())),
    "replay_channel_cc": (np.complex64, replay),
    "state_estimator_ff": (np.float32, lambda _: (frames(), upolar.state_estimator_ff("awgn"))),
    "modem_tx": (np.complex64, lambda _: modem_sending(code="n1024-r50")),
    "modem_rx": (None, lambda _: modem_receiving(code="n1024-r50")),
    "auto modem_rx": (None, lambda _: modem_receiving(code="auto")),
    "auto modem_rx on two threads": (None, lambda _: (
        modem_receiving(code="auto")[0], upolar.modem_rx("auto", threads=2))),
    "link_station": (np.complex64, lambda _: link_sending()),
    "hf_channel": (np.complex64, lambda _: (tone(), upolar.hf_channel(spread=20))),
}
# Their noise and their packet numbers go on, as they should.
NEVER_REPEAT = ("channel", "encoder_tagged", "encoder_pdu", "modem_tx", "link_station")


def has_streams_out(block):
    return block.to_basic_block().output_signature().max_streams() != 0


class Bench:
    def __init__(self, case, folder):
        kind, make = CASES[case]
        self.items, *self.chain = make(folder)
        self.top, self.gate, self.block = gr.top_block(), Gate(self.items.ravel()), self.chain[-1]
        for before, after in zip([self.gate, *self.chain], self.chain):
            if has_streams_out(before):
                self.top.connect(before, after)
            else:
                self.top.msg_connect(before, "pdus", after, "in")
        # lock() empties the buffers of stock blocks that no stream joins to one of ours.
        self.step = 1 if all(map(has_streams_out, self.chain[:-1])) else self.items.shape[1]
        self.sink = SINKS[kind]() if kind else None
        if kind:
            self.top.connect(self.block, self.sink)
        else:
            self.heard = listen(self.top, self.block, "out")

    def run(self, *stops, meanwhile=lambda: None):
        """Halts the source at each of these fractions of its items. Returns the new output."""
        before = 0 if self.sink else len(self.heard())
        self.gate.at = self.gate.limit = 0
        self.top.start()
        for fraction in stops:
            self.gate.limit = int(fraction * len(self.gate.items)) // self.step * self.step
            until(lambda: self.gate.at == self.gate.limit)
            time.sleep(0.03)
            meanwhile()
        self.gate.limit = len(self.gate.items)
        wait_for(self.top)
        if not self.sink:
            return [unpack_pdu(message)[1].tolist() for message in self.heard()[before:]], []
        output = self.sink.data(), sorted(
            (tag.offset, str(tag.key), str(tag.value)) for tag in self.sink.tags()
            if not str(tag.key).startswith("upolar_"))  # gr-fec names a tag after each object
        self.sink.reset()
        return output

    def renew_tagger(self):
        """The stock block's own count goes on from run to run, and so its tags would be late."""
        if self.items.ndim == 2:
            self.top.disconnect(self.gate, *self.chain[:2])
            self.top.connect(self.gate, in_packets(self.items), self.chain[1])

    def relock(self):
        self.top.lock()
        self.top.unlock()


def assert_same(output, expected):
    assert len(output[0]) == len(expected[0]) > 0
    np.testing.assert_allclose(output[0], expected[0], atol=1e-5)
    assert output[1] == expected[1]


@pytest.mark.parametrize("case", CASES)
def test_lock_and_unlock_change_nothing(case, tmp_path):
    bench = Bench(case, tmp_path)
    assert_same(bench.run(0.1, 0.45, 0.46, 0.8, meanwhile=bench.relock),
                Bench(case, tmp_path).run())


def test_where_buffers_are_not_kept_the_first_unlock_says_what_is_lost(execute):
    program = """if True:
        from gnuradio import blocks, gr, upolar
        top, sink = gr.top_block(), blocks.null_sink(1)
        top.connect(blocks.null_source(1), upolar.encoder_bb("n256-r50"), sink)
        top.start()
        for _ in range(3):
            while not sink.nitems_read(0):
                pass
            top.lock()
            top.unlock()
        top.stop()
        top.wait()"""
    assert "unlock()" not in execute(sys.executable, "-c", program)
    said = execute("env", "UPOLAR_KEEP_BUFFERS=0", sys.executable, "-c", program)
    assert said.count("unlock() has emptied the buffers") == 1


@pytest.mark.parametrize("case", CASES)
def test_a_second_run_gives_as_much_as_the_first(case, tmp_path):
    bench = Bench(case, tmp_path)
    first = bench.run()
    bench.renew_tagger()
    second = bench.run()
    assert len(second[0]) == len(first[0]) and second[1] == first[1]
    if not any(name in case for name in NEVER_REPEAT):
        assert_same(second, first)


@pytest.mark.parametrize("case", ["decoder_fb", "packed decoder_fb", "encoder_bb", "modem_rx",
                                  "auto modem_rx"])
def test_a_run_that_was_stopped_mid_frame_leaves_nothing_in_the_next(case, tmp_path):
    bench = Bench(case, tmp_path)
    bench.gate.limit = len(bench.gate.items) // 5 | 1
    bench.top.start()
    until(lambda: bench.gate.at == bench.gate.limit)
    time.sleep(0.05)
    bench.top.stop()
    bench.top.wait()
    if bench.sink:
        bench.sink.reset()
    assert_same(bench.run(), Bench(case, tmp_path).run())


def add_commander(bench, messages):
    """A sender of commands that ends at once."""
    relay = upolar.encoder_pdu(CODE) if messages == "own" else None
    sender = pdus.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    items = np.zeros((int(messages == "some"), 1), np.uint8)
    bench.top.connect(source(items), in_packets(items), sender)
    if relay:
        bench.top.msg_connect(sender, "pdus", relay, "in")
    bench.top.msg_connect(*((relay, "out") if relay else (sender, "pdus")), bench.block, "command")


@pytest.mark.parametrize("senders", [["none"], ["some"], ["own"], ["none", "none", "some"]],
                         ids="+".join)
@pytest.mark.parametrize("case", [case for case in CASES
                                  if "decoder_" in case or "modem_rx" in case])
def test_senders_of_commands_may_end_first(case, senders, tmp_path):
    bench = Bench(case, tmp_path)
    for messages in senders:
        add_commander(bench, messages)
    assert_same(bench.run(0, 0.5), Bench(case, tmp_path).run())


@pytest.mark.parametrize("commanders", [0, 1, 2])
@pytest.mark.parametrize("case", ["decoder_pdu", "modem_rx"])
def test_a_decoder_that_gets_nothing_still_ends(case, commanders, tmp_path):
    bench = Bench(case, tmp_path)
    bench.gate.items = bench.gate.items[:0]
    for _ in range(commanders):
        add_commander(bench, "none")
    assert bench.run() == ([], [])


@pytest.mark.parametrize("case", ["encoder_tagged_bb", "channel_bf"])
def test_a_sink_that_joins_gets_the_rest_with_its_tags(case, tmp_path):
    bench, late = Bench(case, tmp_path), SINKS[CASES[case][0]]()

    def join():
        bench.top.lock()
        bench.top.connect(bench.block, late)
        bench.top.unlock()
    output = bench.run(0.4, meanwhile=join)
    assert_same(output, Bench(case, tmp_path).run())
    assert 0 < len(late.data()) < len(output[0]) and late.tags()


def test_tags_that_wait_in_full_buffers_outlast_a_lock():
    class Valve(gr.sync_block):
        is_open = False

        def work(self, inputs, outputs):
            outputs[0][:] = inputs[0]
            return len(inputs[0]) * self.is_open

    rows, top, sink = payload().reshape(-1, PACKET), gr.top_block(), blocks.vector_sink_b()
    valve, gate = Valve("valve", [np.float32], [np.float32]), Gate(rows.ravel())
    encoder, gate.limit = upolar.encoder_tagged_bb(CODE), rows.size - 1
    top.connect(gate, in_packets(rows), encoder, upolar.channel_bf(CLEAN), valve,
                upolar.decoder_tagged_fb(CODE, CLEAN), sink)
    top.start()
    until(lambda: encoder.counters()["packets"] == len(rows) - 1)
    top.lock()
    top.unlock()
    valve.is_open, gate.limit = True, rows.size
    wait_for(top)
    assert sink.data() == rows.ravel().tolist()


@pytest.mark.parametrize("code", ["n1024-r50", "auto"])
def test_a_transmitter_that_was_told_to_finish_does_so_after_a_lock(code):
    top, sink, transmitter = gr.top_block(), blocks.vector_sink_c(), upolar.modem_tx(code)
    sent = packets(20, 1000)
    for packet in sent:
        transmitter.send(packet)
    transmitter.finish()
    top.connect(transmitter, sink)
    sink.set_max_noutput_items(64)  # slow enough for the lock to come mid-packet
    top.start()
    until(lambda: sink.nitems_read(0) > 0)
    top.lock()
    top.unlock()
    wait_for(top)
    np.testing.assert_allclose(sink.data(), transmit(sent, code), atol=1e-5)


@pytest.mark.parametrize("before_encoder", [False, True])
def test_a_block_put_into_a_running_chain_shifts_nothing(before_encoder):
    rows, top, sink = payload().reshape(-1, PACKET), gr.top_block(), blocks.vector_sink_b()
    gate, encoder = Gate(rows.ravel()), upolar.encoder_tagged_bb(CODE)
    decoder = upolar.decoder_tagged_fb(CODE, CLEAN)
    chain = [gate, in_packets(rows), encoder, upolar.channel_bf(CLEAN), decoder, sink]
    top.connect(*chain)
    gate.limit = 2 * PACKET + 7
    top.start()
    until(lambda: len(sink.data()) == 2 * PACKET and encoder.nitems_read(0) == gate.limit)
    first, second = chain[1:3] if before_encoder else chain[2:4]
    top.lock()
    top.disconnect(first, second)
    top.connect(first, blocks.copy(1), second)
    top.unlock()
    gate.limit = rows.size
    wait_for(top)
    assert sink.data() == rows.ravel().tolist()


@pytest.mark.parametrize("form", ["bb", "tagged_bb"])
def test_locks_at_any_moment_of_a_busy_chain_lose_nothing(form):
    data, top, sink = random_bytes(CODE.k * 4000), gr.top_block(), blocks.vector_sink_b()
    rows = np.frombuffer(data, np.uint8).reshape(-1, CODE.k)
    decoder = getattr(upolar, "decoder_" + form.replace("bb", "fb"))
    top.connect(source(rows), in_packets(rows), getattr(upolar, "encoder_" + form)(CODE, True),
                upolar.channel_bf("awgn:sigma=0.3"), decoder(CODE, CLEAN, packed=True, threads=2),
                sink)
    top.start()
    locks = 0
    while sink.nitems_read(0) < len(data) // 2:
        time.sleep(0.001 * (locks % 5))
        top.lock()
        top.unlock()
        locks += 1
    wait_for(top)
    assert locks and bytes(sink.data()) == data


def test_stock_blocks_with_history_in_the_same_chain_go_on_too():
    def output(*stops):
        bench = Bench("channel_bf", None)
        bench.top.disconnect(bench.block, bench.sink)
        join = blocks.add_ff()
        join.set_output_multiple(1)
        bench.top.connect(bench.block, blocks.delay(4, 50), (join, 1))
        bench.top.connect(bench.block, filters.fir_filter_fff(1, [1, 2, 3, 4]), join, bench.sink)
        return bench.run(*stops, meanwhile=bench.relock)
    assert_same(output(0.01, 0.3, 0.7), output())
