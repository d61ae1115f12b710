# SPDX-License-Identifier: GPL-3.0-or-later
"""What the flowgraph tests share."""

import contextlib
import functools
import queue
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, upolar

TIMEOUT = 120
CLEAN = "awgn:sigma=0.5"


@functools.lru_cache(maxsize=None)
def make_code(depth, k, crc=16):
    """Arıkan's code with its data phases chosen by polarization weight."""
    phases = np.arange(1 << depth)
    weight = sum((phases >> bit & 1) * 2 ** (bit / 4) for bit in range(depth))
    frozen = np.argsort(weight, kind="stable")[:len(phases) - k - crc]
    return upolar.Code.from_frozen(f"fast:{depth}", frozen, crc=crc)


def random_bits(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, count, dtype=np.uint8)


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).bytes(count)


def modulate(bits, sigma=0.0, seed=0):
    noise = np.random.default_rng(seed).normal(0, sigma, np.shape(bits))
    return (2.0 * np.asarray(bits) - 1 + noise).astype(np.float32)


def transmit(code, frames, sigma=0.0, seed=0):
    """Random payload and its samples, one frame a row."""
    payload = random_bits((frames, code.k), seed)
    return payload, modulate(upolar.Encoder(code).encode(payload), sigma, seed)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((int(offset), pmt.intern(key), pmt.to_pmt(value)))


def tagged(sink, key):
    """The offset and value of each tag with that key."""
    symbol = pmt.intern(key)
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if pmt.eq(t.key, symbol)]


def source(items, tags=()):
    items = np.ravel(items)
    kind = blocks.vector_source_f if items.dtype == np.float32 else blocks.vector_source_b
    return kind(items.tolist(), False, 1, list(tags))


def wait_for(top):
    """Waits for a flowgraph to end by itself, and fails instead of hanging."""
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(TIMEOUT)
    if waiter.is_alive():
        top.stop()
        pytest.fail(f"the flowgraph did not end within {TIMEOUT} s")


def run(*chain, top=None, sink=None):
    """Runs the blocks into a vector sink, of bytes unless given, and returns that."""
    top, sink = top or gr.top_block(), sink or blocks.vector_sink_b()
    top.connect(*chain, sink)
    top.start()
    wait_for(top)
    return sink


@contextlib.contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        wait_for(top)


def until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph made no progress"
        time.sleep(0.002)


class Feed(gr.sync_block):
    """A live source: it gives each array that is put, and ends at None."""

    def __init__(self, dtype=np.float32):
        super().__init__("feed", None, [dtype])
        self._arrays, self._rest = queue.Queue(), []

    def put(self, items):
        self._arrays.put(None if items is None else np.ravel(items))

    def work(self, _, outputs):
        if not len(self._rest):
            try:
                self._rest = self._arrays.get(timeout=0.3)
            except queue.Empty:
                return 0
            if self._rest is None:
                return -1
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class Chop(gr.sync_block):
    """Passes a stream on in pieces of random sizes."""

    def __init__(self, dtype, longest, seed):
        super().__init__("chop", [dtype], [dtype])
        self._random, self._longest = np.random.default_rng(seed), longest

    def work(self, inputs, outputs):
        count = min(len(outputs[0]), int(self._random.integers(1, self._longest + 1)))
        outputs[0][:count] = inputs[0][:count]
        return count


def pdu(items, **metadata):
    if isinstance(items, bytes):
        items = np.frombuffer(items, np.uint8)
    make = pmt.init_f32vector if items.dtype == np.float32 else pmt.init_u8vector
    return pmt.cons(pmt.to_pmt(metadata), make(items.size, np.ravel(items).tolist()))


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def listen(top, block, port):
    """A function that gives the messages that the port has sent."""
    store = blocks.message_debug()
    top.msg_connect(block, port, store, "store")
    return lambda: [store.get_message(i) for i in range(store.num_messages())]


def unpack_pdu(message):
    return (pmt.to_python(pmt.car(message)) or {},
            np.array(pmt.u8vector_elements(pmt.cdr(message)), np.uint8))


def run_pdus(block, messages, ports=("out",)):
    """Runs a PDU block whose sender is done; gives (metadata, items) pairs for each port."""
    top = gr.top_block()
    heard = [listen(top, block, port) for port in ports]
    for message in messages:
        post(block, "in", message)
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top.start()
    wait_for(top)
    return [[unpack_pdu(message) for message in port()] for port in heard]
