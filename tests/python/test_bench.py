# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar bench decodes what it times. No speed is asserted."""

import json

import pytest


def rows(done):
    return {row["decoder"]: row for row in map(json.loads, done.stdout.splitlines())}


def test_the_standard_set_decodes_beside_gr_fec(call_upolar):
    found = rows(call_upolar("bench", "--length", 256, "--seconds", 0.02, "--json"))
    assert {"gr-fec, SC", "gr-fec, list 8", "fast:8, list 32", "n16384-r42, impulse, auto",
            "slow:0,8,2+fast:7, impulse, list 8"} <= set(found)
    for row in found.values():
        # With a wrong sign or frozen set every frame would be lost.
        assert row["frame_errors"] < row["frames"], row
        assert row["ratio"] == pytest.approx(
            row["code_bits_per_second"] / found[row["peer"]]["code_bits_per_second"])
    assert found["fast:8, list 32"]["memory_bytes"] > found["fast:8, SC"]["memory_bytes"]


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
