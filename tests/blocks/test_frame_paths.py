# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame waveform on paths that change within a frame, or that lie far apart."""
import numpy as np
import pytest
from air import SPS, packets, receive, stock_channel, through, transmit
from gnuradio import channels

SENT = packets(6)


@pytest.fixture(scope="module")
def clean():
    return transmit(SENT)


def test_a_strong_echo_twenty_symbols_late(clean):
    taps = [0.74, *[0] * 80, 0.67j]
    assert receive(stock_channel(clean, -0.3, taps=taps)).packets == SENT


def test_two_paths_that_fade_apart(clean):
    early, late = (through(clean, channels.fading_model(8, 7e-4 / SPS, False, 0, seed))
                   for seed in (1, 2))
    faded = (early + np.roll(late, 3 * SPS)) / np.sqrt(2)
    assert receive(stock_channel(faded, 5)).packets == SENT


def test_a_carrier_that_drifts(clean):
    time = np.arange(len(clean)) / SPS
    drifting = clean * np.exp(2j * np.pi * time * (-0.05 + 3e-6 * time / 2))
    assert receive(stock_channel(drifting, 0)).packets == SENT


@pytest.mark.parametrize("ppm", [-1000, 1000])
def test_clocks_far_apart(clean, ppm):
    got = receive(stock_channel(clean, -1, ppm=ppm))
    assert got.packets == SENT
    assert np.mean([each["clock_offset"] for each in got.metadata]) == pytest.approx(
        ppm * 1e-6, rel=0.02)
