# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar simulate, and the workers under it."""

import csv
import dataclasses
import itertools
import json
import pathlib
import signal
import subprocess
import time

import numpy as np
import pytest
import scipy.stats
from gnuradio import upolar
from gnuradio.upolar import _core
from gnuradio.upolar.workers import Workers

NOISY = "awgn:sigma=1.1"


@pytest.fixture
def code(polar_code, tmp_path):
    code = polar_code(8, 77, 8)
    code.save(tmp_path / "code.json")
    return code


@pytest.fixture
def simulate(code, call_upolar):
    def simulate(*options):
        lines = call_upolar("simulate", "code.json", "--json", *options).stdout.splitlines()
        return [json.loads(line) for line in lines]
    return simulate


def test_workers_keep_order_and_pass_errors_on():
    squares = Workers(3).map(lambda i: (time.sleep(0.002 * (i % 3 == 0)), i * i)[1],
                             itertools.count())
    assert list(itertools.islice(squares, 20)) == [i * i for i in range(20)]
    with pytest.raises(ZeroDivisionError):
        list(Workers(2).map(lambda i: 1 / (i - 5), itertools.count()))


def test_counts_match_a_repetition_code_in_closed_form():
    code = upolar.Code.from_frozen("fast:2", [0, 1, 2])
    tally = upolar.simulate(code, "awgn:sigma=2", frames=20000, list_size=1)
    low, high = tally.fer_interval(0.999)
    assert tally.frames == sum(tally.lists) == tally.lists[0] == 20000
    assert low < scipy.stats.norm.sf(1) < high
    assert tally.frame_errors == tally.undetected == tally.bit_errors
    assert tally.raw_ber == pytest.approx(scipy.stats.norm.sf(0.5), abs=0.006)
    erased = upolar.simulate(code, "bec:e=0.3", frames=20000)
    assert erased.raw_errors == 0 and erased.erasures == pytest.approx(24000, abs=500)


@pytest.mark.parametrize("errors, frames", [(0, 50), (7, 1000), (9, 9)])
def test_intervals_match_scipy(errors, frames):
    expected = scipy.stats.binomtest(errors, frames).proportion_ci()
    assert upolar.Tally(2, 1, frames, errors).fer_interval() == pytest.approx(tuple(expected))


@pytest.mark.parametrize("assume", [None, "auto"])
def test_counts_depend_on_the_seed_and_not_on_the_workers(code, assume):
    def run(**options):
        return upolar.simulate(code, NOISY, assume=assume, **options)
    tally = run(errors=60, jobs=1)
    assert tally.frame_errors == 60 and tally.frames > _core.Trial.RUN
    assert tally == run(errors=60, jobs=3) == run(frames=tally.frames, jobs=2)
    assert tally == run(errors=60, resume=run(frames=37))
    assert run(frames=tally.frames - 1).frame_errors == 59
    assert tally.raw_errors != run(frames=tally.frames, seed=1).raw_errors


def test_decoder_options_take_effect(simulate):
    def run(*options):
        return simulate("--channel", "gilbert-elliott:good_run=40,bad_run=10,p_good=0.01,p_bad=0.5",
                        "--frames", 300, *options)[0]
    usual = run()
    assert usual["frames"] == 300 and usual["mean_work"] < 8
    assert run("--no-adaptive")["lists"] == {"8": 300}
    for worse in (("--list", 1), ("--method", "blind"), ("--assume", "bsc:p=0.1")):
        row = run(*worse)
        assert row["frame_errors"] > usual["frame_errors"]
        assert row["raw_errors"] == usual["raw_errors"]


def test_sweeps_write_json_csv_and_a_plot(code, simulate):
    rows = simulate("--ebn0", "-1:5:3", "--channel", "awgn", "--channel", "isi:taps=2/0,sigma=1",
                    "--frames", "1e2", "--csv", "a.csv", "--plot", "a.svg")
    assert [row["ebn0_db"] for row in rows] == [-1, 2, 5] * 2
    assert rows[0]["fer"] > rows[1]["fer"] > rows[2]["fer"]
    for row in rows:
        expected = scipy.stats.norm.sf(np.sqrt(2 * code.rate * 10 ** (row["ebn0_db"] / 10)))
        assert row["raw_ber"] == pytest.approx(expected, abs=0.01)
    with open("a.csv") as file:
        for line, row in zip(csv.DictReader(file), rows, strict=True):
            assert line == {name: str(row[name]) for name in line}
    assert "isi:taps=2/0" in pathlib.Path("a.svg").read_text()
    rows = simulate("--channel", "bsc", "--sweep", "p=0.1:0.3:0.1", "--errors", 3)
    assert [(row["channel"], row["frame_errors"]) for row in rows] == [
        (f"bsc:p={p}", 3) for p in (0.1, 0.2, 0.3)]


