# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar bench decodes what it times. No speed is asserted."""

import json

import pytest
from gnuradio import upolar
from gnuradio.upolar.benchmark import arikan_code
from scipy.stats import binomtest

# The share of frames that each row of the standard set loses at --length 256.
LOSSES = {"gr-fec, SC": 0.40, "gr-fec, list 8": 0.40, "gr-fec, list 32": 0.40, "fast:8, SC": 0.40,
          "fast:8, list 8": 0.068, "fast:8, list 32": 0.03, "fast:8, adaptive to 32": 0.03,
          "slow:0,8,2+fast:7, impulse, list 8": 0.003, "n16384-r42, impulse, adaptive to 8": 0.001,
          "n16384-r42, impulse, auto": 0.001}


def rows(done):
    return {row["decoder"]: row for row in map(json.loads, done.stdout.splitlines())}


def test_the_standard_set_decodes_beside_gr_fec(call_upolar):
    found = rows(call_upolar("bench", "--length", 256, "--seconds", 0.1, "--json"))
    assert set(found) == set(LOSSES)
    for name, row in found.items():
        # How many frames fit the time is up to the machine, so the bounds follow their number.
        likely = binomtest(row["frame_errors"], row["frames"]).proportion_ci(1 - 1e-6)
        assert likely.low <= 1.1 * LOSSES[name] and 0.9 * LOSSES[name] <= likely.high, row
        assert row["payload_bits_per_second"] == pytest.approx(
            row["code_bits_per_second"] * row["k"] / row["n"])
        assert row["ratio"] == pytest.approx(
            row["code_bits_per_second"] / found[row["peer"]]["code_bits_per_second"])
    assert found["fast:8, list 32"]["memory_bytes"] == upolar.Decoder(
        arikan_code(8, 128, 16, upolar.Channel(awgn := found["fast:8, SC"]["channel"])), awgn, 32,
        adaptive=False).memory


def test_a_users_code_is_measured_on_their_channel(call_upolar):
    arguments = ["bench", "n1024-r50", "--length", 256, "--seconds", 0.02, "--channel"]
    clean = rows(call_upolar(*arguments, "awgn:sigma=0.4", "--json"))["n1024-r50"]
    hopeless = rows(call_upolar(*arguments, "awgn:sigma=3", "--json"))["n1024-r50"]
    assert (clean["n"], clean["frame_errors"]) == (1024, 0)
    assert hopeless["frame_errors"] == hopeless["frames"] > 0
    assert " x gr-fec, list 8" in call_upolar(*arguments, "burst").stdout


@pytest.mark.parametrize("arguments, cause", [
    (["n1024-r50"], "--channel"), (["--list", 4], "--list needs a CODE"),
    (["--seconds", 0], "--seconds"), (["--length", 1000], "1000")])
def test_bad_arguments_are_named(call_upolar, arguments, cause):
    assert cause in call_upolar("bench", *arguments, status=2).stderr
