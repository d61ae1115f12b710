# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes from a capacity alone keep their promise in simulation."""

import pytest
from gnuradio import upolar

CAPACITY = 0.59  # a little under that of each channel below


@pytest.mark.parametrize("stages", ["fast:10", "slow:1,6,2+fast:6", "slow:0,4,1+slow:0,4,2+fast:4"])
@pytest.mark.parametrize("channel", ["awgn", "bsc", "bec"])
def test_simulation_stays_under_the_bound(stages, channel):
    assert upolar.Channel(channel).information_rate() >= CAPACITY
    code = upolar.design_guaranteed(stages, CAPACITY, 0.1, crc=0)
    tally = upolar.simulate(code, channel, list_size=1, precise=True, frames=200, jobs=1)
    assert tally.fer <= 0.1


def test_the_bound_is_within_reach_of_a_worse_channel():
    code = upolar.design_guaranteed("fast:10", CAPACITY, 0.1, crc=0)
    assert upolar.simulate(code, "bec:e=0.66", list_size=1, frames=200, jobs=1).fer > 0.1


def test_data_phases_are_the_best_that_fit():
    errors = upolar.guaranteed_errors("slow:0,8,2+fast:8", 0.7)
    data = upolar.design_guaranteed("slow:0,8,2+fast:8", 0.7, 1e-3).roles == upolar.Code.DATA
    assert errors[data].max() <= errors[~data].min()
    assert errors[data].sum() <= 1e-3 < errors[data].sum() + errors[~data].min()


@pytest.mark.parametrize("capacity, fer, error, cause", [
    (60, 0.01, ValueError, "capacity .* 60"),
    (0.6, float("nan"), ValueError, "fer .* nan"),
    ("high", 0.01, TypeError, "capacity .* 'high'"),
    (0.01, 1e-9, ValueError, "0 guaranteed phases")])
def test_bad_arguments(capacity, fer, error, cause):
    with pytest.raises(error, match=cause):
        upolar.design_guaranteed("fast:6", capacity, fer)


def test_command(run_upolar, tmp_path):
    run_upolar("design", "--stages", "slow:0,16,1+fast:8", "--guarantee", 0.6, "--fer", 0.01,
               "-o", "code.json")
    expected = upolar.design_guaranteed("slow:0,16,1+fast:8", 0.6, 0.01)
    assert upolar.Code.load(tmp_path / "code.json") == expected


@pytest.mark.parametrize("arguments, cause", [
    ("--stages fast:8 --guarantee 0.6", "--fer"),
    ("--stages fast:8 --guarantee 0.6 --fer 0.1 --rate 0.5", "takes no --rate"),
    ("--stages fast:8 --guarantee 0.6 --fer 0.1 --length 200", "200"),
    ("--length 1001 --guarantee 0.6 --fer 0.1", "1001")])
def test_command_refuses(run_upolar, tmp_path, arguments, cause):
    done = run_upolar("design", *arguments.split(), "-o", "code.json", status=None)
    assert done.returncode and cause in done.stderr and not (tmp_path / "code.json").exists()
