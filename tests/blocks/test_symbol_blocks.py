# SPDX-License-Identifier: GPL-3.0-or-later
"""encoder_bc and decoder_cb, in flowgraphs and through grcc."""

import runpy

import numpy as np
import pmt
import pytest
from flowgraphs import Chop, Feed, listen, post, random_bits, run, running, source, tag, tagged
from flowgraphs import until
from gnuradio import blocks, channels, digital, gr, upolar
from gnuradio import filter as filters
from grc_files import Flowgraph, record_calls

CODE, QPSK = upolar.Code.load("universal-1024-r50"), digital.constellation_qpsk().base()
KINDS = {"upolar_encoder_bc", "upolar_decoder_cb"}
PAYLOAD = [1, 0] * 256
FRAME = 548  # symbols, within 2


def symbols(bits, db=None, seed=0):
    x = upolar.SymbolEncoder(CODE, QPSK).encode(bits)
    noise = np.random.default_rng(seed).standard_normal(2 * len(x)).view(complex) / np.sqrt(2)
    return x if db is None else (x / abs(x) + noise * 10 ** (-db / 20)).astype(np.complex64)


def samples(y, tags=()):
    return blocks.vector_source_c(y.tolist(), False, 1, list(tags))


@pytest.mark.parametrize("packed", [False, True])
def test_the_encoder_gives_the_core_s_symbols_and_moves_tags_to_frames(packed):
    bits = random_bits((70, CODE.k))
    bits[-1, 8:] = 0
    items = np.packbits(bits.ravel()[:8 - CODE.k]) if packed else bits.ravel()[:8 - CODE.k]
    encoder, at = upolar.encoder_bc(CODE, QPSK, packed), (4 * CODE.k + 16) // (8 if packed else 1)
    sink = run(source(items, [tag(at, "mark", 1)]), Chop(np.uint8, 3000, 1), encoder,
               sink=blocks.vector_sink_c())
    assert np.array_equal(sink.data(), symbols(bits))
    assert tagged(sink, "mark") == [(len(symbols(bits[:4])), 1)]
    assert encoder.counters() == {"frames": 70, "bits_padded": CODE.k - 8}


def test_it_needs_only_stock_filters_and_timing_before_it():
    code, bits = upolar.Code.load("universal-4096-r50"), random_bits((24, 2048))
    taps = np.array(filters.firdes.root_raised_cosine(1, 4, 1, 0.35, 45))
    taps /= np.linalg.norm(taps)
    sink = run(source(np.packbits(bits)), upolar.encoder_bc(code, POINTS := [1, 1j, -1j, -1], True),
               filters.interp_fir_filter_ccf(4, taps), channels.fading_model(8, 2e-4, True, 4, 5),
               channels.channel_model(10 ** (-7.5 / 20), 2e-3, 1.00005, [1], 3),
               filters.fir_filter_ccf(1, taps),
               digital.symbol_sync_cc(digital.TED_GARDNER, 4, 0.002, 1, 1, 0.002, 1, QPSK),
               blocks.multiply_const_cc(1e-3), upolar.decoder_cb(code, POINTS, packed=True))
    assert sink.data()[-23 * 256:] == np.packbits(bits[1:]).tolist()


