# SPDX-License-Identifier: GPL-3.0-or-later
"""Points the tests, and the processes they start, at the build tree: UPOLAR_BUILD or ./build."""

import os
import pathlib
import subprocess

import gnuradio
import pytest
from hypothesis import HealthCheck, settings

ROOT = pathlib.Path(__file__).resolve().parents[1]
BUILD = pathlib.Path(os.environ.get("UPOLAR_BUILD", ROOT / "build")).resolve()

gnuradio.__path__.insert(0, str(BUILD / "python" / "gnuradio"))
for variable, folder in (("PYTHONPATH", "python"), ("PATH", "bin")):
    os.environ[variable] = os.pathsep.join(
        filter(None, [str(BUILD / folder), os.environ.get(variable)]))
os.environ["GRC_BLOCKS_PATH"] = str(BUILD / "grc")
os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(BUILD / "tests" / "soapy")
os.environ["SOAPY_SDR_ROOT"] = str(BUILD / "tests" / "soapy")  # so that no real driver is loaded

settings.register_profile("seeded", derandomize=True, deadline=None, database=None,
                          max_examples=40, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def source_dir():
    return ROOT


@pytest.fixture(scope="session")
def build_dir():
    return BUILD


@pytest.fixture
def run_upolar(tmp_path):
    """Runs the command in tmp_path and checks its exit status (None: any).

    Standard output comes back as text, or as bytes if bytes are given as `stdin`.
    """
    def run(*arguments, status=0, stdin=None, env=None):
        done = subprocess.run([BUILD / "bin" / "upolar", *map(str, arguments)], cwd=tmp_path,
                              input=stdin or b"", env={**os.environ, **(env or {})},
                              capture_output=True, timeout=300)
        done.stderr = done.stderr.decode()
        if stdin is None:
            done.stdout = done.stdout.decode()
        assert "Traceback" not in done.stderr and "internal error" not in done.stderr, done.stderr
        assert status in (None, done.returncode), done.stderr
        return done
    return run
