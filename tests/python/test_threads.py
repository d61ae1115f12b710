# SPDX-License-Identifier: GPL-3.0-or-later
"""Threads that share an object take turns, or get an exception."""

import concurrent.futures
import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import upolar
from gnuradio.upolar import _core, waveform


def together(call, times=8):
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        return list(pool.map(lambda _: call(), range(times)))


def test_threads_share_a_transmitter_and_a_receiver():
    transmitter = waveform.Transmitter(waveform.settings())
    receiver = waveform.Receiver(waveform.settings())
    pushed = together(lambda: receiver.push(transmitter.burst(bytes(1000))))
    assert [burst["data"] for burst in sum(pushed, []) + receiver.flush()] == [bytes(1000)] * 8


def test_threads_share_a_file_decoder():
    code = upolar.Code.load("awgn-1024-r50")
    samples = 2.0 * upolar.Encoder(code).encode(np.zeros((100, code.k), np.uint8)) - 1
    decoder = _core.FileDecoder(code, "awgn")
    settled = [*together(lambda: decoder.push(samples)), decoder.flush()]
    assert sum((flags for flags, _ in settled), []) == [True] * 800


def test_pieces_make_the_burst_unless_another_has_begun():
    first, second = (waveform.Transmitter(waveform.settings()) for _ in range(2))
    pieces = list(first.pieces(b"data", 100))
    assert max(map(len, pieces)) == 100
    assert np.array_equal(np.concatenate(pieces), second.burst(b"data"))
    stale = first.pieces(b"data")
    first.burst(b"")
    with pytest.raises(RuntimeError, match="another burst"):
        next(stale)


def test_a_signal_handler_cannot_enter_the_call_that_it_interrupts():
    receiver = waveform.Receiver(waveform.settings())
    silence = np.zeros(1 << 22, np.complex64)
    before = signal.signal(signal.SIGVTALRM, lambda *_: receiver.flush())
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.005, 0.005)
    try:
        with pytest.raises(RuntimeError, match="middle of a call"):
            for _ in range(100):
                receiver.push(silence)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def test_python_exits_while_a_daemon_thread_is_in_the_core():
    subprocess.run([sys.executable, "-c", """if True:
        import threading, numpy
        from gnuradio.upolar import waveform
        receiver, began = waveform.Receiver(waveform.settings()), threading.Event()
        def work():
            while True:
                receiver.push(numpy.zeros(1000))
                began.set()
        threading.Thread(target=work, daemon=True).start()
        began.wait()"""], check=True, timeout=60)