@pytest.mark.parametrize("keep_failed", [False, True])
def test_frames_are_tagged_and_counted(keep_failed):
    bits = random_bits((30, CODE.k))
    y = symbols(bits, 6)
    data = np.arange(len(y)) % 16 != 0
    y[data & (np.arange(len(y)) // FRAME == 5)] = 1
    y = np.r_[np.zeros(1000), y[:20 * FRAME], np.zeros(50), y[20 * FRAME:]]
    decoder = upolar.decoder_cb(CODE, QPSK, keep_failed=keep_failed)
    sink = run(samples(y, [tag(1000 + 7 * FRAME + 99, "mark", 1)]), decoder)
    came = [frame for frame in range(30) if keep_failed or frame != 5]
    got = np.reshape(sink.data(), (-1, CODE.k))
    assert [(row == bits[frame]).all() for row, frame in zip(got, came)] == [f != 5 for f in came]
    assert tagged(sink, "crc_ok") == [(i * CODE.k, frame != 5) for i, frame in enumerate(came)]
    assert tagged(sink, "mark") == [(came.index(7) * CODE.k, 1)]
    assert tagged(sink, "sync") == [(0, 1000), (came.index(20) * CODE.k, 1050 + 20 * FRAME)]
    counters = decoder.counters()
    assert counters.pop("work") > 30
    assert counters == {"frames": 30, "frames_failed": 1, "frames_limited": 0, "frames_inverted": 0,
                        "locks": 2, "locked": 1, "samples_dropped": 1050}


def test_frames_in_a_long_fade_are_counted():
    y = symbols(random_bits((60, CODE.k)), 6)
    y[12 * FRAME:40 * FRAME] = np.random.default_rng(1).standard_normal(28 * FRAME) / 2
    decoder = upolar.decoder_cb(CODE, QPSK)
    assert len(run(samples(y), decoder).data()) == 32 * CODE.k
    assert (decoder.counters()["frames"], decoder.counters()["frames_failed"]) == (60, 28)


def test_threads_change_nothing():
    y = symbols(random_bits((80, CODE.k)), 1.5)
    y = np.r_[y[300:20000], y[20100:]]
    one, three = (run(samples(y), upolar.decoder_cb(CODE, QPSK, 8, threads=n, keep_failed=True))
                  for n in (1, 3))
    assert one.data() == three.data() and tagged(one, "crc_ok") == tagged(three, "crc_ok")
    assert 0.5 < np.mean([ok for _, ok in tagged(one, "crc_ok")]) < 1


def test_the_work_budget_bounds_hopeless_frames():
    y = symbols(random_bits((60, CODE.k)), 0.3)
    free, bound = (upolar.decoder_cb(CODE, QPSK, work_budget=budget) for budget in (0, 4))
    for decoder in (free, bound):
        run(samples(y), decoder)
    assert bound.counters()["work"] < 60 * 4 + 400 < free.counters()["work"] / 2
    assert bound.counters()["frames_limited"] > 30 > free.counters()["frames_limited"]


def test_its_ports_work_while_it_runs():
    top, feed, sink = gr.top_block(), Feed(np.complex64), blocks.vector_sink_b()
    decoder = upolar.decoder_cb(CODE, QPSK, 1, adaptive=False)
    top.connect(feed, decoder, sink)
    heard = {port: listen(top, decoder, port) for port in ("frames", "model", "stats")}
    bits = random_bits((12, CODE.k))
    y = symbols(bits, 15) * np.exp(0.02j * np.pi * np.arange(len(symbols(bits))))
    with running(top):
        post(decoder, "command", pmt.to_pmt({"list_size": 4, "channel": "auto"}))
        until(lambda: decoder.list_size() == 4)
        feed.put(y.astype(np.complex64))
        until(lambda: len(heard["frames"]()) == 11 and len(sink.data()) == 11 * CODE.k)
        feed.put(None)
        until(lambda: len(heard["frames"]()) == 12 and heard["model"]()
              and any(pmt.to_python(pmt.car(last))["frames"] == 12 for last in heard["stats"]()))
    assert {size for _, size in tagged(sink, "list_size")} == {4}
    assert pmt.to_python(heard["model"]()[0])["carrier_offset"] == pytest.approx(0.01, abs=1e-4)
    assert pmt.to_python(pmt.cdr(heard["stats"]()[-1])) == pytest.approx(15, abs=2)
    sent = symbols(bits[:1])[np.arange(547) % 16 != 0]
    assert np.mean(abs(pmt.to_python(pmt.cdr(heard["frames"]()[0])) / sent - 1) ** 2) < 0.05
    with pytest.raises(ValueError, match="must be auto"):
        decoder.set_channel("awgn")


def add_link(graph, shared, decoding):
    sink = graph.add("blocks_vector_sink_x", type="byte")
    graph.connect(graph.add("blocks_vector_source_x", type="byte", vector=PAYLOAD, repeat=False),
                  graph.add("upolar_encoder_bc", **shared),
                  graph.add("upolar_decoder_cb", **shared, **decoding), sink)
    return sink


def test_the_defaults_and_every_option_compile_and_run(tmp_path, execute, monkeypatch):
    CODE.save(path := str(tmp_path / "code.json"))
    graph = Flowgraph("symbols")
    graph.add("variable_constellation", "points", type="calcdist")
    options = {"adaptive": False, "precise": True, "method": "blind", "threads": 2,
               "work_budget": 4.5, "keep_failed": True}
    sinks = [add_link(graph, {}, {}),
             add_link(graph, {"code": "file", "code_file": path, "constellation": "points",
                              "packed": False}, {**options, "list_size": 3})]
    assert not graph.untried(KINDS)
    execute("grcc", graph.save(tmp_path))
    calls = record_calls(monkeypatch, "decoder_cb")
    top = runpy.run_path(str(tmp_path / "symbols.py"))["symbols"]()
    assert (path, top.points, 3, {**options, "packed": False}) in calls
    top.run()
    assert all(getattr(top, sink).data() == PAYLOAD for sink in sinks)


def test_a_red_block_gives_the_reason(tmp_path, execute):
    graph = Flowgraph("bad")
    graph.add("upolar_encoder_bc", "three", constellation="[1, -1, 1j]")
    graph.add("upolar_decoder_cb", "unnamed", constellation="'qam'")
    graph.add("upolar_decoder_cb", "listless", list_size=0)
    red = graph.red_blocks(tmp_path, execute)
    assert "256 points, not 3" in red["three"] and "one of bpsk" in red["unnamed"]
    assert "list_size must be from 1" in red["listless"]
