# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixtures for the tests that run grcc and what it generates."""

import os
import subprocess

import pytest
from flowgraphs import TIMEOUT


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """A home of its own, since GRC keeps a cache there."""
    return {**os.environ, "HOME": str(tmp_path_factory.mktemp("home"))}


@pytest.fixture
def execute(environment, tmp_path):
    def call(*command, status=0):
        done = subprocess.run(command, cwd=tmp_path, env=environment, text=True, timeout=TIMEOUT,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert done.returncode == status, done.stdout
        return done.stdout
    return call


@pytest.fixture
def mock_radio(tmp_path):
    """Gives device strings for the driver in tests/soapy, whose air is the file air.cf32."""
    def device(direction, **options):
        settings = {"driver": "upolar_mock", direction: tmp_path / "air.cf32", **options}
        return ",".join(f"{key}={value}" for key, value in settings.items())
    return device
