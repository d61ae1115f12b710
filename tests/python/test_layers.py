# SPDX-License-Identifier: GPL-3.0-or-later
"""The lint step that keeps the core's includes going one way, and its folders small."""

import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def findings(source_dir, tmp_path):
    """What the check says of the core, once these files include these others."""
    def check(includes):
        for folder in ("lib/core", "include/upolar"):
            shutil.copytree(source_dir / folder, tmp_path / folder)
        for file, include in includes.items():
            (tmp_path / file).parent.mkdir(exist_ok=True)
            (tmp_path / file).write_text(f"#include {include}\n")
        done = subprocess.run([sys.executable, source_dir / "scripts/layers.py", tmp_path],
                              capture_output=True, text=True)
        assert bool(done.returncode) == bool(done.stderr)
        return done.stderr
    return check


@pytest.mark.parametrize("file, include, allowed", [
    ("lib/core/decode/new.c", '"code/code.h"', True),
    ("lib/core/code/new.c", '"decode/engine.h"', False),
    ("lib/core/code/new.h", '"../decode/engine.h"', False),
    ("lib/core/kernels/source/new.c", "<upolar/decoder.h>", False),
    ("lib/core/decode/new.c", "<upolar/upolar.h>", False),
    ("lib/core/dsp/new.c", '"sync/sync.h"', False),
    ("lib/core/sync/new.c", '"modem/burst/burst.h"', False),
    ("include/upolar/new.h", "<upolar/modem.h>", False),
    ("lib/core/unlisted/new.c", "<stdio.h>", False)])
def test_only_an_include_that_goes_down_passes(findings, file, include, allowed):
    said = findings({file: include})
    assert not said if allowed else file in said, said


@pytest.mark.parametrize("includes", [
    {"lib/core/code/one.c": '"code/two.h"', "lib/core/code/one.h": "<stdio.h>",
     "lib/core/code/two.h": '"code/one.h"'},
    {"lib/core/modem/frame/one.c": '"modem/burst/two.h"', "lib/core/modem/burst/two.h": "<math.h>",
     "lib/core/modem/burst/three.c": '"modem/frame/four.h"',
     "lib/core/modem/frame/four.h": "<math.h>"}])
def test_a_circle_of_modules_or_of_folders_is_found(findings, includes):
    assert "a circle of includes" in findings(includes)


def test_a_crowded_folder_is_found(findings):
    crowd = {f"lib/core/dsp/more/file{number}.c": "<stdio.h>" for number in range(31)}
    assert "lib/core/dsp/more has 31 sources" in findings(crowd)
