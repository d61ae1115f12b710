# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar simulate --against and --modulation, against closed forms where there are any."""

import csv
import json
import pathlib
import shutil
import subprocess

import numpy as np
import pytest
from gnuradio import upolar
from gnuradio.upolar import compare
from scipy.stats import norm

CODE = "universal-256-r50"
RIVALS = ["cc", "gr-polar", "uncoded", "limit", "fitted:k=100,n=300"]
AGAINST = [word for rival in RIVALS for word in ("--against", rival)]


@pytest.fixture
def simulate(call_upolar):
    def simulate(*options):
        lines = call_upolar("simulate", *options, "--json").stdout.splitlines()
        return [json.loads(line) for line in lines]
    return simulate


def test_each_code_is_named_and_pays_for_its_own_rate(simulate, call_upolar):
    rows = simulate(CODE, *AGAINST, "--ebn0", 2, "--frames", 300, "--csv", "a.csv",
                    "--plot", "a.svg")
    assert [row["code"] for row in rows] == [CODE, *RIVALS]
    ours, cc, polar, uncoded, limit, _ = rows
    assert limit["fer"] < ours["fer"] < cc["fer"] < 0.3 and 0.03 < polar["fer"] < 0.14
    assert uncoded["ber"] == pytest.approx(norm.sf(np.sqrt(2 * 10**0.2)), rel=0.08)
    with open("a.csv") as file:
        for line, row in zip(csv.DictReader(file), rows, strict=True):
            assert line == {name: "" if row[name] is None else str(row[name]) for name in line}
            assert f"{row['code']} ({row['n']}, {row['k']})" in pathlib.Path("a.svg").read_text()
            assert row["ber_low"] <= row["ber"] <= row["ber_high"]
            if row is not limit:
                raw_ber = norm.sf(np.sqrt(2 * row["k"] / row["n"] * 10**0.2))
                assert row["raw_ber"] == pytest.approx(raw_ber, rel=0.08)
    table = call_upolar("simulate", CODE, *AGAINST, "--ebn0", 2, "--frames", 1).stdout
    assert [line.split()[0] for line in table.splitlines()] == ["code", CODE, *RIVALS]


@pytest.mark.parametrize("code", ["fitted:k=1,n=40", "fitted:k=33,n=100", "nr-uci:k=30,n=45"])
def test_rivals_take_any_size(code):
    rows = compare(code, RIVALS[:3], "bsc:p=0", frames=20)
    assert [(row["frames"], row["frame_errors"]) for row in rows] == [(20, 0)] * 4


def test_the_interleaver_breaks_up_bursts():
    """Without it, a burst of 12 erasures is more than the code's free distance of 10."""
    bursts = "impulsive:good_run=400,bad_run=12,sigma_good=0.3,sigma_bad=30"
    assert compare("universal-1024-r50", "cc", bursts, frames=60)[1]["frame_errors"] <= 1


def test_the_limit_is_the_normal_approximation():
    def limit(*arguments, **options):
        return compare(CODE, "limit", *arguments, frames=1, **options)[1]
    capacity = 1 + 0.08 * np.log2(0.08) + 0.92 * np.log2(0.92)
    spread = np.sqrt(256 * 0.08 * 0.92) * np.log2(11.5)
    assert limit("bsc")["fer"] == pytest.approx(norm.sf((256 * capacity + 4 - 128) / spread))
    assert limit("bec:e=0.75")["ber"] == pytest.approx(0.11, abs=1e-3)  # whose entropy is 1/2

    symbols = round(upolar.SymbolEncoder(CODE, "qpsk").frame_symbols)
    half = upolar.Channel("awgn:sigma=0.9")  # QPSK is two of these
    margin = 2 * symbols * half.information_rate() + np.log2(symbols) / 2 - 128
    assert limit(f"awgn:sigma={0.9 / 2**0.5}", modulation="qpsk")["fer"] == pytest.approx(
        norm.sf(margin / np.sqrt(2 * symbols * half.dispersion())), rel=0.02)