def test_names_stay_text(code, call_upolar):
    model = {**json.loads(upolar.Channel("bsc").to_json()), "name": "=cmd() $\\bad{$"}
    pathlib.Path("_$\\x{$.json").write_text(json.dumps(model))
    done = call_upolar("simulate", "code.json", "--channel", "_$\\x{$.json", "--frames", 5,
                       "--csv", "-", "--plot", "a.svg")
    assert done.stdout.splitlines()[1].startswith("'=cmd()")


def wait_for_progress(path, frames):
    for _ in range(3000):
        tallies = json.loads(path.read_text())["tallies"] if path.exists() else []
        if tallies and tallies[0]["frames"] > frames:
            return tallies[0]["frames"]
        time.sleep(0.02)
    pytest.fail("the checkpoint did not grow")


@pytest.mark.parametrize("on_ranks", [False, True])
def test_a_stopped_run_resumes(code, tmp_path, request, on_ranks):
    command = ["upolar", "simulate", "code.json", "--channel", NOISY, "--frames", "1e12",
               "--checkpoint", "run.json", "--jobs", "2"]
    frames = 0
    first = ([], signal.SIGKILL, -9)
    if on_ranks:  # mpirun passes the signal on, and a lone process then takes over
        first = (request.getfixturevalue("two_ranks"), signal.SIGTERM, 1)
    for launcher, number, status in (first, ([], signal.SIGINT, 130)):
        with subprocess.Popen(launcher + command, cwd=tmp_path, stderr=subprocess.PIPE, text=True,
                              preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)) as process:
            try:
                wait_for_progress(tmp_path / "run.json", frames)
            finally:
                process.send_signal(number)
            stderr = process.communicate(timeout=60)[1]
        assert process.returncode == status
        frames = wait_for_progress(tmp_path / "run.json", frames)
    stored = json.loads((tmp_path / "run.json").read_text())["tallies"][0]
    assert "resuming after" in stderr and f"in {stored['frames']} frames" in stderr
    unbroken = upolar.simulate(code, NOISY, frames=stored["frames"])
    assert {**stored, "lists": tuple(stored["lists"])} == dataclasses.asdict(unbroken)


def test_a_checkpoint_is_extended_or_refused(simulate, call_upolar):
    sweep = ["--ebn0", "0,1", "--checkpoint", "run.json"]
    simulate(*sweep, "--frames", 50)
    assert simulate(*sweep, "--frames", 80) == simulate(*sweep[:2], "--frames", 80)
    stored = pathlib.Path("run.json").read_text()
    upolar.Code("code.json").save("copy.json")
    for change, cause in (
            ("--seed 1", "seed"), ("--list 4", "list_size"), ("--ebn0 0,2", "channels"),
            ("--precise", "precise"), ("--frames 79", "limit on frames"),
            ("--errors 5", "limit on errors"), ("--checkpoint copy.json", "not a checkpoint")):
        assert cause in call_upolar("simulate", "code.json", *sweep, "--frames", 80,
                                    *change.split(), status=2).stderr
    assert pathlib.Path("run.json").read_text() == stored and upolar.Code("copy.json").k == 77


@pytest.mark.parametrize("options, cause", [
    ("", "--channel"), ("--channel bsc --ebn0 1", "no Gaussian noise"), ("--channel llr", "llr"),
    ("--channel awgn --sweep sgima=1,2", "sigma"), ("--ebn0 0:1:0", "1000 points"),
    ("--ebn0 0,5:2:1", "point"), ("--ebn0 nan", "'nan'"), ("--ebn0 1 --frames 0", "'0'"),
    ("--ebn0 1 --frames 1e12 --plot a.gif", "a.gif"),
    ("--ebn0 1 --frames 1e12 --csv no/a", "no/a")])
def test_bad_options_are_refused_before_the_work(code, call_upolar, options, cause):
    assert cause in call_upolar("simulate", "code.json", *options.split(), status=2).stderr


def test_mpirun_without_mpi4py_is_an_error(code, run_upolar, tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError('absent')")
    done = run_upolar("simulate", "code.json", "--ebn0", 1, status=2, env={
        "OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0", "PYTHONPATH": str(tmp_path)})
    assert "python3-mpi4py" in done.stderr


def test_two_ranks_count_as_one_process(simulate, two_ranks):
    def mpirun(*options):
        return subprocess.run([*two_ranks, "upolar", "simulate", "code.json", *options],
                              capture_output=True, text=True, timeout=120)
    options = ["--ebn0", "0,1.5", "--errors", "30"]
    done = mpirun(*options, "--json", "--checkpoint", "run.json")
    assert done.returncode == 0, done.stderr
    assert [json.loads(line) for line in done.stdout.splitlines()] == simulate(*options)
    done = mpirun(*options, "--seed", "1", "--checkpoint", "run.json")
    assert done.returncode == 2 and done.stderr.count("other settings") == 1
