# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's two ends as functions, so that a test can spoil the samples between them."""

import types

import numpy as np
import pmt
from flowgraphs import listen, wait_for
from gnuradio import blocks, channels, gr, upolar

CODE = "n4096-r42"
SPS = 4


def finish(top):
    top.start()
    wait_for(top)


def through(samples, *chain):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(np.asarray(samples, np.complex64).tolist()), *chain, sink)
    finish(top)
    return np.array(sink.data(), np.complex64)


def packets(count, size=100, seed=0):
    random = np.random.default_rng(seed)
    return [random.bytes(size) for _ in range(count)]


def transmit(sent, code=CODE, **options):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    tx = upolar.modem_tx(code, **options)
    top.connect(tx, sink)
    for packet in sent:
        tx.send(packet)
    tx.finish()
    finish(top)
    return np.array(sink.data(), np.complex64)


def stock_channel(samples, esn0_db, carrier=0.01, ppm=50, taps=(1,), seed=1, sps=SPS):
    start = np.zeros(1234 + 77 * seed)
    model = channels.channel_model(upolar.noise_voltage(esn0_db, sps), carrier / sps,
                                   1 + ppm * 1e-6, [tap * np.exp(1j * seed) for tap in taps], seed)
    return through(np.concatenate([start, samples]), model)


def noise(count, esn0_db, seed=0):
    normal = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return normal.view(np.complex64) * np.float32(upolar.noise_voltage(esn0_db) / np.sqrt(2))


def receive(samples, code=CODE, **options):
    top = gr.top_block()
    rx = upolar.modem_rx(code, **options)
    top.connect(blocks.vector_source_c(np.asarray(samples, np.complex64).tolist()), rx)
    good, failed = listen(top, rx, "out"), listen(top, rx, "fail")
    finish(top)
    pdus = good()
    return types.SimpleNamespace(
        packets=[bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus],
        metadata=[pmt.to_python(pmt.car(pdu)) for pdu in pdus],
        failed=len(failed()), counters=rx.counters())
