# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver's threads and work budget."""

import numpy as np
import pytest
from air import receive
from flowgraphs import Feed, running, until
from gnuradio import gr, upolar
from gnuradio.upolar import waveform


def on_air(levels_db, sizes):
    """Packets back to back, each at its own Es/N0."""
    random, transmitter = np.random.default_rng(1), waveform.Transmitter(waveform.settings())
    sent = [random.bytes(size) for size in sizes]
    bursts = [x + random.normal(0, upolar.noise_voltage(level) / 2**0.5, 2 * len(x)).view(complex)
              for x, level in zip(map(transmitter.burst, sent), levels_db)]
    return sent, np.concatenate(bursts)


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_change_nothing_though_hard_bursts_finish_late(threads):
    sent, samples = on_air([0.3, 9, 9, 9] * 6, [400, 5, 60, 0] * 6)
    alone, together = (receive(samples, "auto", threads=count) for count in (1, threads))
    assert alone.failed >= 3 and len(alone.packets) >= 18 and set(alone.packets) <= set(sent)
    assert vars(together) == vars(alone)


def test_a_packet_comes_out_while_no_more_samples_do():
    _, samples = on_air([9], [100])
    top, feed = gr.top_block(), Feed(np.complex64)
    receiver = upolar.modem_rx("auto", threads=2)
    top.connect(feed, receiver)
    with running(top):
        feed.put(np.complex64(np.pad(samples, (0, 2048))))
        until(lambda: receiver.counters()["packets"] == 1)


def test_the_budget_spares_clean_bursts_and_counts_what_it_skips():
    sent, samples = on_air([0] * 30 + [9] * 10, [200] * 40)
    free, held = (receive(samples, "auto", work_budget=budget) for budget in (0, 4))
    assert held.packets[-10:] == sent[-10:]
    assert free.counters["frames_limited"] == 0 and held.counters["frames_limited"] >= 15
    assert held.counters["work"] < free.counters["work"] / 2
    assert held.counters["frames"] == free.counters["frames"]


@pytest.mark.parametrize("option, words", [({"threads": 0}, "threads must be from 1 to 64"),
                                           ({"work_budget": 0.5}, "at least 1, not 0.5")])
def test_refusals(option, words):
    with pytest.raises(ValueError, match=words):
        upolar.modem_rx("auto", **option)


@pytest.mark.parametrize("sizes, limited", [([100, 120] * 20, False), (range(100, 140), True)])
def test_the_budget_counts_the_making_of_codes(sizes, limited):
    sent, samples = on_air([9] * 400, [*sizes] * 10)
    held = receive(samples, "auto", work_budget=2)
    assert len(held.packets) + held.counters["frames_limited"] == len(sent)
    assert (held.counters["frames_limited"] > 0) == limited


def test_a_quiet_channel_saves_up_for_weak_packets():
    _, weak = on_air([0.6] * 12, [200] * 12)
    quiet = np.random.default_rng(2).normal(0, upolar.noise_voltage(0.6) / 2**0.5, (12, 800_000))
    samples = np.hstack([quiet.view(complex), weak.reshape(12, -1)]).ravel()
    free, held = (receive(samples, "auto", work_budget=budget) for budget in (0, 3))
    assert 4 <= len(free.packets) < 12 and held.packets == free.packets