@pytest.mark.parametrize("modulation, channel, expected", [
    ("qpsk", "awgn:sigma=0.4", norm.sf(0.5**0.5 / 0.4)),
    ("16qam", "awgn:sigma=0.16", 0.75 * norm.sf(0.1**0.5 / 0.16)),
    ("bpsk", "impulsive:good_run=40,bad_run=10,sigma_good=0.1,sigma_bad=2", 0.2 * norm.sf(0.5)),
    ("bpsk", "rayleigh:sigma=0.3,spread=0.02", (1 - (1 + 2 * 0.3**2)**-0.5) / 2)])
def test_modulated_bits_err_as_in_theory(modulation, channel, expected):
    row = compare(CODE, "uncoded", channel, modulation=modulation, frames=500)[1]
    assert row["ber"] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("channel, ebn0", [("awgn", 4), ("impulse", 8),
                                           ("rayleigh:spread=0.002", 8)])
def test_symbols_lie_between_the_limit_and_the_convolutional_code(channel, ebn0):
    ours, cc, limit = compare("universal-1024-r50", ["cc", "limit"], channel, ebn0=ebn0,
                              modulation="16qam", frames=500)
    assert limit["fer"] < ours["fer_high"] and ours["fer"] < cc["fer"]
    symbols = upolar.SymbolEncoder("universal-1024-r50", "16qam").frame_symbols
    assert f"={np.sqrt(symbols / 512 / 2 / 10**(ebn0 / 10)):.6g}" in ours["channel"]


def test_bit_intervals_cover_the_rate():
    tallies = [upolar.simulate(CODE, "awgn", frames=100, seed=seed, list_size=1)
               for seed in range(60)]
    ber = np.mean([tally.ber for tally in tallies])
    intervals = np.array([tally.ber_interval() for tally in tallies])
    assert ((intervals[:, 0] < ber) & (ber < intervals[:, 1])).sum() >= 55
    assert np.median(intervals[:, 1] / intervals[:, 0]) < 3


def test_workers_and_breaks_change_no_count(simulate, call_upolar, two_ranks):
    options = [CODE, "--against", "limit", "--against", "cc", "--modulation", "qpsk", "--ebn0", "2",
               "--errors", "70"]
    unbroken = simulate(*options, "--jobs", 3)
    assert [row["frame_errors"] for row in unbroken] == [70, 0, 70]
    simulate(*options, "--frames", 45, "--checkpoint", "run.json", "--jobs", 1)
    done = subprocess.run([*two_ranks, "upolar", "simulate", *options, "--json", "--checkpoint",
                           "run.json"], capture_output=True, text=True, timeout=120, check=True)
    assert [json.loads(line) for line in done.stdout.splitlines()] == unbroken
    assert "against, modulation" in call_upolar("simulate", CODE, *options[-4:], "--checkpoint",
                                                "run.json", status=2).stderr


def test_a_stored_checkpoint_resumes(source_dir, call_upolar):
    shutil.copy(source_dir / "tests/stored/checkpoint.json", "run.json")
    command = "simulate", "n256-r42", "--ebn0", "1,2", "--frames", 50
    done = call_upolar(*command, "--checkpoint", "run.json")
    assert "resuming after 60" in done.stderr and done.stdout == call_upolar(*command).stdout


@pytest.mark.parametrize("options, cause", [
    ({"against": "turbo"}, "gr-polar"), ({"modulation": "32qam"}, "32qam"),
    ({"channel": "rayleigh"}, "needs a modulation"), ({"ebn0": []}, "no swept value"),
    ({"channel": "bsc", "modulation": "qpsk"}, "awgn, impulsive or rayleigh"),
    ({"channel": "rayleigh:spread=x", "modulation": "qpsk"}, "spread"),
    ({"channel": "rayleigh:k=1", "modulation": "qpsk"}, "'k'"),
    ({"assume": "awgn", "modulation": "qpsk"}, "learns"), ({"plot": "a.gif"}, "a.gif")])
def test_bad_settings_are_refused_before_the_work(options, cause):
    with pytest.raises(ValueError, match=cause):
        compare(CODE, frames=10**12, **options)
