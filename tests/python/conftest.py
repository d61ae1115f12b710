# SPDX-License-Identifier: GPL-3.0-or-later
"""Small codes, and the command run within the test's own process."""

import os
import shutil
import signal
import types
import warnings

import numpy as np
import pytest


@pytest.fixture(scope="session")
def polar_code():
    """Makes Arikan's code, ranked for an erasure channel."""
    from gnuradio import upolar

    def make(depth, k, crc=16):
        erasure = np.array([0.45])
        for _ in range(depth):
            erasure = np.stack([2 * erasure - erasure**2, erasure**2], axis=1).ravel()
        frozen = np.argsort(erasure, kind="stable")[k + crc:]
        return upolar.Code.from_frozen(f"fast:{depth}", frozen, crc=crc)
    return make


@pytest.fixture
def two_ranks():
    """The words that start a command on two MPI ranks of this machine."""
    pytest.importorskip("mpi4py")
    if not shutil.which("ompi_info"):
        pytest.skip("needs Open MPI")
    return ["mpirun", "-n", "2", "--oversubscribe", "--mca", "pml", "ob1",
            "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo",
            "--mca", "mpi_yield_when_idle", "1", *["--allow-run-as-root"] * (os.geteuid() == 0)]


@pytest.fixture
def call_upolar(tmp_path, monkeypatch, capfd):
    """Like run_upolar, without the cost of starting Python."""
    from gnuradio.upolar import cli

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("UPOLAR_TRACEBACK", "1")

    def call(*arguments, status=0):
        handlers = {number: signal.getsignal(number)
                    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
        try:
            with warnings.catch_warnings():
                returned = cli.main(list(map(str, arguments)))
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        stdout, stderr = capfd.readouterr()
        assert status in (None, returned), stderr
        return types.SimpleNamespace(returncode=returned, stdout=stdout, stderr=stderr)
    return call
